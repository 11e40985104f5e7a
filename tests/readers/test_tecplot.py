import numpy as np
import pytest
from numpy.testing import assert_allclose

from readers.forms import (
    FIELD,
    POINTS,
    TIMES,
    X,
    Y,
    assert_is_the_flow,
    columns,
    read,
    refusal,
    rows,
    velocity,
    write,
)

VARIABLES = 'TITLE = "A zone, I=3"\nVARIABLES = "X", "Y", "U", "V", "W"\n'
CORNERS = np.array([(x, y) for x in [*X - 0.25, 3.5] for y in [*Y - 0.1875, 0.9375]])
QUADS = "".join(f"{n} {n + 1} {n + 7} {n + 6}\n" for n in range(1, 43) if n % 6)


def block(*arrays):
    words = [f"{value:.8e}" for array in arrays for value in array]
    return "".join(" ".join(words[n : n + 4]) + "\n" for n in range(0, len(words), 4))


def blocks(time, names="xyuvw"):
    return block(*(columns(time)[name] for name in names))


def points(time):
    return rows(time, "xyuvw", " ")


def halves(time):
    lines = points(time).splitlines(keepends=True)
    zone = f"ZONE I=5, J=4, F=POINT, SOLUTIONTIME={time}\n"
    return zone + "".join(lines[:20]) + zone + "".join(lines[15:])


ZONES = {
    "point": lambda t: f'ZONE T="a", I=5, J=7, SOLUTIONTIME={t}\n{points(t)}',
    "block": lambda t: f"zone\n i=5, j=7, k=1\n datapacking=block\n solutiontime={t}\n{blocks(t)}",
    "block by default": lambda t: f"ZONE I=5, J=7, SOLUTIONTIME={t}\n{blocks(t)}",
    "decimal commas": lambda t: f"ZONE I=5 J=7 SOLUTIONTIME={t}\n{points(t)}".replace(".", ","),
    "elements": lambda t: (
        f'ZONE T="Zone"\n STRANDID=1, SOLUTIONTIME={t}\n Nodes=35, Elements=2, '
        f"ZONETYPE=FETriangle\n DATAPACKING=POINT\n DT=(DOUBLE DOUBLE DOUBLE DOUBLE DOUBLE )\n"
        f"{points(t)}1 2 6\n2 6 7\n"
    ),
    "ordered cells": lambda t: (
        f"ZONE I=6, J=8, DATAPACKING=BLOCK, VARLOCATION=([3-5]=CELLCENTERED), SOLUTIONTIME={t}\n"
        + block(*CORNERS.T)
        + blocks(t, "uvw")
    ),
    "element cells": lambda t: (
        f"ZONE N=48, E=35, F=FEBLOCK, ET=QUADRILATERAL, SOLUTIONTIME={t}\n"
        f"VARLOCATION=([3,4,5]=CELLCENTERED)\n{block(*CORNERS.T)}{blocks(t, 'uvw')}{QUADS}"
    ),
    "two zones a time": halves,
}


@pytest.mark.parametrize("form", ZONES)
def test_zones_give_the_flow_in_a_file_each_or_all_in_one(tmp_path, form):
    assert_is_the_flow(read(write(tmp_path / "many", lambda t: VARIABLES + ZONES[form](t))))
    (tmp_path / "one.dat").write_text(VARIABLES + "".join(map(ZONES[form], TIMES)))
    assert_is_the_flow(read(tmp_path / "one.dat"))


def test_zones_may_share_coordinates_and_repeat_values(tmp_path):
    x = " ".join(f"5*{value}" for value in X)
    text = f"{VARIABLES}ZONE I=5, J=7, F=BLOCK\n{x}\n{blocks(TIMES[0], 'yuvw')}"
    for time in TIMES[1:]:
        text += f"ZONE I=5, J=7, F=BLOCK, VARSHARELIST=([1,2]=1)\n{blocks(time, 'uvw')}"
    (tmp_path / "one.dat").write_text(text)
    assert_is_the_flow(read(tmp_path / "one.dat", dt=0.25))


def test_tsi_has_its_header_on_one_line_and_flags_bad_vectors(tmp_path):
    head = (
        'TITLE="E:\\5%G\\Run.vec" VARIABLES="X mm", "Y mm", "U m/s", "V m/s", "CHC", '
        'DATASETAUXDATA MicrosecondsPerDeltaT="2000.0" ZONE I=5, J=7, F=POINT\n'
    )

    def text(time):
        return head + rows(time, "xyuv1", ", ", scale=1000).replace(", 1\n", ", -1\n", 1)

    write(tmp_path, text, "Run{n:06d}.T000.D000.P000.H001.L.vec")
    assert "set `dt`" in refusal(tmp_path)
    snapshots = read(tmp_path, dt=0.25)
    assert_allclose(snapshots.points, POINTS[1:])
    assert_allclose(velocity(snapshots), FIELD[:, :2, 1:], atol=1e-5)


def test_the_same_solution_time_in_every_file_is_no_time(tmp_path):
    write(tmp_path, lambda t: f"{VARIABLES}ZONE I=5, J=7, SOLUTIONTIME=0\n{points(t)}")
    assert "set `dt`" in refusal(tmp_path)
    assert_is_the_flow(read(tmp_path, dt=0.25))


@pytest.mark.parametrize(
    ("zone", "cause"),
    [
        (f"ZONE I=5, J=7\n{points(0)[:-200]}", "claims 175 values, and has 162"),
        (f"ZONE I=5, J=6\n{points(0)}", "claims 150 values, and has 175"),
        (f"ZONE I=2000000, J=3000000\n{points(0)}", "the limit is 50,000,000"),
        ("ZONE I=5, J=7, F=BLOCK\n99999999999*0\n", "the limit is"),
        (f"ZONE I=5, J=7\n{points(0)}ZONE I=5, J=7\n", "cut off"),
    ],
    ids=["short", "long", "absurd zone", "absurd repeat", "no values"],
)
def test_a_zone_must_hold_what_it_claims(tmp_path, zone, cause):
    (tmp_path / "one.dat").write_text(VARIABLES + zone)
    message = refusal(tmp_path / "one.dat")
    assert "one.dat" in message
    assert cause in message
