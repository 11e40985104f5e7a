"""The correlations that Wijngaarde (2025) found behind a swaying tower, in place of a model's."""

from dataclasses import replace
from math import isfinite

import numpy as np

from towerwake.config.model import PRESET_AMPLITUDES, Family
from towerwake.errors import ConfigError
from towerwake.model.correlation import CURVE_SEPARATIONS, Correlation, match_curves
from towerwake.model.formulas import preset
from towerwake.model.shedding import Shedding
from towerwake.model.wake import WakeModel


def preset_weights(amplitude: float | None) -> list[float]:
    """The weights of the model's own correlation and of each preset, at 2a/D. The last is held."""
    if amplitude is None:
        return [1.0] + [0.0] * len(PRESET_AMPLITUDES)
    if not isfinite(amplitude) or amplitude < 0:
        raise ConfigError(f"amplitude: 2a/D should be 0 or more (got {amplitude})")
    held, step = min(float(amplitude), PRESET_AMPLITUDES[-1]), PRESET_AMPLITUDES[1]
    return [0.0] + [max(1 - abs(held - each) / step, 0.0) for each in PRESET_AMPLITUDES]


class Presets:
    """A wake with each of the correlations that `preset_weights` counts, made when first needed."""

    def __init__(self, wake: WakeModel) -> None:
        self.wakes = {0: wake}

    def __getitem__(self, number: int) -> WakeModel:
        if number not in self.wakes:
            wake = self.wakes[0]
            family: Family = "stretched_power_law"
            if wake.formula is not None and wake.formula.family == "stretched_exponential":
                family = "stretched_exponential"
            curves = preset(family, PRESET_AMPLITUDES[number - 1]).correlation(wake.rank)
            of_driver = driver_correlation(wake.shedding, curves)
            self.wakes[number] = replace(
                wake,
                correlation=curves,
                driver_correlation=of_driver,
                coherence=None,
                oscillator=None,
            )
        return self.wakes[number]

    def alone(self, amplitude: float | None) -> WakeModel:
        """The wake with the correlations for 2a/D."""
        if amplitude is None:
            return self[0]
        parts = [
            (self[number], share) for number, share in enumerate(preset_weights(amplitude)) if share
        ]
        of_modes = np.sum([share * wake.correlation.weights for wake, share in parts], axis=0)
        of_driver = np.sum(
            [share * wake.driver_correlation.weights for wake, share in parts], axis=0
        )
        return replace(
            parts[0][0],
            correlation=Correlation(of_modes),
            driver_correlation=Correlation(of_driver),
        )


def driver_correlation(shedding: Shedding, curves: Correlation) -> Correlation:
    """The driver's correlation that gives the carrier that of the modes which carry it."""
    if not len(shedding.harmonics):
        return Correlation(curves.weights[:1])
    wanted = curves.blend(shedding.variance[0])(CURVE_SEPARATIONS)
    return match_curves(shedding.driver_correlation(wanted))
