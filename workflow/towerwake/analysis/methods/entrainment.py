"""Entrainment of mean kinetic energy, mode by mode (De Cillis et al. 2020)."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated

import numpy as np
from scipy.sparse import csr_array, diags_array, hstack

from towerwake.analysis.fields import (
    AnalysisInput,
    Data,
    check_arguments,
    read_chunks,
    require_points,
    slices_of,
)
from towerwake.analysis.operators import Sparse, cross_sections, interpolation
from towerwake.analysis.reduction import leading_modes
from towerwake.analysis.result import Dims, Result, about
from towerwake.base.arrays import Array
from towerwake.base.progress import log
from towerwake.errors import ConfigError, DataError
from towerwake.geometry.lattice import find_lattice, resolution
from towerwake.pod.blocks import Workers
from towerwake.snapshots.frame import flat_axes

DEFAULT_RADII = np.linspace(0.5, 1.5, 21)  # over `radius`
ANGLES = 128


@dataclass(frozen=True, kw_only=True, repr=False)
class Entrainment(Result):
    """The result of `entrainment`: fluxes per unit of area and density. Inward is positive.

    U stands for the unit of the analysed field. See `Result` for what all results hold.

    Attributes
    ----------
    axis_y, axis_z, main_radius : float
        The main cylinder, in m. `axis_z` is None in a slice.
    radius, station : ndarray, shapes (radius,) and (station,)
        The radii of all cylinders, and x, in m.
    modes, energy : ndarray, shapes (mode, component, point) and (mode,)
        φₖ, and λₖ in U².
    local_flux, flux : ndarray, shapes (mode, radius, station) and (mode, radius)
        The mean round each circle, and over each cylinder, in U³.
    direct_local_flux, direct_flux : ndarray, shapes (radius, station) and (radius,)
        The same from the Reynolds stresses of all the data. All modes together give these.
    """

    method = "entrainment"

    axis_y: float
    axis_z: float | None
    main_radius: float
    radius: Annotated[Array, Dims("radius", "m")]
    station: Annotated[Array, Dims("station", "m")]
    modes: Annotated[Array, Dims("mode component point")]
    energy: Annotated[Array, Dims("mode", "U2")]
    local_flux: Annotated[Array, Dims("mode radius station", "U3")]
    flux: Annotated[Array, Dims("mode radius", "U3")]
    direct_local_flux: Annotated[Array, Dims("radius station", "U3")]
    direct_flux: Annotated[Array, Dims("radius", "U3")]

    def _finding(self) -> str:
        main = np.abs(self.radius - self.main_radius).argmin()
        return (
            f"The inward flux at a radius of {self.main_radius:g} m is "
            f"{self.direct_flux[main]:.3g} m³/s³, and {len(self.modes)} modes carry "
            f"{self.flux[:, main].sum():.3g} m³/s³."
        )


def entrainment(
    data: Data,
    *,
    radius: float,
    rank: int = 50,
    radii: Sequence[float] = (),
    axis: tuple[float, float] | None = None,
    workers: Workers | None = None,
) -> Entrainment:
    """Find the POD modes that carry mean kinetic energy into a wake (De Cillis et al. 2020).

    Mode k has the flux −ūᵢ·λₖ·φᵢφⱼ·nⱼ through a cylinder about a streamwise axis, whose outward
    normal is n. In a horizontal or vertical plane, a cylinder is the two lines at ±radius from the
    axis, and several slices are samples of one plane. Masked points carry no flux.

    Parameters
    ----------
    data : snapshots, a list of them or xarray.Dataset
        The velocity u with its coordinates; see `as_snapshots`.
    radius : float
        The main cylinder's radius, in m.
    rank : int
        The number of modes to find.
    radii : sequence of float
        Further radii, in m. Default: 0.5 to 1.5 times `radius`, within the data.
    axis : (float, float), optional
        y and z of the axis in m. Default: 0, or else the middle of the data.
    workers : Workers, optional
        The threads or Dask workers that make the POD. Default: one thread.

    Returns
    -------
    Entrainment
        The flux of each mode, and that of all the data.

    Examples
    --------
    >>> import numpy as np
    >>> from towerwake.analysis import as_snapshots, entrainment
    >>> x, y = np.mgrid[0:20:41j, -2:2:5j].reshape(2, -1)
    >>> t, points = 0.1 * np.arange(100)[:, None], np.column_stack([x, y])
    >>> gust = np.cos(np.pi * t - x)  # fast air moves inward, so u′v′ is −y/2
    >>> data = as_snapshots(np.stack([10 + gust, -y * gust], axis=1), 0.1, points)
    >>> entrainment(data, radius=1, radii=[2]).flux.sum(axis=0).round(3)
    array([ 5., 10.])
    """
    check_arguments("entrainment", radius=radius, rank=rank, radii=radii, axis=axis)
    slices = slices_of(data)
    first = slices[0]
    require_points(first, "entrainment")
    size = first.points.shape[1]
    if first.components[:size] != tuple("uvw"[:size]):
        raise DataError(
            f"{first.source}: entrainment needs the components {', '.join('uvw'[:size])}"
        )
    flat = flat_axes(first.points)
    across = [n for n in range(1, size) if not flat[n]] or [1]
    centre, sizes = _cylinders(first, across, radius, np.atleast_1d(radii), axis)
    x = cross_sections(first.points)[0]
    inward, within = _inward_mean(first.points[:, [0, *across]], x, sizes, centre)
    if not within[np.isin(sizes, [radius, *radii])].any(axis=1).all():
        raise ConfigError(
            f"radius: a cylinder leaves {first.source} at every x; lower it or `radii`"
        )
    middle = first.points.mean(axis=0)
    middle[across] = centre

    counts = [each.count for each in slices]
    mean = np.average([each.mean for each in slices], axis=0, weights=counts)
    basis = leading_modes(slices, rank, workers)
    energy = basis.singular_values**2 / basis.snapshots
    local = np.array(
        [
            inward @ (variance * np.sum(mean * mode, axis=0) * mode[across]).ravel()
            for variance, mode in zip(energy, basis.modes, strict=True)
        ]
    ).reshape(basis.rank, len(sizes), len(x))
    direct = (inward @ _transport(slices, mean, across).ravel()).reshape(len(sizes), len(x))
    lengths = np.gradient(x) if len(x) > 1 else np.ones(1)
    lengths[[0, -1]] /= 2  # the trapezoidal rule
    kept = within.any(axis=1)
    sizes, local, direct, lengths = (
        sizes[kept],
        local[:, kept],
        direct[kept],
        lengths * within[kept],
    )
    return Entrainment(
        **about(slices, energy.sum()),
        axis_y=float(middle[1]),
        axis_z=float(middle[2]) if size == 3 else None,
        main_radius=float(radius),
        radius=sizes,
        station=x,
        modes=basis.modes,
        energy=energy,
        local_flux=local,
        flux=np.sum(local * lengths, axis=-1) / lengths.sum(axis=1),
        direct_local_flux=direct,
        direct_flux=np.average(direct, axis=-1, weights=lengths),
    )


def _cylinders(
    fields: AnalysisInput,
    across: list[int],
    radius: float,
    radii: Array,
    axis: tuple[float, float] | None,
) -> tuple[Array, Array]:
    """The axis in the directions `across`, and the radii, all within the data."""
    low, high = fields.points[:, across].min(axis=0), fields.points[:, across].max(axis=0)
    margin = resolution(fields.points)
    if axis is None:
        centre = np.where(np.minimum(-low, high) + margin >= radius, 0.0, (low + high) / 2)
    else:
        centre = np.array([axis[n - 1] for n in across], dtype=float)
    place = ", ".join(f"{'xyz'[n]} = {value:g} m" for n, value in zip(across, centre, strict=True))
    room = float(np.minimum(centre - low, high - centre).min()) + margin
    for key, largest in (("radius", radius), ("radii", radii.max(initial=0))):
        if largest > room:
            raise ConfigError(
                f"{key}: a cylinder of {largest:g} m about {place} leaves {fields.source}, which "
                f"has room for {max(room - margin, 0):g} m; set `{key}` or `axis`"
            )
    if axis is None and centre.any():
        log.warning("entrainment: the axis is taken at %s; set `axis` if it lies elsewhere", place)
    others = radii if len(radii) else radius * DEFAULT_RADII
    others = others[(others <= room) & ~np.isclose(others, radius, rtol=1e-9, atol=0)]
    return centre, np.unique(np.append(others, radius))


def _inward_mean(points: Array, x: Array, radii: Array, centre: Array) -> tuple[Sparse, Array]:
    """The matrix that averages a flat (cross-stream component, point) field's inward part round
    each (radius, station) circle, and which circles lie within the outline of the points."""
    angles = 2 * np.pi * (np.arange(ANGLES) + 0.5) / ANGLES
    round_normals = np.column_stack([np.cos(angles), np.sin(angles)])
    normals = round_normals if len(centre) == 2 else np.array([[-1.0], [1.0]])
    ring, station, angle = np.indices((len(radii), len(x), len(normals))).reshape(3, -1)
    targets = np.column_stack([x[station], centre + radii[ring, None] * normals[angle]])
    onto = interpolation(points, targets)
    shares = np.full(len(targets), -1 / len(normals))
    mean = csr_array((shares, (ring * len(x) + station, np.arange(len(targets)))))
    covered = (onto.sum(axis=1) > 0) | (find_lattice(points) is not None)  # a grid's holes count
    parts = [mean @ diags_array(part) @ onto for part in normals[angle].T]
    return hstack(parts, format="csr"), covered.reshape(len(radii), len(x), -1).all(axis=2)


def _transport(slices: list[AnalysisInput], mean: Array, across: list[int]) -> Array:
    """(cross-stream component j, point) ūᵢ times the Reynolds stress uᵢ′uⱼ′, from one read."""
    total = np.zeros((len(across), mean.shape[1]))
    for each in slices:
        for _, points, chunk in read_chunks(each):
            along = np.einsum("tip,ip->tp", chunk, mean[:, points])
            total[:, points] += np.einsum("tp,tjp->jp", along, chunk[:, across])
    return np.asarray(total / sum(each.count for each in slices))
