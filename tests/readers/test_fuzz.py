"""Random damage to the binary forms that our own code walks through."""

import h5py
import hdf5storage
import numpy as np
import pytest

from readers.forms import CUBE, POINTS, TIMES, X, Y, assert_is_the_flow, flow, read, write
from towerwake.errors import DataError


def is_refused(path, **keys):
    """Whether the record is refused. A refusal is one line, which blames the file."""
    try:
        assert_is_the_flow(read(path, dt=0.25, **keys), 2)
    except DataError as error:
        message = str(error)
    else:
        return False
    assert message.startswith(str(path))
    assert "\n" not in message
    assert "unexpected" not in message
    return True


def binary_vtk(time):
    """The words and the values of a file, by turns."""
    points, vectors = np.pad(POINTS, [(0, 0), (0, 1)]), flow(time).T * [1, 1, np.nan]
    return [
        b"# vtk DataFile Version 3.0\nplane\nBINARY\nDATASET POLYDATA\nPOINTS 35 double\n",
        points.astype(">f8").tobytes(),
        b"\nPOLYGONS 1 4\n",
        np.array([3, 0, 1, 5], ">i4").tobytes(),
        b"\nPOINT_DATA 35\nFIELD attributes 2\nUx 1 35 float\n",
        vectors[:, 0].astype(">f4").tobytes(),
        b"\nUy 1 35 float\n",
        vectors[:, 1].astype(">f4").tobytes(),
    ]


def test_a_spoilt_binary_legacy_file_is_refused_or_read_right(tmp_path):
    write(tmp_path, lambda time: b"".join(binary_vtk(time)), "a{n}.vtk")
    assert not is_refused(tmp_path)
    rng, refused = np.random.default_rng(0), 0
    for _ in range(100):
        parts = binary_vtk(TIMES[1])
        words = parts[at := 2 * rng.integers(4)]
        cut = rng.integers(1, len(words) - 1)
        parts[at] = words[:cut] + rng.bytes(rng.integers(2)) + words[cut + rng.integers(2) :]
        data = b"".join(parts)
        (tmp_path / "a2.vtk").write_bytes(data[: rng.integers(len(data))] if cut % 4 == 0 else data)
        refused += is_refused(tmp_path)
    assert refused > 40


def spoil(file, rng):
    """Change the structure of one node. A changed value would be other data."""
    names = []
    file.visit(names.append)
    node = file[name := rng.choice([each for each in names if each != "#refs#"])]
    match rng.integers(5):
        case 0 if node.attrs:
            del node.attrs[rng.choice(list(node.attrs))]
        case 1:
            node.attrs["MATLAB_class"] = rng.choice([b"cell", b"struct", b"char", b"table"])
        case 2 if isinstance(node, h5py.Dataset) and h5py.check_ref_dtype(node.dtype):
            node[...] = np.full(node.shape, rng.choice([node.ref, h5py.Reference()]))
        case 3:
            del file[name]
            file[name] = [h5py.SoftLink("/"), h5py.SoftLink("/none"), h5py.Empty("f8"), b"a"][
                rng.integers(4)
            ]
        case _:
            file[f"{name}_again"] = node.parent


@pytest.mark.parametrize("form", ["arrays", "cells"])
def test_a_spoilt_matlab_7_3_file_is_refused_or_read_right(tmp_path, form):
    u, v = (list(cube) if form == "cells" else cube for cube in CUBE[:2])
    contents = {"x": X, "y": Y, "u": u, "v": v, "run": {"title": "wake", "notes": ["a", 1.0]}}
    path, rng = tmp_path / "a.mat", np.random.default_rng(0)
    hdf5storage.savemat(str(path), contents, store_python_metadata=False)
    sound, refused = path.read_bytes(), 0
    assert not is_refused(path)
    for _ in range(40):
        path = tmp_path / f"{rng.integers(2**40)}.mat"
        path.write_bytes(sound)
        with h5py.File(path, "r+") as file:
            spoil(file, rng)
        refused += is_refused(path)
    assert refused
