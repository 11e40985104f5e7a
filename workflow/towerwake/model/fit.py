"""Learn the wake model of one case from its basis, its modal series and its snapshots."""

from collections.abc import Sequence

import numpy as np

from towerwake.base.arrays import Array
from towerwake.base.progress import log
from towerwake.config import Conditions, CorrelationSettings, SynthesisSettings
from towerwake.errors import DataError
from towerwake.model.blockage import choose_blockage, estimate_blockage
from towerwake.model.coherence_fit import fit_coherence
from towerwake.model.correlation import (
    Measurement,
    fit_measured,
    measure,
)
from towerwake.model.fine_scales import fine_scales
from towerwake.model.formulas import Formula, fit_formula, preset
from towerwake.model.marginals import measure_tables
from towerwake.model.motion import measure_motion
from towerwake.model.oscillator_fit import fit_oscillator
from towerwake.model.presets import driver_correlation
from towerwake.model.shedding import (
    clearest_sensor,
    demodulated,
    measure_carrier,
    no_shedding,
    split_shedding,
)
from towerwake.model.spectral_gain import spectral_gain
from towerwake.model.spectrum import periodogram, smoothed_spectrum
from towerwake.model.wake import Origin, WakeModel
from towerwake.pod.basis import Basis
from towerwake.pod.projection import coefficients
from towerwake.snapshots.align import resample
from towerwake.snapshots.matrix import FEWEST_FOR_A_MODEL, Snapshots
from towerwake.snapshots.similarity import scaled, to_case
from towerwake.stream_function.errors import measure_errors
from towerwake.stream_function.fit import fit_stream_functions
from towerwake.stream_function.functions import StreamErrors, StreamFunctions, stream_modes


def fit(
    case: Conditions,
    slices: Sequence[Snapshots],
    basis: Basis,
    correlation: CorrelationSettings | None = None,
    synthesis: SynthesisSettings | None = None,
    series: Sequence[Array] | None = None,
) -> WakeModel:
    """The model of a case. `series` holds each slice's (time, mode) coefficients, if known."""
    correlation, synthesis = correlation or CorrelationSettings(), synthesis or SynthesisSettings()
    speed, diameter = case.wind_speed, case.diameter
    slices = [resample(each, basis.points, basis.weights) for each in to_case(slices, case)]
    series = series or [coefficients(each, basis) for each in slices]
    counts = [each.count for each in slices]
    mean = np.average([each.mean for each in slices], axis=0, weights=counts) / speed
    estimate = estimate_blockage(basis.points / diameter, mean)
    blockage, warnings = choose_blockage(case, estimate)
    unblocked = slices
    slices = [scaled(each, each.scale._replace(blockage=blockage)) for each in slices]
    wanted, steady = synthesis.dominant_modes, synthesis.marginals == "measured"
    whole = synthesis.spectrum == "smoothed" and (wanted == "all" or wanted >= basis.rank)
    modes = basis.modes
    if whole and steady and synthesis.basis == "pod":
        fine, extra = fine_scales(unblocked, basis, series)
        modes = np.concatenate([modes, fine])
        series = [np.hstack(pair) for pair in zip(series, extra, strict=True)]
    modes = modes * np.float32(diameter)
    modal = simultaneous(slices, series) / (blockage * speed * diameter)
    origin = _origin(case, slices, modal.shape[1], estimate)
    span, dominant = (
        origin.span,
        len(modes) if whole or wanted == "all" else min(wanted, len(modes)),
    )

    if synthesis.spectrum == "periodogram":
        strouhal, carrier, _ = measure_carrier(modal, origin.steps)
        shedding, remainder = no_shedding(strouhal, basis.rank), modal
        spectrum = periodogram(modal, origin.steps[len(slices) // 2], dominant)
    else:
        shedding, carrier, remainder = split_shedding(modal, origin.steps, dominant, steady)
        if len(slices) > 1:
            sensor = clearest_sensor(shedding, remainder, modes, basis.weights)
            shedding, carrier, remainder = split_shedding(
                modal, origin.steps, dominant, steady, sensor
            )
        strouhal = shedding.strouhal
        width = _band_width(origin, strouhal)
        spectrum = smoothed_spectrum(remainder, origin.steps, dominant, width)

    leading = modal[..., : basis.rank]
    measured = measure(leading, span)
    formula, notes = _choose_formula(case.name, correlation, measured, leading.var(axis=(0, 1)))
    coherence, oscillator = None, None
    if formula is None:
        curves = fit_measured(measure(remainder, span))
        of_carrier = measure(carrier[..., None], span)
        values = shedding.driver_correlation(of_carrier.values)
        of_driver = fit_measured(Measurement(of_carrier.separations, values))
        if whole:
            # Components with a coherence each would give stream functions divergence.
            apart = steady and synthesis.basis == "pod"
            loadings = modes * np.sqrt(basis.weights) if apart else np.eye(dominant)[:, None]
            coherence = fit_coherence(remainder, origin, spectrum, strouhal, loadings)
        if steady and synthesis.spectrum == "smoothed":
            envelope = demodulated(carrier, strouhal, origin.steps)
            shear = np.polyfit(span, np.log(origin.steps), 1)[0]
            oscillator = fit_oscillator(envelope, strouhal * origin.steps, of_carrier, shear)
    else:
        curves = formula.correlation(len(modes))
        of_driver = driver_correlation(shedding, curves)

    variance = np.average([each.variance for each in slices], axis=0, weights=counts) / speed**2
    stream: tuple[StreamFunctions, ...] = ()
    errors = None
    if synthesis.basis == "stream_function":
        stream, modes, errors = _stream_basis(
            basis, to_case(slices, case), diameter, variance, synthesis
        )
        notes += _stream_notes(case.name, basis, modes / diameter, steady)
    tables, gain = None, None
    if steady:
        tables, gain = measure_tables(slices, speed, modes, spectrum.covariance, shedding)
    by_range = None
    if coherence and len(modes) > basis.rank:
        by_range = spectral_gain(slices, origin.steps, speed, strouhal, modes, modal, remainder)
    motion, doubts = measure_motion(case, slices, carrier, strouhal, origin.step)
    log.info(
        "%s: St = %.4f, %d modes, %d bands", case.name, strouhal, basis.rank, len(spectrum.gains)
    )
    notes = (*warnings, *notes, *doubts)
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
        shedding_gain=None if stream else gain,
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
    )


def _stream_basis(
    basis: Basis,
    slices: Sequence[Snapshots],
    diameter: float,
    variance: Array,
    synthesis: SynthesisSettings,
) -> tuple[tuple[StreamFunctions, ...], Array, StreamErrors]:
    """The stream functions of the dimensionless modes, their values, and their errors."""
    settings, points, weights = synthesis.stream_function, basis.points / diameter, basis.weights
    if settings.weights == "variance":
        weights = weights * variance[:2].sum(axis=0)
    found = fit_stream_functions(
        points,
        weights,
        basis.modes * np.float32(diameter),
        basis.singular_values,
        settings.orders,
        settings.scales,
    )
    stream = (found.expansion,)
    log.info("stream functions of orders %s and scales %s", stream[0].orders, stream[0].scales)
    modes = stream_modes(stream, points, len(variance))
    return stream, modes, measure_errors(basis, modes / diameter, slices, found.search)


def _stream_notes(name: str, basis: Basis, fitted: Array, mapped: bool) -> tuple[str, ...]:
    if mapped:
        return ("Measured marginals undo the zero divergence of the stream-function modes.",)
    kept = basis.energy_fraction @ np.einsum("kcp,kcp,p->k", fitted, fitted, basis.weights)
    if kept > 0.95 * basis.energy_fraction.sum():
        return ()
    return (
        f"Realisations of case {name} hold {kept:.0%} of its energy with stream-function modes, "
        f"and would hold {basis.energy_fraction.sum():.0%} with its POD modes. The rest is "
        "vertical velocity, divergence within the plane, or too fine for the orders.",
    )


def _band_width(origin: Origin, strouhal: float) -> int:
    """Bins in a band: enough for 48 samples, within 8 % of the shedding frequency."""
    periods = strouhal * origin.step * origin.snapshots
    averaging = min(round(0.08 * periods), -(-48 // len(origin.heights)))
    return max(3, averaging, origin.snapshots // 800)


def _choose_formula(
    name: str, settings: CorrelationSettings, measured: Measurement, variance: Array
) -> tuple[Formula | None, tuple[str, ...]]:
    """The formula to follow, if any, and what to tell the user about it."""
    family = settings.model
    if family == "measured":
        if measured.separations.size:
            return None, ()
        family = "stretched_power_law"
    if settings.preset is not None:
        return preset(family, settings.preset), ()
    weights = variance if settings.fit == "weighted" else None
    formula = fit_formula(family, measured, weights, settings.given)
    if measured.separations.size or len(settings.given) == len(formula.parameters):
        return formula, ()
    return formula, (
        f"Case {name} has one slice, so its spanwise correlation cannot be measured. The "
        f"{family.replace('_', ' ')} of a stationary tower stands in.",
    )
