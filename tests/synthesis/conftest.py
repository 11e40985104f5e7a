from functools import cache

import pytest

import towerwake as tw
from support import model_of
from towerwake.config import CorrelationSettings, SynthesisSettings, Tower, WindProfile

TAPER = [{"z": 0, "diameter": 6}, {"z": 90, "diameter": 4.5}]


@pytest.fixture(scope="session")
def model_by_kind(wake_model):
    """model_by_kind(kind) is a wake of that kind behind a tapered tower, in shear."""
    small = tw.SyntheticWake(nx=17, ny=13, steps=512, modes=8)

    kinds = {
        "measured": lambda: [wake_model],
        "formula": lambda: [model_of(small, CorrelationSettings(model="exponential"))],
        "periodogram": lambda: [
            model_of(small, None, SynthesisSettings(spectrum="periodogram", marginals="gaussian"))
        ],
        "stream": lambda: [
            model_of(small, None, SynthesisSettings(basis="stream_function", marginals="measured"))
        ],
        "swaying": lambda: tw.open_wake("storm-regular"),
    }

    @cache
    def model(kind):
        sway = {"amplitude": 0.2, "frequency": 0.83} if kind == "swaying" else None
        tower = Tower(diameter=TAPER, top=90, sway=sway)
        return tw.build_model(kinds[kind](), 19, tower, WindProfile(shear_exponent=0.1))

    return model
