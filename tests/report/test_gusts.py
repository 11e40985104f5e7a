"""The section on gusts, for an ambient wind whose effect is known."""

import numpy as np
import pytest

from towerwake import build_model, load_config, save_model
from towerwake.ambient.frame import Frame
from towerwake.ambient.plan import AmbientPlan
from towerwake.report.gusts import gust_sections
from towerwake.stores.layout import Layout

CASE = {"name": "a", "wind_speed": 19, "diameter": 5, "slices": [{"z": 0, "path": "unread"}]}


def test_a_wake_that_follows_a_faster_wind_is_stronger_and_an_added_one_is_not(
    wake_model, tmp_path, monkeypatch
):
    layout, model = Layout(str(tmp_path)), build_model([wake_model], 19.0)
    save_model(model, layout.model("19"))
    files = [tmp_path / f"{component}.bin" for component in "uvw"]
    for file, value in zip(files, (0.2 * 19, 0, 0), strict=True):
        np.full((8, 2, 2), value, "<f4").tofile(file)
    monkeypatch.setattr("towerwake.ambient.opening.check_boxes", lambda *_, **__: None)  # a mean
    frame = Frame(2, 2, 8, 40, 60, 7.5, 30, 19, 60, True)
    plan = AmbientPlan(speed=19, wind=model.wind, files=tuple(map(str, files)), frame=frame)
    output = {"z": [60], "duration": 60, "dt": 0.05, "gusts": "add"}

    (section,) = gust_sections(load_config({"cases": [CASE], "output": output}), layout, plan)
    found = {key: section.metrics["gusts"][key]["deviation"] for key in ("steady", "add", "follow")}
    assert found["add"] == pytest.approx(found["steady"], rel=1e-4)
    assert found["follow"] == pytest.approx(1.2 * found["steady"], rel=0.05)
    assert "does not follow" in section.warnings[0]
