"""One field, written in a random layout of each format, by other programs' writers where any exist.

A writer takes a folder, a field and a generator, and returns the path and the keys that read it.
"""

import json
from dataclasses import dataclass

import h5py
import numpy as np
import xarray as xr
from numpy.testing import assert_allclose
from scipy.io import savemat

from readers.forms import flow, velocity


@dataclass
class Field:
    x: np.ndarray
    y: np.ndarray
    times: np.ndarray
    names: str  # of the components

    @classmethod
    def drawn(cls, rng):
        """All sizes differ, since unnamed axes of one size are refused."""
        nx, ny, count = rng.permutation([6, 8, 11, 13])[:3]
        x, y = 0.5 + 0.25 * np.arange(nx), -0.75 + 0.25 * np.arange(ny)
        return cls(x, y, 2 + 0.25 * np.arange(count), "uvw"[: rng.integers(2, 4)])

    @property
    def grid(self):
        """x and y as (y, x)."""
        return np.meshgrid(self.x, self.y)

    @property
    def nodes(self):
        """(point, 3), with x fastest."""
        x, y = self.grid
        return np.column_stack([x.ravel(), y.ravel(), 0 * x.ravel()])

    @property
    def vectors(self):
        """(time, point, 3), with w = 0 if it has none."""
        return np.array([flow(t, self.nodes).T for t in self.times]) * [1, 1, "w" in self.names]

    @property
    def cubes(self):
        """Each component as (time, y, x)."""
        cubes = self.vectors.transpose(2, 0, 1).reshape(3, -1, len(self.y), len(self.x))
        return dict(zip(self.names, cubes, strict=False))

    @property
    def corners(self):
        """The nodes, and (cell, 4) corners, of a grid that has a cell around each point."""
        wider = Field(*(np.append(a, a[-1] + 0.25) - 0.125 for a in (self.x, self.y)), [], "")
        at = np.arange(len(wider.nodes)).reshape(len(wider.y), -1)
        sides = [at[:-1, :-1], at[:-1, 1:], at[1:, 1:], at[1:, :-1]]
        return wider.nodes, np.column_stack([side.ravel() for side in sides])

    def check(self, snapshots):
        order = np.lexsort(self.nodes.T[::-1])
        assert_allclose(snapshots.points, self.nodes[order, :2], atol=1e-6)
        expected = self.vectors[:, order].transpose(0, 2, 1)[:, : len(snapshots.mean)]
        assert len(snapshots.mean) >= len(self.names)
        assert_allclose(velocity(snapshots), expected, atol=1e-4)
        assert_allclose(snapshots.dt, 0.25)


def pick(rng, *options):
    return options[rng.integers(len(options))]


def lines(values, gap=" "):
    return "".join(gap.join(f"{v:.7e}" for v in np.ravel(row)) + "\n" for row in values)


def whole(values):
    return "".join(" ".join(map(str, np.ravel(row))) + "\n" for row in values)


def save(path, arrays, form):
    if form == "npz":
        np.savez(path.with_suffix(".npz"), **arrays)
    elif form == "mat":
        savemat(path.with_suffix(".mat"), arrays)
    elif form == "7.3":
        import hdf5storage

        hdf5storage.savemat(str(path.with_suffix(".mat")), arrays, store_python_metadata=False)
    else:
        with h5py.File(path.with_suffix(".h5"), "w") as file:
            file.update(arrays)


def cells(frames):
    column = np.empty((len(frames), 1), object)
    for number, frame in enumerate(frames):
        column[number, 0] = frame
    return column


def labelled(folder, field, rng):
    dims = ("time", "y", "x")
    axes = {"time": field.times, "x": field.x, "y": field.y}
    data = xr.Dataset({name: (dims, cube) for name, cube in field.cubes.items()}, axes)
    data = data.transpose(*rng.permutation(dims)).isel(y=slice(None, None, pick(rng, 1, -1)))
    if (form := pick(rng, "netcdf", "zarr", "apart")) == "apart":
        for name in data:
            data[name].rename(pick(rng, name, "data")).to_netcdf(folder / f"wake_{name}.nc")
    elif form == "zarr":
        data.to_zarr(folder / "a.zarr", consolidated=False, zarr_format=pick(rng, 2, 3))
    else:
        data.to_netcdf(folder / "a.nc")
    return folder, {}


def unlabelled(folder, field, rng):
    order, stem = rng.permutation(3), pick(rng, "{}", "Velocity_{}")
    arrays = {stem.format(name): cube.transpose(order) for name, cube in field.cubes.items()}
    place = pick(rng, "axes", "repeated")
    for name, axis, grid in zip("xy", (field.x, field.y), field.grid, strict=True):
        full = np.broadcast_to(grid, field.cubes["u"].shape).transpose(order)
        arrays[name] = axis if place == "axes" else full
    save(folder / "a", arrays | {"t": field.times}, pick(rng, "npz", "mat", "7.3", "h5"))
    return folder, {}


def flattened(folder, field, rng):
    order, turn = pick(rng, "C", "F"), pick(rng, np.transpose, np.asarray)
    rows = {k: np.array([each.ravel(order) for each in cube]) for k, cube in field.cubes.items()}
    place, form = pick(rng, "axes", "grid", "points", "sizes", "key"), pick(rng, "npz", "mat", "h5")
    given = {"axes": (field.x, field.y), "grid": field.grid}
    given["points"] = [each.ravel(order) for each in field.grid]
    arrays, keys = dict(zip("XY", given.get(place, ()), strict=False)), {"dt": 0.25}
    if not arrays:
        keys |= {"spacing": (0.25, 0.25), "centre": (-0.5, 0.75)}
        if place == "key" or (form, order) == ("mat", "C"):
            keys["flattened"] = {"x": len(field.x), "y": len(field.y)}
        else:
            arrays = {"nx": len(field.x), "ny": len(field.y)}
    if stacking := pick(rng, None, None, ["component", "point"], ["point", "component"]):
        together = np.stack(list(rows.values()), axis=2 - stacking.index("component"))
        rows = {"Q": together.reshape(len(field.times), -1)}
        keys["flattened"] = keys.get("flattened", {}) | {"order": stacking}
        keys["flattened"]["components"] = len(field.names)
    save(folder / "a", arrays | {name.upper(): turn(each) for name, each in rows.items()}, form)
    return folder, keys


def file_for_each_component(folder, field, rng):
    ending, stepwise = pick(rng, "npy", "mat", "csv", "txt"), rng.random() < 0.5
    name = pick(rng, "{c}_{n}", "run_{c}_{n}", "{c}/{n}") if stepwise else pick(rng, "{c}", "a_{c}")
    files = dict(zip("xy", (field.x, field.y) if stepwise else field.nodes.T, strict=False))
    for c, cube in field.cubes.items():
        steps = cube if stepwise else [cube.reshape(len(cube), -1).T]
        files |= {name.format(c=c, n=n): step for n, step in enumerate(steps)}
    for stem, values in files.items():
        path = folder / f"{stem}.{ending}"
        path.parent.mkdir(exist_ok=True)
        if ending in ("csv", "txt"):
            path.write_text(
                pick(rng, "", "Run 7\n\n") + lines(values, "," if ending == "csv" else " ")
            )
        else:
            np.save(path, values) if ending == "npy" else savemat(path, {"A": values})
    return folder, {"dt": 0.25}


def hdf5_groups(folder, field, rng):
    step = pick(rng, "step{n}/{c}", "{c}/{n:04}", "fields/{c}_{n}", "Function/{c}/{t}", None)
    arrays = {"mesh/xyz": field.nodes}
    for c, cube in field.cubes.items():
        rows = cube.reshape(len(cube), -1)
        if step is None:
            letter = "XYZ"["uvw".index(c)]
            arrays[f"FIELDS/VELO{letter}/value"] = rows.T
        for n, time in enumerate(field.times if step else []):
            arrays[step.format(c=c, n=n, t=f"{time:g}".replace(".", "_"))] = rows[n]
    if step is None and rng.random() < 0.5:  # pyLOM's vectors
        rows = field.vectors[..., : len(field.names)].reshape(len(field.times), -1)
        arrays = {"xyz": field.nodes, "F/VELOC/value": rows.T, "F/VELOC/ndim": [len(field.names)]}
    save(folder / "a", arrays, "h5")
    return folder, {"dt": 0.25}


def matlab_cells(folder, field, rng):
    frames = {name: list(cube) for name, cube in field.cubes.items()}
    grid = {name: [each] * len(field.times) for name, each in zip("xy", field.grid, strict=True)}
    form = pick(rng, "cells", "structures", "structure of cells")
    if form == "structures":
        arrays = {"piv": np.empty((1, len(field.times)), [(name, "O") for name in frames | grid])}
        for name, each in (frames | grid).items():
            arrays["piv"][name] = cells(each).T
    else:
        arrays = {name: cells(each) for name, each in frames.items()}
        arrays |= {name: cells(each) for name, each in grid.items()}
        arrays = arrays if form == "cells" else {"run": arrays}
    save(folder / "a", arrays, pick(rng, "mat", "7.3"))
    return folder, {"dt": 0.25}


def table(folder, field, rng):
    names = pick(rng, ["x", "y", "u", "v", "w"], ["Points:0", "Points:1", "U:0", "U:1", "U:2"])
    order, gap = rng.permutation(2 + len(field.names)), pick(rng, ",", ";", "\t", " ")
    for time, vectors in zip(field.times, field.vectors, strict=True):
        rows = rng.permutation(np.hstack([field.nodes[:, :2], vectors]))[:, order]
        head = gap.join(names[at] for at in order)
        (folder / f"wake_t={time:g}.csv").write_text(f"{head}\n{lines(rows, gap)}")
    return folder, {}


def tecplot(folder, field, rng):
    form = pick(rng, "POINT", "BLOCK", "cells", "cells")
    nodes, corners = field.corners
    centred = pick(rng, "[3-5]=CELLCENTERED", "NODAL,NODAL" + ",CELLCENTERED" * 3)
    later = pick(rng, "", "VARSHARELIST=([1,2]=1), CONNECTIVITYSHAREZONE=1", "D=(1,2,FECONNECT)")
    text = 'VARIABLES = "X" "Y" "U" "V" "W"\n'
    for number, (time, vectors) in enumerate(zip(field.times, field.vectors, strict=True)):
        text += f'ZONE T="plane", SOLUTIONTIME={time}\n'
        if form == "cells":
            shared = later if number else ""
            text += f"N={len(nodes)}, E={len(corners)}, ZONETYPE=FEQUADRILATERAL\n"
            text += f"DATAPACKING=BLOCK, VARLOCATION=({centred}) {shared}\n"
            text += lines(vectors.T) if shared else lines([*nodes.T[:2], *vectors.T])
            text += "" if shared else whole(corners + 1)
        else:
            rows = np.hstack([field.nodes[:, :2], vectors])
            text += f"I={len(field.x)}, J={len(field.y)}, F={form}\n"
            text += lines(rows if form == "POINT" else rows.T)
    (folder / "a.dat").write_text(text)
    return folder, {}


def probes(folder, field, rng):
    head = "".join(f"# Probe {n} ({x:g} {y:g} 0)\n" for n, (x, y, _) in enumerate(field.nodes))
    if rng.random() < 0.3:
        head = "".join(f"# {a} {lines([v])}" for a, v in zip("xyz", field.nodes.T, strict=True))
    rows = [
        f"  {time:g}  " + "  ".join(f"({lines([each]).strip()})" for each in vectors) + "\n"
        for time, vectors in zip(field.times, field.vectors, strict=True)
    ]
    restart = rng.integers(len(rows))
    for start, part in {0: rows[: restart + 1], 9: rows[restart:]}.items():
        (folder / str(start)).mkdir()
        (folder / str(start) / "U").write_text(f"{head}# Time\n{''.join(part)}")
        (folder / str(start) / "p").write_text(head)
    return folder, {}


def xdmf(folder, field, rng):
    store, stored = pick(rng, "HDF", "Binary", "XML"), {}

    def item(values):
        values, name = np.asarray(values), f"d{len(stored)}"
        stored[name], kind = values, "Float" if values.dtype.kind == "f" else "Int"
        values.tofile(folder / f"{name}.bin") if store == "Binary" else None
        text = {"HDF": f"a.h5:/{name}", "Binary": f"{name}.bin", "XML": lines(values)}[store]
        shape = " ".join(map(str, values.shape))
        return (
            f'<DataItem Dimensions="{shape}" NumberType="{kind}" Precision="8"\n'
            f'Format="{store}">{text}</DataItem>\n'
        )

    nodes, corners = field.corners
    size, centre = f'Dimensions="{len(field.y)} {len(field.x)}"/>', "Node"
    match pick(rng, "cells", "even", "axes", "curved"):
        case "cells":
            topology = (
                f'"Quadrilateral" NumberOfElements="{len(corners)}">{item(corners)}</Topology>'
            )
            geometry, centre = f'"XY">{item(nodes[:, :2])}', "Cell"
        case "even":
            topology = f'"2DCoRectMesh" {size}'
            geometry = f'"ORIGIN_DXDY">{item([field.y[0], field.x[0]])}{item([0.25, 0.25])}'
        case "axes":
            topology, geometry = f'"2DRectMesh" {size}', f'"VXVY">{item(field.x)}{item(field.y)}'
        case _:
            topology, geometry = f'"2DSMesh" {size}', f'"XYZ">{item(field.nodes)}'
    mesh = f"<Topology TopologyType={topology}\n<Geometry GeometryType={geometry}</Geometry>\n"
    shared = pick(
        rng,
        mesh,
        "<xi:include xpointer=\"xpointer(//Grid[@Name='mesh']/*)\"/>\n",
        '<Topology Reference="//Topology"/><Geometry Reference="XML">//Geometry</Geometry>\n',
    )
    vector, steps = rng.random() < 0.5, ""
    for time, vectors in zip(field.times, field.vectors[..., : len(field.names)], strict=True):
        steps += f'<Grid Name="step"><Time Value="{time}"/>\n{shared}'
        for name, values in [("U", vectors)] if vector else zip("uvw", vectors.T, strict=False):
            kind = "Vector" if vector else "Scalar"
            steps += f'<Attribute Name="{name}" AttributeType="{kind}" Center="{centre}">\n'
            steps += f"{item(values)}</Attribute>\n"
        steps += "</Grid>\n"
    (folder / "a.xdmf").write_text(
        '<Xdmf Version="3.0" xmlns:xi="http://www.w3.org/2001/XInclude"><Domain>\n'
        f'<Grid Name="mesh">{mesh}</Grid>\n<Grid GridType="Collection" CollectionType="Temporal">\n'
        f"{steps}</Grid></Domain></Xdmf>\n"
    )
    save(folder / "a", stored, "h5") if store == "HDF" else None
    return folder / "a.xdmf", {}


def cgns(folder, field, rng):
    """The tree that the CGNS library writes for a structured zone."""

    def node(parent, name, label, data=None):
        group, kind = parent.create_group(name, track_order=True), "MT"
        if data is not None:
            if isinstance(data, str):
                data = np.frombuffer(data.encode(), "i1")
            group[" data"] = data = np.asarray(data)
            kind = {"int8": "C1", "int32": "I4", "float32": "R4", "float64": "R8"}[data.dtype.name]
        for key, text, size in (("name", name, 33), ("label", label, 33), ("type", kind, 3)):
            group.attrs.create(key, text.encode(), dtype=f"S{size}")
        group.attrs["flags"] = np.int32([1])
        return group

    def words(*texts):
        return np.array([np.frombuffer(text.ljust(32).encode(), "i1") for text in texts])

    unit, size = pick(rng, ("Meter", 1), ("Millimeter", 1000))
    nx, ny, steps = len(field.x), len(field.y), [f"S{n}" for n in range(len(field.times))]
    with h5py.File(folder / "a.cgns", "w", track_order=True) as file:
        for key, text in (("name", "HDF5 MotherNode"), ("label", "Root Node of HDF5 File")):
            file.attrs.create(key, text.encode(), dtype="S33")
        file.attrs.create("type", b"MT", dtype="S3")
        file[" format"] = np.frombuffer(b"IEEE_LITTLE_32\0", "i1")
        node(file, "CGNSLibraryVersion", "CGNSLibraryVersion_t", np.float32([3.4]))
        base = node(file, "Base", "CGNSBase_t", np.int32([2, 2]))
        units = words("Kilogram", unit, "Second", "Kelvin", "Degree")
        node(base, "DimensionalUnits", "DimensionalUnits_t", units)
        clock = node(base, "Clock", "BaseIterativeData_t", np.int32([len(steps)]))
        node(clock, "TimeValues", "DataArray_t", field.times)
        zone = node(base, "Plane", "Zone_t", np.int32([[nx, ny], [nx - 1, ny - 1], [0, 0]]))
        node(zone, "ZoneType", "ZoneType_t", "Structured")
        grid = node(zone, "GridCoordinates", "GridCoordinates_t")
        for axis, values in zip("XY", field.grid, strict=True):
            node(grid, f"Coordinate{axis}", "DataArray_t", size * values)
        for number, name in enumerate(steps):
            solution = node(zone, name, "FlowSolution_t")
            for axis, cube in zip("XY", field.cubes.values(), strict=False):
                node(solution, f"Velocity{axis}", "DataArray_t", size * cube[number])
        pointers = node(zone, "ZoneIterativeData", "ZoneIterativeData_t")
        node(pointers, "FlowSolutionPointers", "DataArray_t", words(*steps))
    field.names = "uv"
    return folder, {}


def vc7(folder, field, rng):
    import lvpyio

    window, down = pick(rng, 8, 16), pick(rng, 1, -1)
    for number, time in enumerate(field.times):
        vectors = np.ma.zeros(
            field.grid[0].shape, lvpyio.vec3c if "w" in field.names else lvpyio.vec2c
        )
        for name, cube in field.cubes.items():
            vectors[name] = cube[number, ::down] / 4 * (down if name == "v" else 1)
        buffer = lvpyio.arrays_to_buffer([vectors])
        frame = buffer[0]
        frame.grid = lvpyio.Grid(window, window, window)
        frame.scales.x = lvpyio.Scale(250 / window, 1000 * field.x[0] - 125, "mm")
        frame.scales.y = lvpyio.Scale(
            down * 250 / window, 1000 * field.y[::down][0] - down * 125, "mm"
        )
        frame.scales.i = lvpyio.Scale(4, 0, "m/s")
        frame.attributes["AcqTimeSeries"] = f"{1e6 * time:.3f} µs"
        lvpyio.write_buffer(buffer, str(folder / f"B{number + 1:05}.vc7"))
    return folder, {}


def vtk_data(field, number, part=slice(None), on_cells=False):
    from vtkmodules.util.numpy_support import numpy_to_vtk
    from vtkmodules.vtkCommonCore import vtkPoints
    from vtkmodules.vtkCommonDataModel import vtkUnstructuredGrid

    nodes, corners = field.corners
    data, points = vtkUnstructuredGrid(), vtkPoints()
    points.SetData(numpy_to_vtk(nodes if on_cells else field.nodes[part], deep=True))
    data.SetPoints(points)
    for cell in corners[part] if on_cells else np.arange(data.GetNumberOfPoints())[:, None]:
        data.InsertNextCell(9 if on_cells else 1, len(cell), cell.tolist())
    array = numpy_to_vtk(field.vectors[number, part], deep=True)
    array.SetName("U")
    (data.GetCellData() if on_cells else data.GetPointData()).AddArray(array)
    return data


def write_vtk(writer, data, path):
    writer.SetInputData(data)
    writer.SetFileName(str(path))
    assert writer.Write()


def legacy_vtk(folder, field, rng):
    """With the attributes that VTK may write beside the velocity."""
    from vtkmodules import vtkCommonCore as core
    from vtkmodules.util.numpy_support import numpy_to_vtk
    from vtkmodules.vtkIOLegacy import vtkUnstructuredGridWriter

    writer, on_cells, count = vtkUnstructuredGridWriter(), rng.random() < 0.5, len(field.nodes)
    writer.SetFileType(pick(rng, 1, 2))
    writer.SetFileVersion(pick(rng, 42, 51))
    words, bits = core.vtkStringArray(), core.vtkBitArray()
    for number in range(count):
        words.InsertNextValue(pick(rng, "", "POINTS 1", "7", "long " * 20))
        bits.InsertNextValue(number % 2)
    words.SetName("remarks"), bits.SetName("parity")
    extras = {
        "SetTCoords": numpy_to_vtk(rng.random((count, 2))),
        "SetScalars": numpy_to_vtk(rng.integers(255, size=(count, 3), dtype="u1")),
        "SetTensors": numpy_to_vtk(rng.random((count, 9))),
        "SetPedigreeIds": words,
        "AddArray": pick(rng, words, bits, numpy_to_vtk(np.arange(count, dtype="i1"))),
    }
    extras = {setter: array for setter, array in extras.items() if rng.random() < 0.6}
    for number, time in enumerate(field.times):
        data = vtk_data(field, number, on_cells=on_cells)
        for setter, array in extras.items():
            getattr(data.GetCellData() if on_cells else data.GetPointData(), setter)(array)
        write_vtk(writer, data, folder / f"wake_t={time:g}.vtk")
    return folder, {}


def xml_vtk(folder, field, rng):
    from vtkmodules import vtkIOXML as xml
    from vtkmodules.vtkCommonDataModel import vtkMultiBlockDataSet
    from vtkmodules.vtkIOHDF import vtkHDFWriter

    form, on_cells = pick(rng, "vtu", "vtm", "pvtu", "parts", "vtkhdf"), rng.random() < 0.5
    cuts = [slice(0), slice(20), slice(19 + on_cells, None)]  # one is empty, and points are shared
    listed = []
    for number, time in enumerate(field.times):
        name, parts = f"w{number}.{form}", [vtk_data(field, number, c, on_cells) for c in cuts]
        if form == "vtm":
            blocks = vtkMultiBlockDataSet()
            for at, part in enumerate(parts):
                blocks.SetBlock(at, part)
            write_vtk(xml.vtkXMLMultiBlockDataWriter(), blocks, folder / name)
        elif form in ("pvtu", "parts"):
            pieces = [f"w{number}_{at}.vtu" for at in range(len(parts))]
            for piece, part in zip(pieces, parts, strict=True):
                write_vtk(xml.vtkXMLUnstructuredGridWriter(), part, folder / piece)
            if form == "parts":
                listed += [(piece, time) for piece in pieces]
                continue
            sources = "".join(f'<Piece Source="{piece}"/>' for piece in pieces)
            body = f"<PUnstructuredGrid>{sources}</PUnstructuredGrid>"
            (folder / name).write_text(f'<VTKFile type="PUnstructuredGrid">{body}</VTKFile>')
        else:
            writer = xml.vtkXMLUnstructuredGridWriter() if form == "vtu" else vtkHDFWriter()
            write_vtk(writer, vtk_data(field, number, on_cells=on_cells), folder / name)
        listed.append((name, time))
    index = "pvd" if form == "parts" else pick(rng, "pvd", "series", None)
    if index == "pvd":
        sets = "".join(f'<DataSet timestep="{t}" file="{name}"/>\n' for name, t in listed)
        (folder / "w.pvd").write_text(f"<VTKFile>\n<Collection>\n{sets}</Collection>\n</VTKFile>")
    elif index:
        files = [{"name": name, "time": time} for name, time in listed]
        (folder / f"w.{form}.series").write_text(json.dumps({"files": files}))
    return folder, {} if index else {"dt": 0.25}


def ensight(folder, field, rng):
    binary = rng.random() < 0.5
    (folder / "mesh").write_bytes(
        ensight_bytes(binary, *["C Binary"] * binary, "plane", "wake", "node id assign")
        + ensight_bytes(binary, "element id assign", "part", 1, "plane", "coordinates")
        + ensight_bytes(binary, len(field.nodes), field.nodes.T, "point", len(field.nodes))
        + ensight_bytes(binary, np.arange(len(field.nodes)) + 1)
    )
    place = pick(rng, ("node", "coordinates"), ("element", "point"))
    for number, vectors in enumerate(field.vectors):
        body = ensight_bytes(binary, "U", "part", 1, place[1], vectors.T)
        (folder / f"U{number:02}").write_bytes(body)
    (folder / "a.case").write_text(
        f"FORMAT\ntype: ensight gold\nGEOMETRY\nmodel: mesh\nVARIABLE\nvector per {place[0]}: 1 U "
        f"U**\nTIME\ntime set: 1\nnumber of steps: {len(field.times)}\nfilename start number: 0\n"
        f"filename increment: 1\ntime values:\n{whole(field.times)}"
    )
    return folder, {}


def ensight_bytes(binary, *items):
    arrays = list(map(np.ravel, items))
    if binary:
        codes = {"U": "S80", "i": "<i4", "f": "<f4"}
        return b"".join(each.astype(codes[each.dtype.kind]).tobytes() for each in arrays)
    styles = {"U": "{}\n", "i": "{:10d}\n", "f": "{:12.5e}\n"}
    return "".join(styles[each.dtype.kind].format(v) for each in arrays for v in each).encode()


WRITERS = {
    writer.__name__: writer
    for writer in (
        *(labelled, unlabelled, flattened, file_for_each_component, hdf5_groups, matlab_cells),
        *(table, tecplot, probes, xdmf, cgns, vc7, legacy_vtk, xml_vtk, ensight),
    )
}


def written(folder, form, seed):
    """The field, and the path and keys that read it."""
    rng = np.random.default_rng(seed)
    field = Field.drawn(rng)
    folder.mkdir(exist_ok=True)
    return field, *WRITERS[form](folder, field, rng)
