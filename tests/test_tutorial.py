import shutil
import subprocess
import sys

import pytest

from slurm_support import needs_slurm
from support import ROOT, environment


@pytest.mark.skipif(not shutil.which("pimpleFoam"), reason="OpenFOAM is not installed")
def test_the_tutorial_prints_what_it_shows(tmp_path):
    """Its last part runs only where a test cluster is up."""
    cluster = [] if needs_slurm.args[0] else ["--slurm"]
    follow = [sys.executable, ROOT / "tools" / "follow_tutorial.py", tmp_path, *cluster]
    subprocess.run(follow, env=environment(), check=True)
    assert (tmp_path / "study" / "results" / "exports" / "u35" / "r0000.bts").is_file()
