"""Records on which an analysis would mislead."""

import numpy as np
import pytest
import yaml
from matplotlib.figure import Figure

from towerwake import ingest, ingest_case, load_config
from towerwake.analysis import analyse, as_snapshots, entrainment, phase_average
from towerwake.config import Reading
from towerwake.errors import ConfigError, DataError
from towerwake.report.planes import draw_plane
from towerwake.report.records import record_sections
from towerwake.snapshots.description import describe
from towerwake.stores.layout import Layout

TIME = 2.0 * np.arange(50)
ALONG, ACROSS = np.mgrid[25:625:25.0, -150:175:25.0].reshape(2, -1)
CORE = np.exp(-((ACROSS / 60) ** 2))
PHASE = 2 * np.pi * 0.04 * (TIME[:, None] - ALONG / 5.6)
U, V = 8 - CORE * (3.2 - 0.016 * ACROSS * np.sin(PHASE + 0.8)), 0.72 * CORE * np.cos(PHASE)
EDGE = np.exp(-((50 / 60) ** 2))
FLUX = -(8 - 3.2 * EDGE) * 0.8 * EDGE * 0.72 * EDGE * np.sin(0.8) / 2  # −ū·u′v′ at y = 50 m
ENTRIES = [
    {"name": "flux", "case": "case", "method": "entrainment", "rank": 2},
    {"name": "phase", "case": "case", "method": "phase_average", "period": 25, "harmonics": 2},
]


def turned(folder, degrees, vertical=False):
    """The case of a plane along a wind that blows at this angle to x."""
    turn, path = np.exp(1j * np.radians(degrees)), str(folder / "plane.npz")
    place, flow = (
        turn * (ALONG + 1j * ACROSS * (not vertical)),
        turn * (U + 1j * V * (not vertical)),
    )
    arrays = {"x": place.real, "y": place.imag, "u": flow.real, "v": flow.imag}
    np.savez(path, time=TIME, **arrays, **{"z": ACROSS + 190, "w": V} if vertical else {})
    record = {"volume": path} if vertical else {"slices": [{"z": 90, "path": path}]}
    return {"name": "case", "wind_speed": 8, "diameter": 100, **record}


def analysed(case, number):
    study = load_config({"cases": [case], "analyses": ENTRIES})
    return analyse(study.analyses[number], study.cases[0], ingest_case(study.cases[0]))


def main_flux(result):
    return result.direct_flux[result.radius == 50]


@pytest.mark.parametrize(
    ("degrees", "vertical"), [(30, False), (-107, False), (180, False), (30, True), (-12.34, True)]
)
def test_an_oblique_wind_is_refused_until_downwind_gives_its_angle(tmp_path, degrees, vertical):
    case = turned(tmp_path, degrees, vertical)
    for number in (0, 1):
        with pytest.raises(DataError, match=f"set `downwind: {round(degrees, 1):g}`"):
            analysed(case, number)
    printed = yaml.safe_load(describe(str(tmp_path), {"diameter": 100}).split("\n\n")[1])["cases"][
        0
    ]
    assert printed["wind_speed"] == pytest.approx(8, rel=0.01)
    assert main_flux(analysed(printed, 0)) == pytest.approx(FLUX, rel=0.01)
    assert analysed(printed, 1).near_wake_end is None


def test_an_angle_counts_about_the_vertical_and_from_the_records_x(tmp_path, caplog):
    turn = np.exp(1j * np.radians(200))
    place, flow = turn * (ALONG + 1j * ACROSS), turn * (U + 1j * V)
    np.savez(tmp_path / "a.npz", t=TIME, x=place.real, z=-place.imag, u=flow.real, w=-flow.imag)
    ingest(tmp_path, Reading(diameter=100, vertical="y", downwind="-x"))
    assert "`downwind: -160`" in caplog.text
    snapshots = ingest(tmp_path, Reading(diameter=100, vertical="y", downwind=-160))
    assert main_flux(entrainment(snapshots, radius=50)) == pytest.approx(FLUX, rel=1e-3)


def test_circles_beyond_the_outline_of_a_turned_grid_do_not_count():
    grid = (ALONG + 1j * ACROSS) * np.exp(0.3j)
    gust = np.cos(2 * np.pi * np.arange(8) / 8)[:, None] + 0 * ALONG
    flow = np.stack([10 + gust, -grid.imag * gust], axis=1)
    data = as_snapshots(flow, 1, np.column_stack([grid.real, grid.imag]))
    assert main_flux(entrainment(data, radius=50, axis=(0, 0))) == pytest.approx(10 * 50 / 2)


def test_an_oblique_plane_that_is_kept_as_it_is_gets_one_line(tmp_path):
    with pytest.raises(DataError, match="oblique to the axes"):
        analysed(turned(tmp_path, 30, vertical=True) | {"downwind": 0}, 0)


@pytest.mark.parametrize("options", [{}, {"harmonics": 3}, {"rank": 150}])
def test_the_noise_floor_is_no_part_of_the_coherent_energy(grid, options):
    points, t = grid(np.linspace(60, 560, 51), np.linspace(-100, 100, 15)), 0.1 * np.arange(200)
    x, y = points.T
    tips = 1.5 * np.exp(-(x - 60) / 80 - ((np.abs(y) - 50) / 20) ** 2)
    phase = 2 * np.pi * (3 * t[:, None] / 5 - x / 40)
    flow = np.stack([8 + tips * np.sin(phase), tips * np.cos(phase)], axis=1)
    flow += 0.4 * np.random.default_rng(1).standard_normal(flow.shape)
    result = phase_average(as_snapshots(flow, 0.1, points), period=5, **options)
    coherent = np.mean(tips**2)
    assert result.coherent_fraction == pytest.approx(coherent / (coherent + 0.32), abs=0.005)
    assert result.near_wake_end == pytest.approx(60 - 40 * np.log(0.03), abs=15)
    assert bool(result.warnings) == ("harmonics" not in options)


def test_turbulence_of_a_red_spectrum_has_no_coherent_part():
    white = np.fft.rfft(np.random.default_rng(0).standard_normal((400, 600)), axis=0)
    red = np.fft.irfft(white / np.hypot(np.arange(201), 40)[:, None], axis=0)
    result = phase_average(red, period=20, harmonics=3)
    assert result.noise_floor > 0.02
    assert result.coherent_fraction < 0.1 * result.noise_floor


def test_a_default_period_that_is_a_drift_is_named_as_such():
    with pytest.raises(ConfigError, match=r"leading POD mode.*set `period`, perhaps to the 25 s"):
        phase_average(U + 0.1 * TIME[:, None], 2.0)
    assert "fewer than two periods" in phase_average(U, 2.0, period=80).warnings[0]


@pytest.mark.parametrize(("nearest", "solid"), [(0.0, False), (0.5, True)])
def test_the_tower_is_never_painted_over_vectors(grid, nearest, solid):
    axes, points = Figure().subplots(), grid(nearest + np.linspace(0, 0.3, 4), [0, 0.1, 0.2])
    draw_plane(axes, points, points[:, 0], 0.5)
    assert [disc.get_fill() for disc in axes.patches] == [solid]


def test_the_report_names_flow_inside_the_tower_and_what_reading_warned_of(tmp_path):
    case = turned(tmp_path, 30) | {"diameter": 2000}
    study = load_config({"cases": [case], "output": {"realisations": 0}})
    layout = Layout(str(tmp_path / "results"))
    ingest(tmp_path / "plane.npz", study.cases[0].reading, 90, layout.snapshots("case", "z90"))
    oblique, inside = record_sections(study, layout)[0].warnings
    assert "30° off" in oblique
    assert "inside the tower" in inside
    assert "`centre`" in inside
