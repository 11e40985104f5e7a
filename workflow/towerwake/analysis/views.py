"""Parts and transforms of snapshots, which are computed as they are read and never held whole."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.sparse import eye_array

from towerwake.analysis.fields import (
    AnalysisInput,
    Data,
    combine,
    read_chunks,
    require_points,
    slices_of,
)
from towerwake.analysis.operators import Sparse, derivatives
from towerwake.base.arrays import Array, Sliceable, pieces
from towerwake.config import Box
from towerwake.errors import ConfigError, DataError
from towerwake.geometry.lattice import resolution

# For each new component, its terms: (an old component, the matrix that acts on it).
Terms = Sequence[Sequence[tuple[int, Sparse]]]


def select(
    data: Data,
    *,
    region: Box | Mapping[str, Any] | None = None,
    components: Sequence[str] = (),
    vorticity: bool = False,
) -> list[AnalysisInput]:
    """Take a region, some components or the vorticity of snapshots, for any method to work on.

    Nothing is copied: the selection is computed as it is read.

    Parameters
    ----------
    data : snapshots, a list of them or xarray.Dataset
        The velocity u with its coordinates; see `as_snapshots`.
    region : mapping or Box, optional
        The lowest and highest value of any of x, y and z, in m.
    components : sequence of str
        Some of "u", "v" and "w". Default: all.
    vorticity : bool
        Whether to take ω = ∇ × u in 1/s instead: ω_z in a plane, and all three in a volume.

    Returns
    -------
    list of AnalysisInput
        One for each slice within the region.

    Examples
    --------
    >>> import numpy as np
    >>> from towerwake.analysis import as_snapshots, select
    >>> x, y = np.mgrid[0:20:41j, -2:2:5j].reshape(2, -1)
    >>> t, points = 0.1 * np.arange(100)[:, None], np.column_stack([x, y])
    >>> shear = as_snapshots(np.stack([3 * y + np.sin(t), 0 * x * t], axis=1), 0.1, points)
    >>> (near,) = select(shear, region={"x": (0, 5)}, vorticity=True)
    >>> near.components, len(near.points), float(near.mean.mean().round(3))
    (('vorticity_z',), 55, -3.0)
    """
    slices = slices_of(data)
    first = slices[0]
    require_points(first, "a selection")
    if region is None and not components and not vorticity:
        return slices
    if components and vorticity:
        raise ConfigError("give either `components` or `vorticity`")
    box = Box.model_validate(region or {})
    slices = [each for each in slices if each.z is None or _within(np.array(each.z), box.z, 1e-9)]
    inside = np.ones(len(first.points), bool)
    for values, bounds in zip(first.points.T, (box.x, box.y, box.z), strict=False):
        inside &= _within(values, bounds, resolution(first.points))
    if not slices or not inside.any():
        raise ConfigError(f"region: holds no point of {first.source}")
    names, terms = _curl(first) if vorticity else _chosen(first, components or first.components)
    terms = [[(old, matrix[np.flatnonzero(inside)]) for old, matrix in row] for row in terms]
    points, weights = first.points[inside], first.weights[inside] / first.weights[inside].sum()
    units = "s-1" if vorticity else first.units
    return [
        measured(transformed(each, terms, points, weights, names=names, units=units))
        for each in slices
    ]


def stacked(data: Data, dt: float | None = None) -> AnalysisInput:
    """All slices as one state, whose points carry their height."""
    slices = slices_of(data, dt)
    first = slices[0]
    if len(slices) == 1:
        return first
    for other in slices:
        if other.count != first.count or other.points.shape[1] != 2:
            raise DataError(
                f"{other.source}: cannot be stacked on {first.source}, as only planes with the "
                "same number of snapshots can; choose one with `z`"
            )
    return replace(
        first,
        fluctuation=_Stacked([each.fluctuation for each in slices]),
        mean=np.hstack([each.mean for each in slices]),
        variance=np.hstack([each.variance for each in slices]),
        points=np.vstack([np.insert(each.points, 2, each.z or 0.0, axis=1) for each in slices]),
        weights=np.tile(first.weights, len(slices)) / len(slices),
    )


def opening(fields: AnalysisInput, count: int) -> AnalysisInput:
    """The first `count` snapshots, about their own mean."""
    if count == fields.count:
        return fields
    cut = replace(fields, fluctuation=_Opening(fields.fluctuation, count, 0 * fields.mean))
    shift = combine(cut, np.full((1, count), 1 / count))[0]
    centred = _Opening(fields.fluctuation, count, shift)
    return measured(replace(fields, fluctuation=centred, mean=fields.mean + shift))


def transformed(
    fields: AnalysisInput, terms: Terms, points: Array, weights: Array, **changes: Any
) -> AnalysisInput:
    """A linear transform of each snapshot. Its variance is unknown until it is `measured`."""
    mean = np.array([sum(matrix @ fields.mean[old] for old, matrix in row) for row in terms])
    values = _Transformed(fields.fluctuation, fields.chunks[1], terms)
    changes.update(points=points, weights=weights, variance=np.full(mean.shape, np.nan))
    return replace(fields, fluctuation=values, mean=mean, **changes)


def measured(fields: AnalysisInput) -> AnalysisInput:
    """The fields with their mean square as the variance, from one read."""
    squares = np.zeros(fields.mean.shape)
    for _, points, chunk in read_chunks(fields):
        squares[:, points] += np.einsum("tcp,tcp->cp", chunk, chunk, dtype=float)
    return replace(fields, variance=squares / fields.count)


def _within(values: Array, bounds: tuple[float, float] | None, margin: float) -> Array:
    low, high = bounds or (-np.inf, np.inf)
    return np.asarray((values >= low - margin) & (values <= high + margin))


def _chosen(fields: AnalysisInput, names: Sequence[str]) -> tuple[tuple[str, ...], Terms]:
    for name in names:
        if name not in fields.components:
            raise ConfigError(
                f"components: {fields.source} has no {name}, only {', '.join(fields.components)}"
            )
    same = eye_array(len(fields.points), format="csr")
    return tuple(names), [[(fields.components.index(name), same)] for name in names]


def _curl(fields: AnalysisInput) -> tuple[tuple[str, ...], Terms]:
    """All three components in a volume; in a plane, the one normal to it."""
    needed = ("u", "v", "w")[: fields.dimensions]
    if fields.components[: len(needed)] != needed:
        raise ConfigError(f"vorticity: needs the components {', '.join(needed)} of {fields.source}")
    slope = derivatives(fields.points, fields.dimensions, fields.source)
    turns = [(0, 1, 2), (1, 2, 0), (2, 0, 1)] if fields.dimensions == 3 else [(2, 0, 1)]
    names = tuple(f"vorticity_{'xyz'[i]}" for i, _, _ in turns)
    return names, [[(k, slope[j]), (j, -slope[k])] for _, j, k in turns]


@dataclass(frozen=True)
class _Transformed:
    values: Sliceable
    chunk: int  # points of `values` that are read together
    terms: Terms

    @property
    def shape(self) -> tuple[int, ...]:
        return self.values.shape[0], len(self.terms), self.terms[0][0][1].shape[0]

    def __getitem__(self, key: Any) -> Array:
        times, components, points = key
        terms = [
            (new, old, matrix[points].astype(np.float32))
            for new, row in enumerate(self.terms)
            for old, matrix in row
        ]
        count, rows = len(range(self.shape[0])[times]), terms[0][2].shape[0]
        result = np.zeros((len(self.terms), rows, count), np.float32)
        chunks = pieces(self.values.shape[2], self.chunk)
        needed = np.concatenate([matrix.indices for _, _, matrix in terms]) // self.chunk
        for number in np.unique(needed):
            chunk = self.values[times, :, chunks[number]]
            for new, old, matrix in terms:
                result[new] += matrix[:, chunks[number]] @ chunk[:, old].T
        return result.transpose(2, 0, 1)[:, components]


@dataclass(frozen=True)
class _Stacked:
    parts: Sequence[Sliceable]

    @property
    def shape(self) -> tuple[int, ...]:
        times, components, points = self.parts[0].shape
        return times, components, points * len(self.parts)

    def __getitem__(self, key: Any) -> Array:
        times, components, points = key
        (low, high, _), size = points.indices(self.shape[2]), self.parts[0].shape[2]
        cuts = [
            self.parts[n][times, components, max(low - n * size, 0) : min(high - n * size, size)]
            for n in range(low // size, -(-high // size))
        ]
        return np.concatenate(cuts, axis=2)


@dataclass(frozen=True)
class _Opening:
    values: Sliceable
    count: int
    shift: Array  # (component, point)

    @property
    def shape(self) -> tuple[int, ...]:
        return self.count, *self.values.shape[1:]

    def __getitem__(self, key: Any) -> Array:
        times, components, points = key
        chunk = self.values[slice(*times.indices(self.count)), components, points]
        return np.asarray(chunk - self.shift[components, points].astype(np.float32))
