"""Copies of real OpenFAST decks, read back by openfast-io and by `load_turbine`."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from openfast_io.FAST_reader import InputReader_OpenFAST

import towerwake as tw
from decks import needs_openfast, run_program, write_deck
from support import SHARED, needs_shared, snakemake
from towerwake.ambient.turbsim import read_header
from towerwake.config import Pose, Sampling, WindProfile
from towerwake.openfast.output import read_output
from towerwake.turbine.deck_file import DeckFile
from towerwake.turbine.defaults import with_turbine

CASE = {"name": "a", "wind_speed": 19, "diameter": 5, "slices": [{"z": 0, "path": "a.nc"}]}
ROTOR = {"y": [-66, 0, 66], "z": [15, 85, 155], "duration": 20, "dt": 0.1}


@pytest.fixture
def deck(tmp_path):
    return write_deck(tmp_path / "my deck", (5, 0)).parent


@pytest.fixture(scope="module")
def field(wake_model):
    model = tw.build_model([wake_model], 20, wind=WindProfile(reference_height=90))
    return tw.realise(model, Sampling(x=15, **ROTOR))


def contents(folder):
    return {file: file.read_bytes() for file in folder.rglob("*") if file.is_file()}


@pytest.mark.parametrize(("name", "wind_type"), [("a.bts", 3), ("a.htc", 5)])
def test_openfast_io_reads_the_copy_with_its_pose_and_wind(deck, field, tmp_path, name, wind_type):
    before = contents(deck)
    tw.export_realisation(field, wind := tmp_path / "out" / name)
    fst = tw.write_openfast_deck(deck / "small.fst", wind, Pose(yaw=200, pitch=80, azimuth=-190))
    reader = InputReader_OpenFAST()
    reader.FAST_directory, reader.FAST_InputFile = str(fst.parent), fst.name
    reader.read_MainInput()
    reader.read_ElastoDyn(str(fst.parent / reader.fst_vt["Fst"]["EDFile"]))
    reader.read_InflowWind()
    found = reader.fst_vt
    assert (found["Fst"]["TMax"], found["InflowWind"]["WindType"]) == (20, wind_type)
    posed = [found["ElastoDyn"][key] for key in ("NacYaw", "BlPitch1", "BlPitch3", "Azimuth")]
    assert posed == [-160, 80, 80, 170]
    assert contents(deck) == before


@needs_shared
def test_a_running_deck_of_version_3_5_is_parked_and_keeps_its_turbine(field, tmp_path):
    tw.export_realisation(field.assign_attrs(periodic=0), wind := tmp_path / "out" / "a.bts")
    original = tw.load_turbine(SHARED / "public" / "nrel5mw" / "v3.5" / "Main_Onshore.fst")
    main = DeckFile(fst := tw.write_openfast_deck(original, wind))
    structure, aero = main.open("EDFile"), main.open("AeroFile")
    assert [aero.number(key) for key in ("WakeMod", "AFAeroMod", "TwrPotent")] == [0, 1, 0]
    assert not any([aero.is_on("TwrAero"), structure.is_on("GenDOF"), structure.is_on("YawDOF")])
    assert (main.number("CompServo"), structure.number("RotSpeed")) == (0, 0)
    assert structure.is_on("TwFADOF1")
    assert structure.open("TwrFile").has("NTwInpSt")
    # InflowWind starts 66 m / (20 m/s) into the file's 19.9 s, and a blade may bend upwind.
    assert 16 < main.number("TMax") < 16.6
    copy = tw.load_turbine(fst)
    assert_allclose(copy.node_positions(Pose()), original.node_positions(Pose()))
    assert repr(copy.modes) == repr(original.modes)


def test_the_users_deck_is_never_replaced_and_a_small_grid_is_warned_of(deck, field, caplog):
    tw.export_realisation(field, deck / "small.bts")
    with pytest.raises(tw.TowerwakeError, match="would replace a file of the deck"):
        tw.write_openfast_deck(deck / "small.fst", deck / "small.bts")
    assert not caplog.text
    tw.export_realisation(field.isel(z=[1, 2]), deck / "high.bts")
    tw.write_openfast_deck(deck / "small.fst", deck / "high.bts")
    assert "OpenFAST will stop" in caplog.text


def test_a_study_writes_files_and_decks_for_the_blade_in_one_process(deck, tmp_path):
    output = {"duration": 4, "dt": 0.1, "realisations": 2, "formats": "bts"}
    output |= {"keep_realisations": False, "ambient": {"turbulence_class": "C", "spacing": 20}}
    config = {
        "wake": "storm-regular",
        "wind": {"speeds": 19},
        "turbine": "my deck/small.fst",
        "output": output,
    }
    snakemake(tmp_path, config, "exports")
    assert not (tmp_path / "results" / "realisations").exists()
    folder = tmp_path / "results" / "exports" / "u19"
    header = read_header(folder / "r0001.bts")
    assert (header.kind, header.half_width) == (8, pytest.approx(34))
    assert DeckFile(folder / "r0001.fst").open("InflowFile").text("FileName_BTS") == "r0001.bts"
    assert (folder / "r0000.bts").read_bytes()[999:] != (folder / "r0001.bts").read_bytes()[999:]


def test_a_turbine_gives_the_curtain_of_its_blade_and_an_ambient_that_covers_it():
    config = {"cases": [CASE], "turbine": "IEA-15-240-RWT", "loads": {}}
    output = {"formats": "bts", "x": "blade", "pose": {"yaw": 170}}
    curtain = with_turbine(tw.load_config({**config, "output": output})).output.x
    x, _, z = tw.load_turbine("IEA-15-240-RWT").node_positions(Pose(yaw=170))[::-1].T
    assert_allclose([(point.z, point.x) for point in curtain], np.column_stack([z, x]), atol=1e-3)
    with pytest.raises(tw.TowerwakeError, match=r"output\.pose: .* nearly level"):
        with_turbine(tw.load_config({**config, "output": {**output, "pose": {"azimuth": 90}}}))
    with pytest.raises(tw.TowerwakeError, match="need a `turbine`"):
        tw.load_config({"cases": [CASE], "output": output})

    output = {"duration": 4, "ambient": {"intensity": 0.1, "spacing": 30}}
    frame = tw.ambient_of(tw.load_config({**config, "output": output}), 19).frame
    assert frame.height == 150
    assert min(frame.half_width, 150 - frame.bottom, frame.top - 150) > 121


def test_the_copy_starts_and_has_its_pose_whatever_the_deck_said(field, tmp_path):
    fst = write_deck(tmp_path / "deck", PtfmYaw=10, PtfmSway=8, TStart=120, AzimB1Up=30)
    air = fst.with_name("air.dat")
    air.write_text(air.read_text().replace("1  TwrShadow", "TwrShadow 1"))
    tw.export_realisation(field, wind := tmp_path / "a.bts")
    main = DeckFile(tw.write_openfast_deck(fst, wind))
    structure = main.open("EDFile")
    assert [structure.number(key) for key in ("PtfmYaw", "NacYaw", "Azimuth")] == [0, 180, 210]
    assert structure.number("PtfmSway") == 0
    assert (main.number("TStart"), main.open("AeroFile").number("TwrShadow")) == (0, 0)


@needs_openfast
@pytest.mark.parametrize("name", ["a.bts", "a.htc"])
def test_openfast_runs_an_export_and_its_blade_meets_the_models_wake(wake_model, tmp_path, name):
    """The blade is rigid, so that each moment follows from the wind of its instant."""
    stiff = dict.fromkeys(["FlapDOF1", "FlapDOF2", "EdgeDOF", "DrTrDOF"], False)
    stiff |= {f"Tw{way}DOF{n}": False for way in ("FA", "SS") for n in (1, 2)}
    fst = write_deck(tmp_path / "my deck", Gravity=0, NumCrctn=1, DT=0.025, DT_Out=0.025, **stiff)
    turbine, wind = tw.load_turbine(fst), WindProfile(reference_height=50, shear_exponent=0.14)
    model = tw.build_model([wake_model], 20, turbine.tower, wind)
    y, z = {"start": -33, "stop": 33, "count": 89}, {"start": 18, "stop": 86, "count": 47}
    sampling = Sampling(x=tw.blade_curtain(turbine), y=y, z=z, duration=10, dt=0.025)
    tw.export_realisation(model, tmp_path / "out" / name, sampling=sampling)
    run_program(copy := tw.write_openfast_deck(turbine, tmp_path / "out" / name))
    found = read_output(copy.with_suffix(".outb"))
    expected = tw.blade_loads(turbine, model, flexible=False, duration=10, dt=0.025)
    for channel, moment in (("rootmyb1", expected.flap), ("rootmxb1", expected.edge)):
        series, moment = found[channel][1:-1], moment[1:]  # before 5.0, the first is 0
        error = series - moment.to_numpy()
        assert np.sqrt(np.mean(error**2)) < 0.04 * moment.std()
        ours, theirs = (tw.equivalent_load(each, 0.025, 10) for each in (moment, series))
        assert theirs == pytest.approx(ours, rel=0.02)
