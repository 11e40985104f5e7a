"""The NREL 5 MW, against runs of OpenFAST 5.0."""

import numpy as np
import pandas as pd
import pytest

from support import SHARED, needs_shared
from towerwake import TowerwakeError, blade_loads, load_turbine
from towerwake.load_math.fatigue import equivalent_load

pytestmark = needs_shared
NREL = SHARED / "public" / "nrel5mw"
LINE = NREL / "reference" / "line.bts"


@pytest.fixture(scope="module")
def nrel():
    return load_turbine(NREL / "parked.fst")


def test_steady_moments_are_aerodyns(nrel):
    table = pd.read_csv(NREL / "reference" / "steady.csv")
    found = [
        blade_loads(nrel, speed, *pose, flexible=False, shear_exponent=shear, duration=1)
        for speed, shear, *pose in table.to_numpy()[:, :5]
    ]
    for channel, column in (("flap", "My_flap_Nm"), ("edge", "Mx_edge_Nm")):
        error = [each[channel].item(0) for each in found] - table[column]
        assert error.abs().max() < 0.003 * table[column].abs().max()


@pytest.mark.parametrize("pitch", [0, 90])
@pytest.mark.parametrize("kind", ["rigid", "flexible"])
def test_fatigue_loads_in_a_wake_are_openfasts(nrel, pitch, kind):
    table = pd.read_csv(NREL / "reference" / f"wake_yaw180_pitch{pitch}.csv")
    table = table.query("20 <= time_s < 80")
    loads = blade_loads(nrel, LINE, pitch=pitch, flexible=kind == "flexible")
    loads = loads.sel(time=table["time_s"].to_numpy(), method="nearest", tolerance=1e-6)
    for channel in ("flap", "edge"):
        ours, theirs = loads[channel].values, 1e3 * table[f"{kind}_{channel}_kNm"].to_numpy()
        ratio = equivalent_load(ours, 0.025, 10) / equivalent_load(theirs, 0.025, 10)
        assert ratio == pytest.approx(1, abs=0.02)
        assert np.corrcoef(ours, theirs)[0, 1] > 0.95
        if kind == "flexible":
            tip = table[f"tip_{channel}_m"].std()
            assert loads[f"tip_{channel}"].std() == pytest.approx(tip, rel=0.03)


def test_a_blade_may_not_leave_the_file():
    with pytest.raises(TowerwakeError, match=r"line.bts: at yaw 180°.*leaves the data.*to 270"):
        blade_loads("IEA-15-240-RWT", LINE, azimuth=0)
