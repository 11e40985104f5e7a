"""One draw of the wake as a table that compiled solvers can sample at any point and time.

`TowerWind.at` needs a point's whole path beforehand. A solver finds the path as it goes, so the
table holds the remainder's history at every node and level that the points can come to.
"""

from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
from scipy import fft

from towerwake.config.site import stations_of, top_of
from towerwake.model.shedding import harmonic_signals
from towerwake.model.tower import lock_in
from towerwake.synthesis.reach import Reach
from towerwake.synthesis.remainder_rows import RemainderRows
from towerwake.synthesis.spline import spline_gain
from towerwake.synthesis.table_sampler import NO_WAKE, WakeTable
from towerwake.synthesis.wind import TowerWind, decorrelation
from towerwake.velocity.placement import outline_of


def wake_table(
    wind: TowerWind, reach: Reach, memory: float | None = None
) -> tuple[WakeTable, RemainderRows]:
    """The table for points that stay within `reach`.

    With a `memory` in s, the table is right only at the times that its rows were last told to
    `cover`. Without, it holds the whole draw.
    """
    model, gusts, z = wind.model, wind.gusts, wind.levels.z
    plane, (stations, diameters) = wind.nodes, stations_of(model.tower, model.wake.origin.diameter)
    if wind not in _SHEDDING:
        _SHEDDING[wind] = _shedding(wind)
    parts, rows = dict(_SHEDDING[wind]), RemainderRows(wind, reach, memory)
    parts["decorrelation"] = np.column_stack([rows.decorrelation, parts["decorrelation"]])
    parts |= {
        "top": top_of(model.tower),
        "speed": model.speed,
        "reference_height": model.wind.reference_height,
        "shear_exponent": model.wind.shear_exponent,
        "stations": stations,
        "diameters": diameters,
        "widest": max(diameters),
        "turn": np.exp(1j * min(wind.turn, np.pi / 2)),
        "dt": wind.dt,
        "clock": rows.clock,
        "z": z,
        **({"gust_z": gusts.z, "gusts": gusts.values} if gusts else {}),
        **{name: getattr(plane, name) for name in ("x", "y", "steady", "covariance", "marginals")},
        "row_x": plane.x[reach.columns],
        "row_y": plane.y[reach.lines],
        "row_covariance": rows.covariance,
        "row_scale": rows.scale,
        "row_of": rows.row_of.ravel()[reach.nearest],
        "rows": rows.values,
    }
    typed = {name: _typed(name, value) for name, value in parts.items()}
    return WakeTable(outline=outline_of(model.wake), **typed), rows


def _typed(name: str, value: Any) -> Any:
    """`value` with the Numba type of the field `name`."""
    default = getattr(NO_WAKE, name)
    if isinstance(default, np.ndarray):
        return np.require(value, default.dtype, ["C", "W", "E"])
    return type(default)(value)


_SHEDDING: WeakKeyDictionary[TowerWind, dict[str, Any]] = WeakKeyDictionary()


def _shedding(wind: TowerWind) -> dict[str, Any]:
    """The parts of a table that no point changes."""
    wake, z, gains, offsets = wind.model.wake, wind.levels.z, [], []
    knots, apart = np.empty((len(z), wind.steps + 3), np.complex64), np.zeros(len(z))
    response, below = spline_gain(fft.fftfreq(wind.steps)), np.empty(0)
    for level, row in enumerate(knots):
        driver, kept = wind.draw.shedding(level)
        carrier, driver = wake.carrier(driver).astype(np.complex64), driver.astype(np.complex64)
        gains.append(kept / np.sqrt(np.mean(np.abs(carrier) ** 2)))
        offsets.append(harmonic_signals(carrier, len(kept) // 2).mean(axis=1))
        row[:] = np.pad(fft.ifft(fft.fft(driver) * response), (1, 2), "wrap")
        if level:
            apart[level - 1] = decorrelation(below, driver)
        below = driver
    weights = np.ones((len(z), 1))
    if wind.sways and wind.gusts:
        speed_ratio = wind.gusts.speed(np.arange(wind.steps), z)
        weights = np.stack(
            [lock_in(wind.model, *each)[0] for each in zip(z, speed_ratio.T, strict=True)], axis=1
        )
    elif wind.sways:
        weights = lock_in(wind.model, z)[0]
    return {
        "driver": knots,
        "envelope": [] if wake.oscillator else wake.shedding.envelope,
        "gain": gains,
        "offset": offsets,
        "decorrelation": apart,
        "wake_weights": weights.reshape(-1, weights.shape[-1]).astype(np.float32),
    }
