"""Staggered grids, on which each component has its own points."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from towerwake.base.arrays import Array, Sliceable
from towerwake.config import Reading
from towerwake.readers.dimensions import TEMPORAL, Variable
from towerwake.readers.naming import find_roles


@dataclass(frozen=True)
class _Moved:
    """An array that is interpolated along one axis, which is read whole."""

    values: Sliceable
    axis: int
    own: Array
    target: Array

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(
            len(self.target) if a == self.axis else n for a, n in enumerate(self.values.shape)
        )

    def __getitem__(self, key: tuple[Any, ...]) -> Array:
        values = np.moveaxis(np.asarray(self.values[key]), self.axis, -1)
        cubic, linear = (self._through(values, min(count, len(self.own))) for count in (4, 2))
        return np.moveaxis(np.where(np.isnan(cubic), linear, cubic), -1, self.axis)

    def _through(self, values: Array, count: int) -> Array:
        """The polynomial through the `count` nearest points, at each target."""
        nodes = np.argsort(np.abs(self.own - self.target[:, None]), axis=1)[:, :count]
        offsets = (self.own[nodes] - self.target[:, None]) / (np.ptp(self.own) or 1)
        weights = np.linalg.inv(offsets[..., None] ** np.arange(count))[:, 0]
        return np.einsum("...tn,tn->...t", values[..., nodes], weights)


def collocated(variables: list[Variable], reading: Reading) -> tuple[list[Variable], list[str]]:
    """The variables with all components at the cells' centres, and a remark if any was moved."""
    axes = {each.leaf: each for each in reversed(variables) if each.dims == (each.leaf,)}
    fields = [each for each in variables if len(each.dims or ()) > 1]
    roles = find_roles([each.leaf for each in fields], reading.names)
    parts = {role: fields[roles[role]] for role in "uvw" if role in roles}
    if len(parts) < 2 or len({len(each.shape) for each in parts.values()}) > 1:
        return variables, []
    stored, moved = dict(parts), []
    shuffled = len({frozenset(each.dims or ()) for each in parts.values()}) == 1
    for axis in range(0 if shuffled else len(next(iter(parts.values())).shape)):
        dims = {role: (each.dims or ())[axis] for role, each in parts.items()}
        sizes = {dims[role]: each.shape[axis] for role, each in parts.items()}
        if len(sizes) == 1 or any(map(TEMPORAL.fullmatch, sizes)):
            continue
        # A component lies on the faces that it crosses, and there are more faces than cells.
        faces = {dim for role, dim in dims.items() if dim[0].lower() == "xyz"["uvw".index(role)]}
        centre = min(sizes, key=lambda d: (d not in reading.names.values(), d in faces, sizes[d]))
        places = {dim: np.arange(size) - (size - 1) / 2 for dim, size in sizes.items()}
        if sizes.keys() <= axes.keys():
            places = {dim: np.asarray(axes[dim].values[()], float) for dim in sizes}
        target = places[centre]
        if len(target) > 1 and centre in axes:
            margin = np.abs(np.diff(target)).min() / 4
            low, high = max(map(min, places.values())), min(map(max, places.values()))
            kept = (target > low - margin) & (target < high + margin)
            axes[centre] = replace(axes[centre], values=np.asarray(axes[centre].values[()])[kept])
            target = target[kept]
        for role, each in parts.items():
            own, values = places[dims[role]], each.values
            if not np.array_equal(own, target):
                values = _Moved(values, axis, own, target)
            if not np.array_equal(own, places[centre]):
                moved.append(f"'{each.leaf}' from {dims[role]} to {centre}")
            renamed = tuple(centre if a == axis else d for a, d in enumerate(each.dims or ()))
            parts[role] = replace(each, values=values, dims=renamed)
    new = {stored[role].name: each for role, each in parts.items()}
    used, found = (
        next(iter(parts.values())).dims or (),
        find_roles([v.leaf for v in variables], reading.names),
    )
    result = []
    for each in variables:
        letter = each.leaf[:1].lower()
        if each.leaf not in axes or letter not in "xyz" or axes[each.leaf].name != each.name:
            result.append(new.get(each.name, each))
        elif each.leaf in used:  # such as xt or zu_xy
            result.append(replace(axes[each.leaf], name=each.name if letter in found else letter))
        elif len(each.leaf) == 1 or each.leaf in reading.names.values():
            result.append(each)
    remark = (
        f"its grid is staggered, so it is interpolated, which damps short waves: {', '.join(moved)}"
    )
    return result, [remark] * bool(moved)


def half_cells_off(coordinates: Mapping[str, Variable], variables: Sequence[Variable]) -> list[str]:
    """A remark on a second axis half a cell from the first, where no dimension says whose it is."""
    for role, own in coordinates.items():
        for other in variables if len(own.long_axes) == 1 and own.dims is None else ():
            if other.leaf != own.leaf and other.leaf.startswith(role) and other.shape == own.shape:
                axis, second = np.ravel(own.values[()]), np.ravel(other.values[()])
                if np.allclose(np.abs(second - axis), np.abs(np.gradient(axis)) / 2, 0.2, 0):
                    return [
                        f"'{other.name}' lies half a cell from '{own.name}', but all components "
                        "are taken at the same points; if its grid is staggered, interpolate them"
                    ]
    return []
