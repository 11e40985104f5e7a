"""The errors of one set of statistics against another, and how they are judged."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from towerwake.base.arrays import Array
from towerwake.load_math.fatigue import EXPONENTS
from towerwake.validation.blade import moment_errors
from towerwake.validation.statistics import Statistics

# A laminar wake has bands that hold next to nothing. Less power than this counts as this much.
EMPTY_BAND = 2e-3  # of a probe's variance
LEAKAGE = 1e-2  # of the next band's power, which a window spreads
HELD_OUT_RATIO = 1.3  # of a held-out error to the scatter, for a match
UNCLEAR = 4  # tolerances; a scatter beyond this could hide an error that matters

Grade = Literal["matches", "close", "unclear", "differs"]


@dataclass(frozen=True)
class Metric:
    name: str
    tolerance: float
    unit: Literal["share", "degree", "1"] = "share"

    def text(self, value: float, sign: str = "") -> str:
        if self.unit == "share":
            return f"{100 * value:{sign}z.1f} %".replace("-", "−")
        digits = f"{value:{sign}z.1f}°" if self.unit == "degree" else f"{value:{sign}z.3f}"
        return digits.replace("-", "−")

    def grade(self, error: float, scatter: float) -> Grade:
        """`scatter` is the same error between the halves of the record."""
        if error <= scatter:
            return "matches" if error <= 2 * self.tolerance else "unclear"
        return "close" if error <= self.tolerance else "differs"

    def grade_held_out(self, error: float, scatter: float) -> Grade:
        """Grade an error on one half, where `scatter` is that of the learnt half.

        Even a perfect model errs by the scatter there. Its own error adds to that in squares.
        """
        if error <= HELD_OUT_RATIO * scatter:
            return "matches" if error <= UNCLEAR * self.tolerance else "unclear"
        return "close" if error**2 - scatter**2 <= self.tolerance**2 else "differs"


METRICS = {
    "tke": Metric("TKE at the probes", 0.02),
    "tke_pointwise": Metric("TKE over the plane", 0.05),
    "spectral_error": Metric("Spectral error", 0.05),
    "der_4": Metric("Fatigue range (m = 4)", 0.06),
    "der_10": Metric("Fatigue range (m = 10)", 0.06),
    "span_der_4": Metric("Height-mean fatigue range (m = 4)", 0.10),
    "span_der_10": Metric("Height-mean fatigue range (m = 10)", 0.10),
    "blade_deviation": Metric("Blade's moment: standard deviation", 0.07),
    "blade_der_10": Metric("Blade's moment: fatigue range", 0.085),
    "blade_bands": Metric("Blade's moment: frequency bands", 0.19),
    "maxima": Metric("Block maxima", 0.06),
    "blade_maxima": Metric("Blade's moment: block maxima", 0.10),
    "kurtosis": Metric("Kurtosis", 0.10),
    "band_power": Metric("Power in frequency bands", 0.15),
    "strouhal": Metric("Strouhal number", 0.01),
    "phase": Metric("Phase between two points", 10.0, "degree"),
    "correlation": Metric("Correlation between heights", 0.09, "1"),
    "enstrophy": Metric("Enstrophy", 0.15),
}


@dataclass(frozen=True)
class Score:
    """One metric's error, and the signed errors that it sums up."""

    error: float
    bias: float  # their mean
    lowest: float
    highest: float


def compare(found: Statistics, record: Statistics) -> dict[str, Score]:
    """The errors by the keys of METRICS. Those that the record cannot show are left out."""
    strong = record.strong
    if not strong.any():
        return {}

    def relative(values: Array, wanted: Array) -> Score:
        return _root_mean_square(values[strong] / wanted[strong] - 1)

    power, wanted = found.band_power[:, strong], record.band_power[:, strong]
    beside = np.pad(wanted, ((1, 1), (0, 0)))
    leaked = LEAKAGE * np.maximum(beside[:-2], beside[2:])
    empty = np.maximum(EMPTY_BAND * record.variance[strong], leaked)
    scores = {
        "tke": _share_of_total(found.variance, record.variance),
        "spectral_error": relative(found.variance, record.variance),
        "kurtosis": relative(found.kurtosis, record.kurtosis),
        "band_power": _root_mean_square(np.maximum(power, empty) / np.maximum(wanted, empty) - 1),
        "strouhal": _root_mean_square(np.array([found.peak / record.peak - 1])),
    }
    for k, exponent in enumerate(EXPONENTS):
        scores[f"der_{exponent}"] = relative(found.fatigue_range[k], record.fatigue_range[k])
        if record.correlation.size:
            scores[f"span_der_{exponent}"] = relative(
                found.span_fatigue_range[k], record.span_fatigue_range[k]
            )
    if record.correlation.size:
        difference = found.correlation - record.correlation
        scores["correlation"] = _root_mean_square(difference[:, strong])
    if found.blade and record.blade and record.blade.strong.any():
        errors = map(_root_mean_square, moment_errors(found.blade, record.blade, EMPTY_BAND))
        scores.update(zip(("blade_deviation", "blade_der_10", "blade_bands"), errors, strict=True))
    pairs = {"maxima": (found, record), "blade_maxima": (found.blade, record.blade)}
    for key, (ours, theirs) in pairs.items():
        if ours and theirs and ours.maxima is not None and theirs.maxima is not None:
            ratios = ours.maxima[:, theirs.strong] / theirs.maxima[:, theirs.strong]
            scores |= {key: _root_mean_square(ratios - 1)} if ratios.size else {}
    peak = record.peak_bin
    if (locked := locked_probes(record)).any():
        turn = np.angle(np.exp(1j * (found.phase[peak] - record.phase[peak])), deg=True)
        scores["phase"] = _root_mean_square(turn[locked])
    if record.enstrophy.any():
        scores["enstrophy"] = _share_of_total(found.enstrophy, record.enstrophy)
    return {key: scores[key] for key in METRICS if key in scores}


def locked_probes(record: Statistics) -> Array:
    """The strong probes that have a partner, and a steady phase to it at the shedding frequency.

    A laminar wake is coherent even where it has no power at that frequency, as in u on its axis.
    """
    has_partner = (np.abs(record.phase) > 1e-9).any(axis=0)
    power = record.spectrum[record.peak_bin]
    steady = (record.coherence[record.peak_bin] > 0.5) & (power > 0.01 * power.max())
    return np.asarray(record.strong & has_partner & steady)


def pointwise_tke(found: Array, record: Array) -> Score:
    """The mean of |Δk|/k (Wijngaarde 2025, eq. 4.7) where k is above 5 % of the largest."""
    in_wake = record > 0.05 * record.max()
    errors = found[in_wake] / record[in_wake] - 1
    return _score(np.abs(errors).mean(), errors.mean(), errors)


def _root_mean_square(errors: Array) -> Score:
    return _score(np.sqrt(np.mean(errors**2)), errors.mean(), errors)


def _share_of_total(values: Array, wanted: Array) -> Score:
    """Σ|Δ| / Σ over all probes. The extremes are those of the strong ones."""
    strong, total = wanted > 0.05 * wanted.max(), wanted.sum()
    errors = values[strong] / wanted[strong] - 1
    return _score(np.abs(values - wanted).sum() / total, values.sum() / total - 1, errors)


def _score(error: float, bias: float, errors: Array) -> Score:
    return Score(float(error), float(bias), float(errors.min()), float(errors.max()))
