"""How the spanwise correlation follows the amplitude of a swaying tower."""

from dataclasses import replace
from math import isfinite

import numpy as np

from towerwake.config.model import PRESET_AMPLITUDES, Family
from towerwake.errors import ConfigError
from towerwake.model.correlation import Correlation
from towerwake.model.fit import driver_correlation
from towerwake.model.formulas import preset
from towerwake.model.wake import WakeModel


def shares(amplitude: float | None) -> list[float]:
    """Of the model's own correlation and of each preset's, for 2a/D. The last preset is held."""
    if amplitude is None:
        return [1.0] + [0.0] * len(PRESET_AMPLITUDES)
    if not isfinite(amplitude) or amplitude < 0:
        raise ConfigError(f"amplitude: 2a/D should be 0 or more (got {amplitude})")
    held, step = min(float(amplitude), PRESET_AMPLITUDES[-1]), PRESET_AMPLITUDES[1]
    return [0.0] + [max(1 - abs(held - each) / step, 0.0) for each in PRESET_AMPLITUDES]


class Sway:
    """A wake with each of the correlations that `shares` counts, made when first needed."""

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
            self.wakes[number] = replace(wake, correlation=curves, driver_correlation=of_driver)
        return self.wakes[number]

    def blended(self, amplitude: float | None) -> WakeModel:
        """With the remainder's correlation for 2a/D."""
        parts = [(number, share) for number, share in enumerate(shares(amplitude)) if share]
        weights = np.sum([share * self[n].correlation.weights for n, share in parts], axis=0)
        return replace(self[0], correlation=Correlation(weights))
