import os
import re
import shutil
import subprocess

import numpy as np
import pytest

from support import ROOT
from towerwake.config import load_config
from towerwake.snapshots.ingest import ingest

EXAMPLE = ROOT / "examples" / "openfoam"


@pytest.mark.skipif(not shutil.which("pimpleFoam"), reason="OpenFOAM is not installed")
def test_the_first_steps_of_the_example_give_a_plane_around_its_tower(tmp_path):
    simulation = shutil.copytree(EXAMPLE / "case", tmp_path / "simulation")
    control = simulation / "system" / "controlDict"
    text = re.sub(r"\nendTime +55;", "\nendTime 0.2;", control.read_text())
    control.write_text(re.sub(r"timeStart +26;", "", text))
    environment = {"WM_PROJECT_DIR": "/usr/share/openfoam", **os.environ}
    for program in ("blockMesh", "pimpleFoam"):
        subprocess.run([program], cwd=simulation, env=environment, check=True, capture_output=True)

    case = load_config(EXAMPLE / "config.yaml").cases[0]
    whole = case.reading.model_copy(update={"crop": None})
    snapshots = ingest(tmp_path / case.slices[0].path, whole)
    assert (snapshots.count, snapshots.dt) == (2, pytest.approx(0.1))
    assert snapshots.weights.sum() == pytest.approx(115 * 70 - np.pi * 2.5**2, rel=1e-4)
    assert snapshots.mean[0, snapshots.points[:, 0].argmin()] == pytest.approx(19, rel=0.05)
