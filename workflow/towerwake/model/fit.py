"""Learn the wake model of one case from its basis, its modal series and its snapshots."""

from collections.abc import Sequence

import numpy as np

from towerwake.base.arrays import Array
from towerwake.base.progress import log
from towerwake.config import Conditions, CorrelationSettings, SynthesisSettings
from towerwake.errors import DataError
from towerwake.model.blockage import choose_blockage, estimate_blockage
from towerwake.model.correlation import (
    measure,
)
from towerwake.model.fine_scales import fine_scales
from towerwake.model.marginals import measure_tables
from towerwake.model.motion import measure_motion
from towerwake.model.peak import find_peak
from towerwake.model.shedding import (
    clearest_sensor,
    measure_carrier,
    no_shedding,
    split_shedding,
)
from towerwake.model.spanwise import Split, choose_formula, formula_span, measured_span
from towerwake.model.spectral_gain import spectral_gain
from towerwake.model.spectrum import periodogram, smoothed_spectrum
from towerwake.model.wake import Origin, WakeModel
from towerwake.pod.basis import Basis
from towerwake.pod.projection import coefficients
from towerwake.snapshots.align import resample
from towerwake.snapshots.matrix import FEWEST_FOR_A_MODEL, Snapshots
from towerwake.snapshots.similarity import scaled, to_case
from towerwake.stream_function.basis import stream_basis, stream_notes
from towerwake.stream_function.functions import StreamFunctions


def fit(
    case: Conditions,
    slices: Sequence[Snapshots],
    basis: Basis,
    correlation: CorrelationSettings | None = None,
    synthesis: SynthesisSettings | None = None,
    series: Sequence[Array] | None = None,
) -> WakeModel:
    """Learn the dimensionless wake model of one case.

    The model is u/U = mean + Q(Σₖ aₖ(t)·φₖ), after Wijngaarde (2025). The series a are the
    shedding, which is an oscillator, and a Gaussian remainder. Q gives each point the record's
    distribution.

    Parameters
    ----------
    case : Conditions or Case
        The record's wind speed U in m/s and diameter D in m, and its blockage and sway if any.
    slices : sequence of Snapshots
        Planes that were sampled together, in ascending height.
    basis : Basis
        Their POD modes φ, from `decompose`.
    correlation : CorrelationSettings, optional
        How the heights are tied together. Default: as measured.
    synthesis : SynthesisSettings, optional
        What realisations keep of the record. Default: all.
    series : sequence of ndarray, shape (time, mode), optional
        Each slice's coefficients a in m²/s, if they are known already.

    Returns
    -------
    WakeModel
        For `build_model`, which places it behind a tower.

    Examples
    --------
    >>> import towerwake as tw
    >>> from towerwake.config import Conditions, Reading
    >>> made_up = tw.SyntheticWake(nx=8, ny=5, steps=256, modes=4, heights=(0.0,))
    >>> slices = [tw.ingest(made_up.record(0), Reading(diameter=5), z=0.0)]
    >>> case = Conditions(name="made-up", wind_speed=19, diameter=5)
    >>> wake = tw.fit(case, slices, tw.decompose(slices))
    >>> abs(wake.shedding.strouhal - made_up.strouhal) < 0.01
    True
    """
    correlation, synthesis = correlation or CorrelationSettings(), synthesis or SynthesisSettings()
    speed, diameter = case.wind_speed, case.diameter
    slices = [resample(each, basis.points, basis.weights) for each in to_case(slices, case)]
    series = series or [coefficients(each, basis) for each in slices]
    counts = [each.count for each in slices]
    mean = np.average([each.mean for each in slices], axis=0, weights=counts) / speed
    estimate = estimate_blockage(basis.points / diameter, mean)
    blockage, warnings = choose_blockage(case, estimate)
    variance = np.average([each.variance for each in slices], axis=0, weights=counts)
    variance /= (blockage * speed) ** 2

    modes, non_gaussian = basis.modes, synthesis.marginals == "measured"
    dominant = basis.rank if synthesis.dominant_modes == "all" else synthesis.dominant_modes
    if (
        (synthesis.spectrum, synthesis.basis) == ("smoothed", "pod")
        and non_gaussian
        and dominant >= len(modes)
    ):
        fine, extra = fine_scales(slices, basis, series)
        modes, dominant = np.concatenate([modes, fine]), len(modes) + len(fine)
        series = [np.hstack(pair) for pair in zip(series, extra, strict=True)]
    modes = modes * np.float32(diameter)
    slices = [scaled(each, each.scale._replace(blockage=blockage)) for each in slices]
    modal = simultaneous(slices, series) / (blockage * speed * diameter)
    origin = _origin(case, slices, modal.shape[1], estimate)
    split = _split(modal, origin, synthesis, min(dominant, len(modes)), modes, basis.weights)
    shedding, spectrum, strouhal = split.shedding, split.spectrum, split.shedding.strouhal

    leading = modal[..., : basis.rank]
    measured = measure(leading, origin.span)
    formula, notes = choose_formula(case.name, correlation, measured, leading.var(axis=(0, 1)))
    curves, of_driver, coherence, oscillator = (
        formula_span(formula, shedding)
        if formula
        else measured_span(split, origin, synthesis, modes * np.sqrt(basis.weights))
    )

    stream: tuple[StreamFunctions, ...] = ()
    errors, tables, gain, by_range = None, None, None, None
    if synthesis.basis == "stream_function":
        stream, modes, errors = stream_basis(
            basis, to_case(slices, case), diameter, variance, synthesis
        )
        notes += stream_notes(case.name, basis, modes / diameter, non_gaussian)
    if non_gaussian:
        tables, gain = measure_tables(slices, speed, modes, spectrum.covariance, shedding)
    if coherence and len(modes) > basis.rank:
        by_range = spectral_gain(
            slices, origin.steps, speed, strouhal, modes, modal, split.remainder
        )
    motion, doubts = measure_motion(case, slices, split.carrier, strouhal, origin.step)
    log.info(
        "%s: St = %.4f, %d modes, %d bands", case.name, strouhal, basis.rank, len(spectrum.gains)
    )
    notes = (*warnings, *find_peak(modal, origin.steps).notes(case.name), *notes, *doubts)
    for note in notes:
        log.warning(note)
    return WakeModel(
        points=basis.points / diameter,
        weights=basis.weights / diameter**2,
        modes=modes,
        mean=mean / blockage,
        variance=variance,
        shedding=shedding,
        spectrum=spectrum,
        correlation=curves,
        driver_correlation=of_driver,
        marginals=tables,
        origin=origin,
        measured=measured,
        formula=formula,
        notes=notes,
        stream=stream,
        stream_errors=errors,
        coherence=coherence,
        oscillator=oscillator,
        shedding_gain=gain,
        spectral_gain=by_range,
        motion=motion,
        fine_modes=len(modes) - basis.rank,
    )


def simultaneous(slices: Sequence[Snapshots], series: Sequence[Array]) -> Array:
    """Each slice's (time, ...) series over the times that all share, with zero means, stacked."""
    latest = max(slices, key=lambda each: each.start)
    offsets = [round((latest.start - each.start) / each.dt) for each in slices]
    counts = [each.count - offset for each, offset in zip(slices, offsets, strict=True)]
    count = min(counts)
    if count < FEWEST_FOR_A_MODEL:
        shortest = slices[counts.index(count)]
        cause = "has" if shortest.start == latest.start else f"shares with {latest.source}"
        raise DataError(
            f"{shortest.source}: {cause} {max(count, 0)} snapshots, and a wake model needs at "
            f"least {FEWEST_FOR_A_MODEL} that were taken at the same times in all slices"
        )
    stacked = np.array([a[at : at + count] for a, at in zip(series, offsets, strict=True)], float)
    return np.asarray(stacked - stacked.mean(axis=1, keepdims=True))


def _split(
    modal: Array,
    origin: Origin,
    synthesis: SynthesisSettings,
    dominant: int,
    modes: Array,
    weights: Array,
) -> Split:
    steps, non_gaussian = origin.steps, synthesis.marginals == "measured"
    if synthesis.spectrum == "periodogram":
        strouhal, carrier, _ = measure_carrier(modal, steps)
        spectrum = periodogram(modal, steps[len(steps) // 2], dominant)
        return Split(no_shedding(strouhal, len(modes)), carrier, modal, spectrum)
    shedding, carrier, remainder = split_shedding(modal, steps, dominant, non_gaussian)
    if len(steps) > 1:
        sensor = clearest_sensor(shedding, remainder, modes, weights)
        shedding, carrier, remainder = split_shedding(modal, steps, dominant, non_gaussian, sensor)
    width = _band_width(origin, shedding.strouhal)
    return Split(shedding, carrier, remainder, smoothed_spectrum(remainder, steps, dominant, width))


def _origin(
    case: Conditions, slices: Sequence[Snapshots], snapshots: int, estimate: float | None
) -> Origin:
    speeds, diameters, _ = zip(*(each.scale for each in slices), strict=True)
    return Origin(
        case.name,
        case.wind_speed,
        case.diameter,
        tuple(each.z or 0.0 for each in slices),
        snapshots,
        slices[0].dt,
        speed_ratios=() if set(speeds) == {1} else speeds,
        diameter_ratios=() if set(diameters) == {1} else diameters,
        blockage=slices[0].scale.blockage,
        blockage_estimate=estimate,
        reynolds=case.reynolds,
    )


def _band_width(origin: Origin, strouhal: float) -> int:
    """Bins in a band: enough for 48 samples, within 8 % of the shedding frequency."""
    periods = strouhal * origin.step * origin.snapshots
    averaging = min(round(0.08 * periods), -(-48 // len(origin.heights)))
    return max(3, averaging, origin.snapshots // 800)
