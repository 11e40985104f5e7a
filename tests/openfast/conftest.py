from dataclasses import dataclass

import numpy as np
import pytest

from decks import write_deck
from towerwake import load_turbine
from towerwake.config.openfast import OpenfastSettings
from towerwake.openfast.run import run_openfast
from towerwake.turbine.state import RotorState


@dataclass
class PlainWind:
    """The made-up deck's own sheared wind, with a swing of 1 Hz."""

    steps: int = 20
    dt: float = 0.05
    settling: float = 0.0
    speed: float = 30.0
    swing: float = 0.0

    def undisturbed(self, time, points):
        speed = self.speed + self.swing * np.sin(2 * np.pi * time)
        return speed * (points[..., 2:].clip(0) / 50) ** 0.14 * np.array([1, 0, 0])

    at_blades = undisturbed

    def at(self, times, blades, others):
        return (
            np.array([wind(*each) for each in zip(times, points, strict=True)])
            for wind, points in ((self.at_blades, blades), (self.undisturbed, others))
        )


@pytest.fixture
def wind():
    return PlainWind


@pytest.fixture
def drive(tmp_path):
    """Run the made-up turbine, with `changes` to its deck unless that is given."""

    def run(
        inflow=None, *, fst=None, yaw=160, pitch=90, rpm=0, changes=None, settings=None, **more
    ):
        turbine = load_turbine(fst or write_deck(tmp_path / "deck", **changes or {}))
        state = RotorState(yaw, tuple(np.broadcast_to(pitch, turbine.blades).tolist()), 180, rpm)
        settings = OpenfastSettings(**settings or {})
        return run_openfast(turbine, state, inflow or PlainWind(), settings, **more)

    return run
