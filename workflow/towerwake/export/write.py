"""Export one realisation in one format."""

from pathlib import Path
from typing import TYPE_CHECKING

from towerwake.ambient.field import Ambient
from towerwake.ambient.files import open_bts
from towerwake.config.output import Hawc2Settings, VtkSettings
from towerwake.errors import ConfigError, StoreError
from towerwake.export.ambient import with_ambient
from towerwake.export.bts import write_bts
from towerwake.export.field import open_field
from towerwake.export.hawc2 import write_hawc2
from towerwake.export.names import SUFFIXES
from towerwake.export.netcdf import write_netcdf
from towerwake.export.paraview import write_vtk
from towerwake.stores.store import StrPath

if TYPE_CHECKING:
    import xarray as xr


def export_realisation(
    realisation: "StrPath | xr.Dataset",
    path: StrPath,
    ambient: StrPath | Ambient | None = None,
    hawc2: Hawc2Settings | None = None,
    vtk: VtkSettings | None = None,
) -> None:
    """Write a realisation's store, or what `realise` returns, in the format that `path` ends in.

    `.bts` is TurbSim's, `.htc` HAWC2's, `.nc` NetCDF and `.pvd` a VTK series. A format's other
    files appear beside `path`. `ambient` is a `.bts` file to which the wake's disturbance is added.
    """
    target = Path(path)
    if target.suffix not in SUFFIXES:
        raise ConfigError(f"{target}: should end in one of {', '.join(SUFFIXES)}")
    if target.is_dir():
        raise StoreError(f"{target}: is a folder, so it is not replaced")
    field = open_field(realisation)
    if ambient is not None:
        ambient = ambient if isinstance(ambient, Ambient) else open_bts(Path(ambient))
        if target.resolve() == Path(ambient.source).resolve():
            raise ConfigError(f"{target}: is the ambient file, so it is not replaced")
        field = with_ambient(field, ambient)
    match SUFFIXES[target.suffix]:
        case "bts":
            write_bts(field, target)
        case "hawc2":
            write_hawc2(field, target, hawc2 or Hawc2Settings())
        case "netcdf":
            write_netcdf(field, target)
        case "vtk":
            write_vtk(field, target, vtk or VtkSettings())
