"""Write a VTK time series: a `.pvd` index, and a rectilinear `.vtr` file for each step."""

import struct
from math import ceil
from pathlib import Path
from xml.sax.saxutils import quoteattr

import numpy as np

from towerwake.base.arrays import Array
from towerwake.config.output import VtkSettings
from towerwake.errors import StoreError
from towerwake.export.field import WindStream
from towerwake.export.names import VTK_FOLDER, beside
from towerwake.stores.store import require_space, staged
from towerwake.synthesis.grid import Grid


def write_vtk(field: WindStream, path: Path, settings: VtkSettings) -> None:
    grid, folder = field.grid, beside(path, VTK_FOLDER)
    if folder.exists() and not _holds_only_steps(folder):
        raise StoreError(f"{folder}: exists and is not a VTK series, so it is not replaced")
    last = grid.steps if settings.duration is None else ceil(settings.duration / grid.dt - 1e-6)
    kept = range(0, int(np.clip(last, 1, grid.steps)), settings.stride)
    require_space(path, 12 * len(kept) * int(np.prod(grid.shape[1:])), "raise `output.vtk.stride`")
    head, entries = _head(grid), []
    with staged(path) as index, staged(folder) as new:
        new.mkdir()
        for times, values in field.whole():
            for step in filter(kept.__contains__, range(times.start, times.stop)):
                name = f"{step:06d}.vtr"
                vectors = np.stack(list(values[:, step - times.start]), axis=-1, dtype="<f4")
                (new / name).write_bytes(head + _raw(vectors) + b"\n</AppendedData>\n</VTKFile>\n")
                file = quoteattr(f"{folder.name}/{name}")
                entries.append(f'<DataSet timestep="{step * grid.dt:.12g}" file={file}/>\n')
            if times.stop > kept[-1]:
                break
        index.write_text(
            '<?xml version="1.0" encoding="UTF-8"?>\n<VTKFile type="Collection" version="1.0">\n'
            f"<Collection>\n{''.join(entries)}</Collection>\n</VTKFile>\n",
            encoding="utf-8",
        )


def _head(grid: Grid) -> bytes:
    """All that comes before a step's velocity."""
    axes = [_raw(axis.astype("<f8")) for axis in (grid.x, grid.y, grid.z)]
    x, y, z, velocity = np.cumsum([0, *map(len, axes)])
    extent = f"0 {len(grid.x) - 1} 0 {len(grid.y) - 1} 0 {len(grid.z) - 1}"
    return (
        f"""\
<?xml version="1.0"?>
<VTKFile type="RectilinearGrid" version="1.0" byte_order="LittleEndian" header_type="UInt64">
<RectilinearGrid WholeExtent="{extent}">
<Piece Extent="{extent}">
<PointData Vectors="velocity">
<DataArray type="Float32" Name="velocity" NumberOfComponents="3" format="appended" \
offset="{velocity}"/>
</PointData>
<Coordinates>
<DataArray type="Float64" Name="x" format="appended" offset="{x}"/>
<DataArray type="Float64" Name="y" format="appended" offset="{y}"/>
<DataArray type="Float64" Name="z" format="appended" offset="{z}"/>
</Coordinates>
</Piece>
</RectilinearGrid>
<AppendedData encoding="raw">
_""".encode()
        + b"".join(axes)
    )


def _raw(values: Array) -> bytes:
    return struct.pack("<Q", values.nbytes) + values.tobytes()


def _holds_only_steps(folder: Path) -> bool:
    return folder.is_dir() and all(
        entry.name == ".snakemake_timestamp" or (entry.suffix == ".vtr" and entry.stem.isdigit())
        for entry in folder.iterdir()
    )
