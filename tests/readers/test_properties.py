"""Each text parser gives back what was written, and refuses mangled text at worst."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from towerwake.config import Reading
from towerwake.errors import DataError
from towerwake.readers import open_record

HEADS = {
    "table": "{names}\n",
    "cfx": "\n[Name]\nPlane\n\n[Data]\n{names}\n",
    "raw": "# U POINT_DATA {count}\n# {names}\n",
    "bare": "",
    "openpiv": "# x y u v\n",
    "davis": '#DaVis 8.1 2D-vector 32 {count} 1 "position" "m" "position" "m" "velocity" "m/s"\n',
    "tecplot": 'VARIABLES = "x" "y" "u" "v"\nZONE I={count}, F=POINT\n',
    "tecplot block": 'VARIABLES = "x" "y" "u" "v"\nZONE I={count}, F=BLOCK\n',
    "vtk": "# vtk DataFile Version 2.0\nplane\nASCII\nDATASET POLYDATA\nPOINTS {count} double\n",
}
SPEEDS = st.floats(-300, 300, allow_subnormal=False, width=32).filter(lambda v: abs(v) > 1e-3)
PIECES = [
    b"",
    b"\n",
    b",",
    b";",
    b" ",
    b'"',
    b"-",
    b"e",
    b"9" * 30,
    b"*",
    b"\0",
    b"\xff",
    b"[",
    b"=",
]
PIECES += [b"nan", b"inf", b"#", b"\r", b"\nZONE\n", b"\n[Data]\n", b"\t", b"."]


@st.composite
def files(draw, form):
    """The bytes of a file, and its (point, x y u v) values."""
    speeds = np.array(draw(st.lists(st.tuples(SPEEDS, SPEEDS), min_size=2, max_size=12)))
    x = 0.3 * np.array(draw(st.permutations(range(len(speeds)))))
    values = np.column_stack([x, -x * x, speeds])
    dialects = [(" ", "."), ("\t", "."), ("\t", ","), ("   ", ",")]
    if form == "vtk":
        dialects = [(" ", "."), ("\n", ".")]
    elif form != "openpiv":
        dialects += [(",", "."), (", ", "."), (";", "."), (";", ",")]
    delimiter, mark = draw(st.sampled_from(dialects))
    style = draw(st.sampled_from(["{:.9g}", "{:.8e}", "{:+.8E}", "{:18.11f}"]))
    table = values.T if form == "tecplot block" else values
    body = "".join(
        delimiter.join(style.format(v).replace(".", mark) for v in row) + "\n" for row in table
    )
    if form == "vtk":
        points = delimiter.join(map(style.format, np.pad(values[:, :2], [(0, 0), (0, 1)]).flat))
        field = f"POINT_DATA {len(x)}\nFIELD attributes 1\nU 2 {len(x)} double"
        body = f"{points}\n{field}\n{delimiter.join(map(style.format, speeds.flat))}\n"
    text = HEADS[form].format(names=delimiter.join("xyuv"), count=len(values)) + body
    text = text.replace("\n", draw(st.sampled_from(["\n", "\r\n"])))
    return text.encode(draw(st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]))), values


def parsed(folder, data):
    (folder / "file").write_bytes(data)
    record = open_record(str(folder / "file"), Reading(diameter=1))
    return np.column_stack([record.points[:, :2], next(record.batches(range(1)))[0].T])


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("properties")


@pytest.mark.parametrize("form", HEADS)
@given(data=st.data())
def test_what_is_written_is_read_back(folder, form, data):
    text, values = data.draw(files(form))
    assert_allclose(parsed(folder, text), values, rtol=1e-6, atol=1e-9)


@pytest.mark.parametrize("form", HEADS)
@settings(max_examples=50)
@given(data=st.data())
def test_mangled_text_is_read_or_refused_in_one_line(folder, form, data):
    text = bytearray(data.draw(files(form))[0])
    for _ in range(data.draw(st.integers(1, 3))):
        start = data.draw(st.integers(0, len(text)))
        length = data.draw(st.sampled_from([0, 1, 7, len(text)]))
        text[start : start + length] = data.draw(st.sampled_from(PIECES))
    try:
        outcome = parsed(folder, bytes(text))
    except DataError as error:
        outcome = str(error)
    if isinstance(outcome, str):
        assert outcome.startswith(str(folder / "file"))
        assert len(outcome.splitlines()) == 1
    else:
        assert np.isfinite(outcome[:, :2]).all()
