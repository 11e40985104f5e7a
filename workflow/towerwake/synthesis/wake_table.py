"""One draw of the wake as a table that compiled solvers can sample at any point and time.

`TowerWind.at` needs a point's whole path beforehand. A solver finds the path as it goes, so the
table holds the remainder's history at every node and level that the points can come to.
"""

import tempfile
from contextlib import nullcontext
from typing import IO, Any, Literal
from weakref import WeakKeyDictionary

import numpy as np
from scipy import fft

from towerwake.base.arrays import Array
from towerwake.base.compiled import compiled
from towerwake.config.site import stations_of, top_of
from towerwake.model.shedding import harmonic_signals
from towerwake.model.tower import lock_in
from towerwake.stores.store import StrPath
from towerwake.synthesis.bands import PER_STD
from towerwake.synthesis.reach import Reach, reach_of
from towerwake.synthesis.spline import spline_gain
from towerwake.synthesis.table_sampler import NO_WAKE, WakeTable, add_wake
from towerwake.synthesis.wind import TowerWind, decorrelation
from towerwake.velocity.moving import cell_covariance
from towerwake.velocity.placement import (
    outline_of,
)

__all__ = ["NO_WAKE", "WakeTable", "add_wake", "wake_table"]

Continued = Literal["full", "steady", "none"]


def wake_table(
    wind: TowerWind,
    points: Array,
    margin: float | Array,
    continued: Continued = "full",
    spool: StrPath | None = None,
) -> WakeTable:
    """The table for (point, 3) coordinates in m that may each move by `margin` m horizontally.

    The wake beyond the data is `continued` in full, as its mean alone, or not at all. With a
    `spool` folder, the remainder lies in a temporary file there and not in memory.
    """
    model, gusts, z = wind.model, wind.gusts, wind.levels.z
    if not z.size:
        return NO_WAKE
    plane, (stations, diameters) = wind.nodes, stations_of(model.tower, model.wake.origin.diameter)
    reach = reach_of(wind, np.asarray(points, float).reshape(-1, 3), margin)
    clock = np.arange(wind.steps) if wind.clock is None else wind.clock
    if wind not in _SHEDDING:
        _SHEDDING[wind] = _shedding(wind)
    with nullcontext() if spool is None else tempfile.TemporaryFile(dir=spool) as file:
        parts = _SHEDDING[wind] | _remainder(wind, reach, file)
    parts["decorrelation"] = np.column_stack([parts["decorrelation"], parts.pop("of_driver")])
    parts |= {
        "top": top_of(model.tower),
        "speed": model.speed,
        "reference_height": model.wind.reference_height,
        "shear_exponent": model.wind.shear_exponent,
        "stations": stations,
        "diameters": diameters,
        "widest": max(diameters),
        "turn": np.exp(1j * min(wind.turn, np.pi / 2)),
        "far_mean": continued != "none",
        "far_fluctuation": continued == "full",
        "dt": wind.dt,
        "clock": np.append(clock, clock[0] + wind.steps),
        "z": z,
        **({"gust_z": gusts.z, "gusts": gusts.values} if gusts else {}),
        **{name: getattr(plane, name) for name in ("x", "y", "steady", "covariance", "marginals")},
    }
    return WakeTable(outline=outline_of(model.wake), **{k: _typed(k, v) for k, v in parts.items()})


def _typed(name: str, value: Any) -> Any:
    """`value` with the Numba type of the field `name`."""
    default = getattr(NO_WAKE, name)
    if isinstance(default, np.ndarray):
        return np.require(value, default.dtype, ["C", "W", "E"])
    return type(default)(value)


_SHEDDING: WeakKeyDictionary[TowerWind, dict[str, Any]] = WeakKeyDictionary()


def _shedding(wind: TowerWind) -> dict[str, Any]:
    """The parts of a table that no point changes."""
    wake, z, drivers, gains, offsets = wind.model.wake, wind.levels.z, [], [], []
    for level in range(len(z)):
        series = wind.draw.series(level)
        carrier = wake.carrier(series.driver)
        drivers.append(series.driver.astype(np.complex64))
        gains.append(series.kept / np.sqrt(np.mean(np.abs(carrier) ** 2)))
        offsets.append(harmonic_signals(carrier.astype("c8"), len(series.kept) // 2).mean(axis=1))
    driver = np.array(drivers)
    knots = fft.ifft(fft.fft(driver) * spline_gain(fft.fftfreq(wind.steps)))
    weights = np.ones((len(z), 1))
    if wind.sways and wind.gusts:
        speed_ratio = wind.gusts.speed(np.arange(wind.steps), z)
        weights = np.stack(
            [lock_in(wind.model, *each)[0] for each in zip(z, speed_ratio.T, strict=True)], axis=1
        )
    elif wind.sways:
        weights = lock_in(wind.model, z)[0]
    return {
        "driver": knots.take(np.arange(-1, wind.steps + 2), axis=1, mode="wrap"),
        "envelope": [] if wake.oscillator else wake.shedding.envelope,
        "gain": gains,
        "offset": offsets,
        "of_driver": np.append(decorrelation(driver[:-1], driver[1:]), 0),
        "wake_weights": weights.reshape(-1, weights.shape[-1]).astype(np.float32),
    }


def _remainder(wind: TowerWind, reach: Reach, spool: IO[bytes] | None) -> dict[str, Any]:
    """The parts of a table that hold the remainder, whose rows may go to the file `spool`."""
    plane, held, steps = wind.nodes, reach.held, wind.period
    nodes = np.add.outer(reach.columns * len(plane.y), reach.lines).ravel()
    covariance = plane.covariance
    if len(nodes) < len(covariance):
        covariance = cell_covariance(wind.model.wake, plane.loadings[nodes], len(reach.lines))
    scale = np.sqrt(covariance[:, :, 0, 0].clip(1e-20)) / PER_STD
    used = np.flatnonzero(held.any(axis=0))
    gains = None if plane.gains is None else plane.gains[nodes[used]].swapaxes(0, 1)
    spectra = wind.draw.spectra(plane.loadings[nodes[used]].swapaxes(0, 1), gains, spool is None)

    shape = int(held.sum()), steps + 3, 3
    rows = np.empty(shape if spool is None else (held.sum(axis=1).max(), *shape[1:]), np.int16)
    row_of, apart = np.cumsum(held).reshape(held.shape) - 1, np.zeros((len(held), scale.shape[1]))
    gain, below = spline_gain(fft.rfftfreq(steps)), np.empty(0)
    for level in np.flatnonzero(held.any(axis=1)).tolist():
        own = held[level]
        fourier = spectra(level, np.flatnonzero(own[used]), gain)
        if level and (both := own & held[level - 1]).any():
            some = np.flatnonzero(both)[:: max(1, int(both.sum()) // 6)]
            pairs = zip((below, fourier), (level - 1, level), strict=True)
            lower, upper = (f[:, held[n].cumsum()[some] - 1].reshape(len(f), -1) for f, n in pairs)
            apart[level - 1] = decorrelation(lower, upper)
        below, first = fourier, row_of[level, own.argmax()]
        knots = fft.irfft(fourier, steps)
        packed = rows[0 if spool else first :][: own.sum()]
        _pack(knots, 1 / scale[own], packed)
        if spool:
            spool.write(packed.data)
    if spool:
        spool.flush()
        rows = np.memmap(spool, np.int16, "r+", shape=shape)
    return {
        "row_x": plane.x[reach.columns],
        "row_y": plane.y[reach.lines],
        "row_covariance": covariance,
        "row_scale": scale,
        "row_of": row_of.ravel()[reach.nearest],
        "rows": rows,
        "decorrelation": apart,
    }


@compiled
def _pack(knots: Array, gain: Array, out: Array) -> None:
    """Quantise (component, node, knot) float32 to (node, knot + 3, 3) int16."""
    steps, most = knots.shape[2], np.float32(32767)
    for node in range(len(out)):
        target = out[node].reshape(-1)
        u, v, w = knots[0, node], knots[1, node], knots[-1, node]
        a, b, c = gain[node, 0], gain[node, 1], gain[node, -1] * np.float32(len(knots) > 2)
        for n in range(steps):
            target[3 * n + 3] = np.int32(np.rint(min(max(a * u[n], -most), most)))
            target[3 * n + 4] = np.int32(np.rint(min(max(b * v[n], -most), most)))
            target[3 * n + 5] = np.int32(np.rint(min(max(c * w[n], -most), most)))
        for n in range(3):
            target[n] = target[3 * steps + n]
        for n in range(6):
            target[3 * steps + 3 + n] = target[3 + n]
