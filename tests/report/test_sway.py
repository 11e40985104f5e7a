"""The section on sway, with and without a case of a swaying tower."""

from dataclasses import replace

import pytest

from support import slices_of
from towerwake import SyntheticWake, build_model, decompose, fit, load_config, save_model
from towerwake.model.store import save_fit
from towerwake.report.sway import sway_sections
from towerwake.stores.layout import Layout

# A broad peak, so that the short record holds enough independent stretches to show its correlation.
STILL = SyntheticWake(
    nx=12, ny=5, steps=512, modes=4, peak_width=0.03, correlation=lambda k, s: 0.5 ** (k * s)
)
SWAY = {"amplitude": 0.2, "frequency": 0.76}  # the shedding's, at 19 m/s


def section_for(wakes, folder):
    planes = [{"z": 0, "path": "unread"}]
    cases = [
        {"name": name, "wind_speed": 19, "diameter": 5, "slices": planes}
        | ({"sway": SWAY} if name == "moving" else {})
        for name in wakes
    ]
    site = {"tower": {"sway": SWAY}, "wind": {"speeds": [19, 40]}}
    config = load_config({"cases": cases, "output": {"z": [40, 100], "duration": 60}, **site})
    layout, fits = Layout(str(folder)), []
    for name, wake in wakes.items():
        slices = slices_of(wake)
        fits.append(fit(config.case(name), slices, decompose(slices)))
        save_fit(fits[-1], layout.fit(name))
    for label, speed in config.speeds.items():
        save_model(build_model(fits, speed, config.tower), layout.model(label))
    (section,) = sway_sections(config, layout)
    return section


def test_the_wake_locks_only_near_the_sway_and_a_blade_then_feels_more(tmp_path):
    moving = replace(STILL, peak_width=0.002, correlation=lambda k, s: 0.999 ** (k * s))
    found = section_for({"still": STILL, "moving": moving}, tmp_path).metrics["sway"]
    assert found["40"]["frequency_ratio"] == pytest.approx([19 / 40] * 2, rel=0.03)
    assert (found["19"]["locked"], found["40"]["locked"]) == pytest.approx((1, 0))
    assert found["19"]["moment_ratio"] > 1.1


def test_without_a_swaying_case_it_says_that_the_load_is_underestimated(tmp_path):
    section = section_for({"still": STILL}, tmp_path)
    assert "the load is underestimated" in section.blocks[0]
    assert section.metrics["sway"]["19"]["locked"] == 0
