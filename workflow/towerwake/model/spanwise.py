"""Learn how a wake hangs together along the tower, in the way that the settings ask for."""

from dataclasses import dataclass

import numpy as np

from towerwake.base.arrays import Array
from towerwake.config import CorrelationSettings, SynthesisSettings
from towerwake.model.coherence import Coherence
from towerwake.model.coherence_fit import fit_coherence
from towerwake.model.correlation import Correlation, Measurement, fit_measured, measure
from towerwake.model.formulas import Formula, fit_formula, preset
from towerwake.model.oscillator import Oscillator
from towerwake.model.oscillator_fit import fit_oscillator
from towerwake.model.presets import driver_correlation
from towerwake.model.shedding import Shedding, demodulated
from towerwake.model.spectrum import BandSpectrum
from towerwake.model.wake import Origin


@dataclass(frozen=True)
class Split:
    """A record's modal series, as the shedding and a remainder."""

    shedding: Shedding
    carrier: Array  # (slice, time)
    remainder: Array  # (slice, time, mode)
    spectrum: BandSpectrum  # of the remainder


def measured_span(
    split: Split, origin: Origin, synthesis: SynthesisSettings, loadings: Array
) -> tuple[Correlation, Correlation, Coherence | None, Oscillator | None]:
    """The curves of the modes and of the driver, and what replaces each where the settings allow.

    `loadings` are the (mode, component, point) modes times the roots of the points' areas.
    """
    shedding, spectrum, span = split.shedding, split.spectrum, origin.span
    of_carrier = measure(split.carrier[..., None], span)
    of_driver = Measurement(of_carrier.separations, shedding.driver_correlation(of_carrier.values))
    coherence, oscillator, non_gaussian = None, None, synthesis.marginals == "measured"
    if spectrum.method == "smoothed" and spectrum.dominant == len(loadings):
        # With a coherence for each component the field is not a sum of the modes, which stream
        # functions and the Gaussian block matrix rely on.
        if not non_gaussian or synthesis.basis != "pod":
            loadings = np.eye(len(loadings))[:, None]
        coherence = fit_coherence(split.remainder, origin, spectrum, shedding.strouhal, loadings)
    if spectrum.method == "smoothed" and non_gaussian:
        envelope = demodulated(split.carrier, shedding.strouhal, origin.steps)
        shear = np.polyfit(span, np.log(origin.steps), 1)[0]
        oscillator = fit_oscillator(envelope, shedding.strouhal * origin.steps, of_carrier, shear)
    curves = fit_measured(measure(split.remainder, span))
    return curves, fit_measured(of_driver), coherence, oscillator


def formula_span(
    formula: Formula, shedding: Shedding
) -> tuple[Correlation, Correlation, None, None]:
    curves = formula.correlation(shedding.harmonics.shape[1])
    return curves, driver_correlation(shedding, curves), None, None


def choose_formula(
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
