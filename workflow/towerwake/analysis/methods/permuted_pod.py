"""Permuted POD (Ek et al. 2022): modes over x and time, with each streamwise line as a sample."""

from dataclasses import dataclass, replace
from typing import Annotated, Any

import numpy as np

from towerwake.analysis.fields import AnalysisInput, Data, check_arguments, require_points
from towerwake.analysis.operators import interpolation
from towerwake.analysis.reduction import reduce
from towerwake.analysis.result import Dims, Result, about
from towerwake.analysis.tones import tone_frequency
from towerwake.analysis.views import measured, stacked, transformed
from towerwake.base.arrays import Array, Sliceable, pieces
from towerwake.errors import DataError
from towerwake.geometry.cell_sizes import cell_sizes
from towerwake.geometry.lattice import find_lattice, resolution
from towerwake.pod.blocks import Workers


@dataclass(frozen=True, kw_only=True, repr=False)
class PermutedPod(Result):
    """The result of `permuted_pod`.

    U stands for the unit of the analysed field. See `Result` for what all results hold.

    Attributes
    ----------
    station, time, lines : ndarray, shapes (station,), (time,) and (line, axis)
        x in m, t in s, and the y and any z of each streamwise line in m.
    modes : ndarray, shape (mode, component, station, time)
        ψₖ, each with an RMS of 1.
    profiles : ndarray, shape (mode, line)
        bₖ in U.
    energy, energy_fraction : ndarray, shape (mode,)
        The variance of each mode in U², and its share of the whole.
    frequency, convection_speed : ndarray, shape (mode,)
        Each mode's strongest tone, in Hz and m/s. The speed is NaN if the tone stands.
    """

    method = "permuted_pod"

    station: Annotated[Array, Dims("station", "m")]
    time: Annotated[Array, Dims("time", "s")]
    lines: Annotated[Array, Dims("line axis", "m")]
    modes: Annotated[Array, Dims("mode component station time")]
    profiles: Annotated[Array, Dims("mode line", "U")]
    energy: Annotated[Array, Dims("mode", "U2")]
    energy_fraction: Annotated[Array, Dims("mode")]
    frequency: Annotated[Array, Dims("mode", "Hz")]
    convection_speed: Annotated[Array, Dims("mode", "m s-1")]

    def _finding(self) -> str:
        speed = self.convection_speed[0]
        return (
            f"The first of {len(self.modes)} modes holds {self.energy_fraction[0]:.1%} of the "
            f"variance, peaks at {self.frequency[0]:.4g} Hz, and "
            + ("stands." if np.isnan(speed) else f"travels at {speed:.3g} m/s.")
        )


def permuted_pod(data: Data, *, rank: int = 10, workers: Workers | None = None) -> PermutedPod:
    """Find what travels downstream: permuted POD (Ek et al. 2022).

    Each streamwise line is a sample, so u′(x, y, t) = Σₖ bₖ(y)·ψₖ(x, t), and a travelling wave is
    one mode. Scattered points are put on a grid, and several slices are stacked.

    Parameters
    ----------
    data : snapshots, a list of them or xarray.Dataset
        The velocity u with its coordinates; see `as_snapshots`.
    rank : int
        The number of modes to find.
    workers : Workers, optional
        The threads or Dask workers that make the POD. Default: one thread.

    Returns
    -------
    PermutedPod
        The modes, their profiles across the stream, and their frequencies and speeds.

    Examples
    --------
    >>> import numpy as np
    >>> from towerwake.analysis import as_snapshots, permuted_pod
    >>> x, y = np.mgrid[0:20:41j, -2:2:5j].reshape(2, -1)
    >>> t, points = 0.1 * np.arange(100)[:, None], np.column_stack([x, y])
    >>> wave = np.exp(-(y**2)) * np.cos(np.pi * (t - x / 4))  # travels at 4 m/s
    >>> permuted_pod(as_snapshots(wave[:, None], 0.1, points)).convection_speed.round(2)
    array([4.])
    """
    check_arguments("permuted_pod", rank=rank)
    fields = stacked(data)
    require_points(fields, "permuted POD")
    x, lines, grid = _on_a_grid(fields)
    cells = grid.weights.reshape(len(x), len(lines))
    scale = np.sqrt(cells.sum(axis=0) * len(lines))  # samples count by the width of their line
    stations_together = max(1, grid.chunks[1] // len(lines))
    samples = replace(
        grid,
        fluctuation=_Permuted(grid.fluctuation, grid.chunks[0], scale.astype(np.float32)),
        mean=np.zeros((len(grid.mean), len(x) * grid.count)),
        points=np.column_stack([x.repeat(grid.count), np.tile(grid.times, len(x))]),
        weights=cells.sum(axis=1).repeat(grid.count) / grid.count,
        chunks=(len(lines), stations_together * grid.count),
    )
    samples = measured(samples)
    reduction = reduce(samples, rank, workers)
    basis = reduction.basis
    modes = basis.modes.reshape(basis.rank, -1, len(x), grid.count)
    frequency = np.array(
        [tone_frequency(mode.reshape(-1, grid.count).T, grid.dt) for mode in modes]
    )
    held = basis.energy_fraction.sum() * fields.total_variance
    return PermutedPod(
        **about([fields], held),
        station=x,
        time=grid.times,
        lines=lines,
        modes=modes,
        profiles=reduction.fluctuation.T / scale,
        energy=basis.singular_values**2 / len(lines),
        energy_fraction=basis.energy_fraction,
        frequency=frequency,
        convection_speed=np.array(
            [_phase_speed(mode, x, grid.times, f) for mode, f in zip(modes, frequency, strict=True)]
        ),
    )


def _on_a_grid(fields: AnalysisInput) -> tuple[Array, Array, AnalysisInput]:
    """x, the (line, axis) places across the stream, and the fields at every node: 0 in a hole."""
    points = fields.points
    if np.ptp(points[:, 0]) <= resolution(points):
        raise DataError(f"{fields.source}: has a single x, and permuted POD follows the stream")
    if lattice := find_lattice(points):
        axes = list(lattice.axes)
    else:
        resolved = points[:, : fields.dimensions]
        extent = np.ptp(resolved, axis=0)
        step = (extent.prod() / len(points)) ** (1 / len(extent))
        axes = [np.linspace(v.min(), v.max(), int(np.ptp(v) / step) + 2) for v in resolved.T]
        axes += [np.unique(heights) for heights in points.T[fields.dimensions :]]
    nodes = np.column_stack([values.ravel() for values in np.meshgrid(*axes, indexing="ij")])
    # The slices of a stack count alike, however they are spaced.
    even = np.unique(nodes[:, -1], return_inverse=True)[1]
    sizes = cell_sizes(
        nodes if nodes.shape[1] == fields.dimensions else np.column_stack([nodes[:, :2], even]), 0.0
    )
    onto = interpolation(points, nodes)
    terms = [[(component, onto)] for component in range(len(fields.mean))]
    grid = transformed(fields, terms, nodes, sizes / sizes.sum())
    return axes[0], nodes[: len(nodes) // len(axes[0]), 1:], grid


def _phase_speed(mode: Array, x: Array, times: Array, frequency: float) -> float:
    """A tone's speed, from its phase lag between neighbouring stations where it is strong."""
    tone = mode @ (np.hanning(len(times)) * np.exp(2j * np.pi * frequency * times))
    steps = np.sum(tone[:, 1:] * tone[:, :-1].conj(), axis=0)
    lag, distance = np.abs(steps) @ np.angle(steps), np.abs(steps) @ np.diff(x)
    travels = abs(lag) * np.ptp(x) > 0.1 * distance  # by a tenth of a radian over the domain
    return float(2 * np.pi * frequency * distance / lag) if travels else np.nan


@dataclass(frozen=True)
class _Permuted:
    """(time, component, station and line) values, read as (line, component, station and time)."""

    values: Sliceable
    chunk: int  # times of `values` that are read together
    scale: Array  # (line,)

    @property
    def shape(self) -> tuple[int, ...]:
        times, components, nodes = self.values.shape
        return len(self.scale), components, nodes // len(self.scale) * times

    def __getitem__(self, key: Any) -> Array:
        lines, components, points = key
        count, width = self.values.shape[0], len(self.scale)
        low, high, _ = points.indices(self.shape[2])
        first, last = low // count, -(-high // count)
        nodes = slice(first * width, last * width)
        block = np.concatenate([self.values[t, :, nodes] for t in pieces(count, self.chunk)])
        block = (block.reshape(count, -1, last - first, width) * self.scale).transpose(3, 1, 2, 0)
        block = block.reshape(width, self.shape[1], -1)
        return np.asarray(block[lines, components, low - first * count : high - first * count])
