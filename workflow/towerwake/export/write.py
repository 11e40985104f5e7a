"""Export one realisation in one format."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from towerwake.ambient.field import Ambient
from towerwake.ambient.files import open_bts
from towerwake.base.progress import log
from towerwake.config.output import (
    PLANE_FORMATS,
    Format,
    GustMode,
    Hawc2Settings,
    Sampling,
    VtkSettings,
)
from towerwake.config.site import top_of
from towerwake.errors import ConfigError, StoreError
from towerwake.export.ambient import matched, with_ambient
from towerwake.export.bts import write_bts
from towerwake.export.field import WindStream
from towerwake.export.fitting import blade_nodes, fitted
from towerwake.export.hawc2 import write_hawc2
from towerwake.export.names import SUFFIXES
from towerwake.export.netcdf import write_netcdf
from towerwake.export.notices import BYTES, size_text
from towerwake.export.paraview import write_vtk
from towerwake.export.spool import advance_series, spooled
from towerwake.export.stored import open_stored
from towerwake.export.timing import lead, travel
from towerwake.model.tower import TowerModel
from towerwake.stores.store import StrPath
from towerwake.synthesis.grid import resolve_grid
from towerwake.synthesis.realisation import description, grid_wind

if TYPE_CHECKING:
    import xarray as xr


def export_realisation(
    realisation: "StrPath | xr.Dataset | TowerModel",
    path: StrPath,
    ambient: StrPath | Ambient | None = None,
    hawc2: Hawc2Settings | None = None,
    vtk: VtkSettings | None = None,
    *,
    sampling: Sampling | None = None,
    seed: int = 0,
    index: int = 0,
    gusts: GustMode | None = None,
) -> None:
    """Write one realisation in the format that `path` ends in.

    Parameters
    ----------
    realisation : path, xarray.Dataset or TowerModel
        A realisation's store, what `realise` returns, or the model to draw it from. From a model
        only the points that the wake reaches are computed, and no store is written.
    path : path
        Ends in `.bts` for TurbSim's format, `.htc` for HAWC2's boxes, `.nc` for NetCDF or `.pvd`
        for a VTK series. A format's other files appear beside it.
    ambient : path or Ambient, optional
        A `.bts` file, or what `ambient_of` returns. The export is then ambient + wake −
        undisturbed wind, and a load code meets each gust at the same time as in the original.
    hawc2 : Hawc2Settings, optional
        The order of the boxes, and the folder in which the `.htc` block looks for them.
    vtk : VtkSettings, optional
        The time steps that a VTK series keeps.
    sampling : Sampling, optional
        For a model: the grid and the time axis, in m and s.
    seed, index : int, optional
        For a model: the study's seed and the realisation's number, as for `realise`.
    gusts : {"follow", "add"}, optional
        Whether the wake follows the gusts of `ambient`, or is only added to them. Following needs
        the model, and is the default for one.

    Examples
    --------
    >>> import tempfile
    >>> import towerwake as tw
    >>> from towerwake.config import Sampling
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     case = tw.SyntheticWake(nx=8, ny=5, steps=64, modes=4).write(Path(folder))
    ...     model = tw.learn({"cases": [case]})[19.0]
    ...     tw.export_realisation(model, Path(folder, "wind.bts"), sampling=Sampling(duration=10))
    ...     sorted(file.name for file in Path(folder).glob("wind*"))
    ['wind.bts', 'wind_InflowWind.dat']
    """
    target = Path(path)
    if target.suffix not in SUFFIXES:
        raise ConfigError(f"{target}: should end in one of {', '.join(SUFFIXES)}")
    if target.is_dir():
        raise StoreError(f"{target}: is a folder, so it is not replaced")
    if ambient is not None:
        ambient = ambient if isinstance(ambient, Ambient) else open_bts(Path(ambient))
        if target.resolve() == Path(ambient.source).resolve():
            raise ConfigError(f"{target}: is the ambient file, so it is not replaced")
    if isinstance(realisation, TowerModel):
        sampling = sampling or Sampling()
        source = _drawn(realisation, target, ambient, sampling, seed, index, gusts or "follow")
    elif sampling or seed or index or (gusts == "follow" and ambient):
        raise ConfigError(
            f"{target}: `sampling`, `seed`, `index` and `gusts: follow` make a new realisation, "
            "so give the model in place of a finished one"
        )
    else:
        source = _read(realisation, target, ambient)
    with source as field:
        match SUFFIXES[target.suffix]:
            case "bts":
                write_bts(field, target)
            case "hawc2":
                write_hawc2(field, target, hawc2 or Hawc2Settings())
            case "netcdf":
                write_netcdf(field, target)
            case "vtk":
                write_vtk(field, target, vtk or VtkSettings())


@contextmanager
def _drawn(
    model: TowerModel,
    target: Path,
    ambient: Ambient | None,
    sampling: Sampling,
    seed: int,
    index: int,
    gusts: GustMode,
) -> Iterator[WindStream]:
    name, grid = SUFFIXES[target.suffix], resolve_grid(model, sampling).ascending()
    attrs = description(model, grid, seed, index)
    field = WindStream("output", grid, attrs, grid.window, runs=lambda: iter(()))  # not yet drawn
    field, ambient, early = _timed(field, ambient, name)
    if name in PLANE_FORMATS:
        size = BYTES[name] * grid.steps * len(grid.y) * len(grid.z)
        log.info("%s: will take %s", target, size_text(size))
    steering = ambient
    if ambient is not None and grid.curtain is None:  # the gust at the plane has left the tower
        steering = ambient.advanced(grid.x[0] / ambient.frame.speed)
    nodes = blade_nodes(model, sampling) if name in PLANE_FORMATS else None
    if nodes is not None:
        grid = replace(grid, z=nodes[:, 2], curtain=nodes[:, 0])
    wind = grid_wind(model, grid, seed, index, steering, gusts)
    reach, advance = wind.reach, travel(field, name, grid.curtain) - early
    tiles = partial(wind.tiles, reach)
    with spooled(tiles, grid, reach, advance, target, sharpen=nodes is not None) as runs:
        drawn = replace(field, grid=grid, reach=reach, runs=runs)
        if nodes is not None:
            wanted = np.moveaxis(wind.wind.disturbance(nodes), -1, 0)
            advance_series(wanted, np.asarray(advance) / grid.dt, sharpen=True)
            drawn = fitted(field, drawn, nodes, wanted, top_of(model.tower))
        yield _finished(drawn, ambient, early)


@contextmanager
def _read(
    realisation: "StrPath | xr.Dataset", target: Path, ambient: Ambient | None
) -> Iterator[WindStream]:
    stored = open_stored(realisation)
    field, ambient, early = _timed(stored.field, ambient, SUFFIXES[target.suffix])
    advance = travel(field, SUFFIXES[target.suffix], field.grid.curtain) - early
    if not np.any(advance):
        yield _finished(field, ambient, early)
        return
    with spooled(lambda _: stored.tiles(), field.grid, field.reach, advance, target) as runs:
        yield _finished(replace(field, runs=runs), ambient, early)


def _timed(
    field: WindStream, ambient: Ambient | None, name: Format
) -> tuple[WindStream, Ambient | None, float]:
    """The field and the ambient on one period, and InflowWind's lead in seconds."""
    if ambient is None:
        return field, None, 0.0
    field, ambient = matched(field, ambient)
    return field, ambient, lead(field, name)


def _finished(field: WindStream, ambient: Ambient | None, early: float) -> WindStream:
    if field.grid.curtain is not None:  # its series now are those of the plane at the tower's axis
        field = replace(field, grid=replace(field.grid, x=np.zeros(1)))
    return field if ambient is None else with_ambient(field, ambient.advanced(-early))
