import gzip
import re

import numpy as np
import pytest
from numpy.testing import assert_allclose

from readers.forms import (
    FIELD,
    POINTS,
    TIMES,
    assert_is_the_flow,
    plain,
    read,
    refusal,
    rows,
    velocity,
    write,
)

CFX = (
    "X [ m ], Y [ m ], Z [ m ], Velocity u [ m s^-1 ], Velocity v [ m s^-1 ], Velocity w [ m s^-1 ]"
)
FLUENT = ["nodenumber", *(f"{a}-coordinate" for a in "xyz"), *(f"{a}-velocity" for a in "zyx")]
STAR = '"Velocity[i] (m/s)","Velocity[j] (m/s)","Velocity[k] (m/s)","X (m)","Y (m)","Z (m)"\n'
DAVIS = '#DaVis 8.1.6 2D-vector 32 7 5 "position" "mm" "position" "mm" "velocity" "m/s"\n'


def commas(text):
    return text.replace(".", ",")


def shuffled(time):
    head, *lines = plain(time).splitlines(keepends=True)
    return head + "".join(np.random.default_rng(int(4 * time)).permutation(lines))


def two_locators(time):
    lines = rows(time, delimiter=", ").splitlines(keepends=True)
    parts = ("".join(lines[:20]), "".join(lines[15:]))
    return "".join(f"\n[Name]\nPlane\n\n[Data]\n{CFX}\n{part}" for part in parts)


PROGRAMS = {
    "cfx": lambda t: (
        f"\n[Name]\nPlane 1\n\n[Spatial Fields]\nx, y, z\n\n[Data]\n{CFX}\n"
        f"{rows(t, delimiter=', ')}\n [Faces]\n0, 1, 2, 3, 4, 5\n2, 3, 4\n"
    ),
    "cfx with two locators": two_locators,
    "cfx from a spreadsheet": lambda t: f"[Data],,,,,\n{CFX}\n{rows(t, delimiter=' ,')}",
    "cfx without its header": lambda t: rows(t, delimiter=", "),
    "fluent": lambda t: (
        ",".join(f"{name:>16}" for name in [*FLUENT, "x-coordinate"])
        + f"\n{rows(t, 'nxyzwvux', style='{:16.9E}')}"
    ),
    "fluent with blanks": lambda t: " ".join(FLUENT) + f"\n{rows(t, 'nxyzwvu', ' ', '{:16.9E}')}",
    "star-ccm+": lambda t: STAR + rows(t, "uvwxyz"),
    "paraview": lambda t: (
        '"U:0","U:1","U:2","UMean:0","UMean:1","Points:0","Points:1","Points:2"\n'
        + rows(t, "uvwn1xyz")
    ),
    "openfoam raw": lambda t: (
        f"# Ub  FACE_DATA 35\n#  x  y  z  Ub_x  Ub_y  Ub_z  \n{rows(t, delimiter=' ')}"
    ),
    "davis 10": lambda t: (
        "x [mm];y [mm];Velocity u [m/s];Velocity v [m/s];Velocity w [m/s];Velocity |V| [m/s]\n"
        + rows(t, "xyuvw1", ";", scale=1000)
    ),
    "a magnitude and a temperature": lambda t: "x,y,U,T,u,v,w\n" + rows(t, "xy1nuvw"),
}
SAVED = {
    "byte-order mark": lambda t: plain(t).encode("utf-8-sig"),
    "utf-16": lambda t: plain(t).encode("utf-16"),
    "utf-16 without a mark": lambda t: plain(t).encode("utf-16-be"),
    "code page": lambda t: f"Kanal Süd, 20 °C\n{plain(t)}".encode("cp1252"),
    "micrometres in a code page": lambda t: (
        "x [µm],y [µm],u,v,w\n" + rows(t, "xyuvw", scale=1e6)
    ).encode("cp1252"),
    "crlf": lambda t: plain(t).replace("\n", "\r\n"),
    "cr": lambda t: plain(t).replace("\n", "\r"),
    "decimal commas": lambda t: commas(plain(t).replace(",", ";")),
    "decimal commas and tabs": lambda t: commas(plain(t).replace(",", "\t")),
    "decimal commas and blanks": lambda t: commas(plain(t).replace(",", " ")),
    "quoted decimal commas": lambda t: (
        "x,y,z,u,v,w\n" + commas(rows(t, delimiter="|", style='"{:.7f}"')).replace("|", ",")
    ),
    "thousands": lambda t: "x [mm];y [mm];u;v;w\n" + rows(t, "xyuvw", ";", "{:,.7f}", 1000),
    "capitals": lambda t: plain(t).upper(),
    "blank lines": lambda t: "\n\n" + plain(t).replace("\n", "\n\n"),
    "empty rows": lambda t: plain(t).replace("\n", "\n,,,,,\n", 3),
    "title": lambda t: "Wake, run 7\n2024, 5, 17\n" + plain(t),
    "footer": lambda t: plain(t) + "End of export\n",
    "comments": lambda t: plain(t).replace("\n", "\n# 3 of 7\n", 2),
    "row of units": lambda t: "x,y,u,v,w\nmm,mm,m/s,m/s,m/s\n" + rows(t, "xyuvw", scale=1000),
    "units after blanks": lambda t: (
        "x [mm] y [mm] u [m/s] v [m/s] w [m/s]\n" + rows(t, "xyuvw", " ", scale=1000)
    ),
    "units as suffixes": lambda t: "x_mm,y_mm,u_mps,v_mps,w_mps\n" + rows(t, "xyuvw", scale=1000),
    "units twice": lambda t: (
        "x [mm],y [mm],u,v,w\nmm,mm,m/s,m/s,-\n" + rows(t, "xyuvw", scale=1000)
    ),
    "empty mask": lambda t: "x,y,u,v,w,sig2noise,mask\n" + rows(t, "xyuvw1").replace("\n", ",\n"),
    "closing delimiter": lambda t: plain(t).replace("\n", ",\n"),
    "no last line break": lambda t: plain(t).rstrip() if t > 3 else plain(t),
    "column of text": lambda t: plain(t).replace("\n", ",inlet\n").replace("inlet", "zone", 1),
    "fortran exponents": lambda t: plain(t).replace("e", "D"),
    "minus signs": lambda t: plain(t).replace("-", "−"),
    "shuffled rows": shuffled,
    "shuffled columns": lambda t: "w,y,u,x,v\n" + rows(t, "wyuxv"),
    "repeated points": lambda t: plain(t) + "".join(rows(t).splitlines(keepends=True)[:4]),
    "gzip": lambda t: gzip.compress(plain(t).encode()),
}


@pytest.mark.parametrize("form", [*PROGRAMS, *SAVED])
def test_a_table_gives_the_flow_however_it_was_saved(tmp_path, form):
    assert_is_the_flow(read(write(tmp_path, (PROGRAMS | SAVED)[form], "export{n}"), dt=0.25))


@pytest.mark.parametrize(
    "head", [DAVIS, "Run 7\n" + DAVIS, '"' + DAVIS.replace('"', '""')[:-1] + '"\t\t\t\n']
)
def test_davis_has_decimal_commas_millimetres_and_zeros_for_masked_vectors(tmp_path, head):
    def text(time):
        first, *others = commas(rows(time, "xyuv", "\t", "{:.6f}", 1000)).splitlines(keepends=True)
        return head + "\t".join([*first.split("\t")[:2], "0", "-0\n"]) + "".join(others)

    snapshots = read(write(tmp_path, text, "B{n:05d}.txt"), dt=0.25)
    assert_allclose(snapshots.points, POINTS[1:])
    assert_allclose(velocity(snapshots), FIELD[:, :2, 1:], atol=1e-5)
    assert len(read(tmp_path, dt=0.25, mask_zeros=False).points) == len(POINTS)


def test_an_empty_column_of_w_leaves_two_components(tmp_path):
    write(tmp_path, lambda t: "x,y,u,v,w\n" + rows(t, "xyuv").replace("\n", ",\n"))
    assert_is_the_flow(read(tmp_path, dt=0.25), components=2)


def test_an_empty_column_of_v_is_not_called_a_mask(tmp_path):
    write(tmp_path, lambda t: "x,y,u,v\n" + rows(t, "xyu").replace("\n", ",\n"))
    assert "holds values for u only" in refusal(tmp_path, dt=0.25)


def test_a_row_without_a_time_is_named(tmp_path):
    (tmp_path / "all.csv").write_text("Time,x,y,u,v\n" + rows(1, "txyuv") + ",0,0,1,1\n")
    assert "row 36 has no number in 'Time'" in refusal(tmp_path)


def test_openpiv_in_pixels_needs_their_size(tmp_path):
    write(tmp_path, lambda t: rows(t, "xyuvn", " ", scale=128), "pair{n}.vec")
    assert "`units.length` and `units.velocity`" in refusal(tmp_path, dt=0.25)
    units = {"length": 1 / 128, "velocity": 1}
    assert_is_the_flow(read(tmp_path, dt=0.25, units=units), components=2)


def test_the_mask_column_of_openpiv_masks_points(tmp_path):
    def text(time):
        body = rows(time, "xyuv", "\t").replace("\n", "\t0\t0\n").replace("0\t0\n", "0\t1\n", 1)
        return "# x\ty\tu\tv\tflags\tmask\n" + body

    assert_allclose(read(write(tmp_path, text), dt=0.25).points, POINTS[1:])


@pytest.mark.parametrize("by_point", [False, True])
def test_one_long_table_is_split_by_its_time_column(tmp_path, by_point):
    lines = np.array([rows(time, "txyuvw").splitlines(keepends=True) for time in TIMES])
    body = "".join((lines.T if by_point else lines).ravel())
    (tmp_path / "all.csv").write_text("Time [s],x,y,u,v,w\n" + body)
    assert_is_the_flow(read(tmp_path / "all.csv"))


def test_a_time_column_orders_files_whatever_their_names(tmp_path):
    times = np.random.default_rng(0).permutation(TIMES)
    assert_is_the_flow(
        read(write(tmp_path, lambda t: "Time,x,y,u,v,w\n" + rows(t, "txyuvw"), times=times))
    )


def test_snapshots_stacked_without_times_are_not_averaged(tmp_path):
    (tmp_path / "all.csv").write_text("x,y,z,u,v,w\n" + "".join(map(rows, TIMES)))
    assert "`names.time`" in refusal(tmp_path / "all.csv", dt=0.25)


def test_names_and_units_override_what_is_found(tmp_path):
    write(tmp_path, lambda t: "a [m],b [m],p,q,u,v\n" + rows(t, "xyuv11", scale=100))
    names = {"x": "A", "y": "b [m]", "u": "p", "v": "4"}
    assert_is_the_flow(read(tmp_path, dt=0.25, names=names, units={"length": "cm"}), components=2)


def test_five_unnamed_columns_are_ambiguous_until_they_are_numbered(tmp_path):
    write(tmp_path, lambda t: rows(t, "xyuvw", " "))
    assert "`names`" in refusal(tmp_path, dt=0.25)
    assert_is_the_flow(read(tmp_path, dt=0.25, names={k: n + 1 for n, k in enumerate("xyuvw")}))


def test_millimetres_that_are_not_stated_are_not_taken_as_metres(tmp_path):
    write(tmp_path, lambda t: "x,y,u,v,w\n" + rows(t, "xyuvw", scale=1000))
    assert "`units.length`" in refusal(tmp_path, dt=0.25)
    assert_is_the_flow(read(tmp_path, dt=0.25, units={"length": "mm"}))


def test_threads_give_the_same_matrix(tmp_path):
    one, three = (read(write(tmp_path, shuffled), dt=0.25, threads=n) for n in (1, 3))
    assert_allclose(one.fluctuation, three.fluctuation, atol=1e-6)


DAMAGE = {
    "cut between rows": (lambda s: "".join(s.splitlines(keepends=True)[:20]), "cut off"),
    "cut in a row": (lambda s: s[:-40], "cut off"),
    "cut in the last number": (lambda s: s[:-8], "cut off"),
    "cut after the header": (lambda s: s[:12], "no rows"),
    "empty": (lambda s: "", "empty"),
    "zero bytes": (lambda s: s[:900] + "\0" * 99 + s[999:], "zero bytes"),
    "moved point": (lambda s: s.replace("2.50000000e-01", "2.60000000e-01", 1), "grid has changed"),
    "no w": (lambda s: s.replace("w", "p"), "components u, v,"),
    "no v": (lambda s: s.replace("v,w", "p,q"), "names.v"),
    "two u": (lambda s: s.replace("z", "u"), "two columns"),
    "infinity": (lambda s: re.sub(r"[^,]*\n$", "inf\n", s), "infinite"),
    "overflow": (lambda s: re.sub(r"[^,]*\n$", "*****\n", s), r"line 36: '\*+' is not a number"),
    "spreadsheet error": (lambda s: s.replace("2.50000000e-01", "#DIV/0!", 1), "line 2: '#DIV/0!'"),
    "words in the first row": (lambda s: s.replace("\n", "\n1,a,b,c,d,e\n", 1), "line 2: 'a'"),
    "lost cell": (lambda s: s.replace("0.00000000e+00,", "", 2), "values"),
    "extra cell": (lambda s: s[:-1] + ",1\n", "line 36 has 7 values"),
    "commas for both": (commas, "semicolons"),
    "mixed marks": (
        lambda s: s.replace(",", ";").replace("2.5", "2,5", 1)[:-15] + "1,234\n",
        "'1,234' is ambiguous",
    ),
}


@pytest.mark.parametrize("damage", DAMAGE)
def test_a_damaged_file_is_named_with_its_cause(tmp_path, damage):
    change, cause = DAMAGE[damage]
    write(tmp_path, lambda t: change(plain(t)) if t == TIMES[6] else plain(t))
    message = refusal(tmp_path, dt=0.25, threads=2)
    assert message.startswith(str(tmp_path / "step7.csv"))
    assert re.search(cause, message)


def test_a_row_count_in_the_header_must_hold(tmp_path):
    write(
        tmp_path,
        lambda t: f"# U POINT_DATA {10**15}\n# x y z U_x U_y U_z\n" + rows(t, delimiter=" "),
    )
    assert "claims 1,000,000,000,000,000 rows" in refusal(tmp_path, dt=0.25)
