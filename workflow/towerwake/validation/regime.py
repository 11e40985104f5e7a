"""The four numbers that say what kind of wake a model has, measured on a realisation of it."""

from dataclasses import dataclass

import numpy as np

from towerwake.base.welch import segment_spectra
from towerwake.config import Tower, WindProfile
from towerwake.model.rescale import recirculation_length
from towerwake.model.tower import TowerModel
from towerwake.model.wake import WakeModel
from towerwake.synthesis.wind import TowerWind

SPAN = np.arange(0, 16.1, 0.25)  # z/D
REACH = 10.0  # diameters, up to which the correlation is integrated
PERIODS, PERIODS_IN_A_SEGMENT, STEPS_PER_PERIOD = 512, 64, 8


@dataclass(frozen=True)
class MeasuredRegime:
    """The last two are those of v, at the point where its shedding is strongest."""

    strouhal: float
    recirculation: float | None  # diameters; None if the data do not show it
    peak_width: float  # at half height, over the Strouhal number; at least 0.02
    correlation_length: float  # ∫ρ dz/D, to the first zero or to REACH


def measure_regime(wake: WakeModel) -> MeasuredRegime:
    strouhal, patterns = wake.shedding.strouhal, wake.fields.patterns
    strength = np.sum(patterns[:, 1] ** 2, axis=0) if len(patterns) else wake.variance[1]
    x, y = wake.points[strength.argmax()]
    model = TowerModel(wake, 1.0, Tower(diameter=1.0), WindProfile())
    wind = TowerWind(model, SPAN, 1 / (STEPS_PER_PERIOD * strouhal), PERIODS * STEPS_PER_PERIOD)
    v = wind.disturbance(np.column_stack([x + 0 * SPAN, y + 0 * SPAN, SPAN]))[..., 1].T
    v = np.nan_to_num(v - v.mean(axis=1, keepdims=True))

    spectra = segment_spectra(v, PERIODS_IN_A_SEGMENT * STEPS_PER_PERIOD, wind.dt)
    density = np.mean(np.abs(spectra) ** 2, axis=(0, 1))
    near = density[PERIODS_IN_A_SEGMENT // 4 : 2 * PERIODS_IN_A_SEGMENT]
    fine = np.interp(np.arange(0, len(near), 0.05), np.arange(len(near)), near)
    width = 0.05 * np.sum(fine >= fine.max() / 2) / PERIODS_IN_A_SEGMENT

    products = v @ v.T
    curve = np.array([products.diagonal(k).mean() for k in range(np.count_nonzero(SPAN <= REACH))])
    curve = curve / (curve[0] or 1) * np.cumprod(curve > 0)
    length = float(np.trapezoid(curve, SPAN[: len(curve)]))
    return MeasuredRegime(strouhal, recirculation_length(wake), float(width), length)
