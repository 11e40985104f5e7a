import logging
import re

import pytest
import xarray as xr

import towerwake
from support import ROOT
from towerwake.base import progress


@pytest.mark.parametrize("name", towerwake.__all__)
def test_each_public_name_loads_and_is_documented(name):
    assert callable(getattr(towerwake, name))
    assert f"`{name}`" in (ROOT / "docs" / "api.md").read_text(encoding="utf-8")


def test_the_stage_by_stage_example_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    page = (ROOT / "docs" / "api.md").read_text(encoding="utf-8")
    exec(re.findall(r"```python\n(.*?)```", page, re.DOTALL)[1], {})
    edge = xr.open_zarr("wake.zarr").u.sel(z=80, y=8).mean().compute()
    assert edge == pytest.approx(25 * 0.8**0.11, rel=0.02)
    assert (tmp_path / "wake.bts").is_file()


def test_a_slow_step_writes_plain_lines_to_the_log(monkeypatch, caplog, capsys):
    monkeypatch.setattr(progress, "SECONDS_BETWEEN_LINES", 0)
    with caplog.at_level(logging.INFO, "towerwake"):
        assert list(progress.track("ab", "letters", 2)) == ["a", "b"]
    assert caplog.messages == ["letters: 1 of 2", "letters: 2 of 2"]
    assert capsys.readouterr().err == ""
