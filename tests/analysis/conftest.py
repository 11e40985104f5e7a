from dataclasses import dataclass

import numpy as np
import pytest

from towerwake.config import Reading
from towerwake.snapshots.ingest import ingest
from towerwake.synthetic.rotor import SyntheticRotor


@dataclass(frozen=True)
class Waves:
    """A mean and three travelling waves, each with its frequency and growth rate."""

    dt: float = 0.05
    frequency = np.array([0.7, 1.9, 3.1])
    growth_rate = np.array([0.0, -0.08, 0.03])
    amplitude = np.array([2.0, 0.8, 0.2])
    x = 2 * np.pi * np.arange(60) / 60

    def at(self, times):
        rates = self.growth_rate + 2j * np.pi * self.frequency
        shapes = self.amplitude[:, None] * np.exp(-1j * np.outer([1, 3, 7], self.x))
        return 5 + (np.exp(np.outer(times, rates)) @ shapes).real

    def record(self, steps=200, noise=0.0):
        clean = self.at(self.dt * np.arange(steps))
        return clean + noise * np.random.default_rng(0).standard_normal(clean.shape)


@pytest.fixture(scope="session")
def waves():
    return Waves()


@pytest.fixture(scope="session")
def rotor():
    return SyntheticRotor(nx=49, ny=17, steps=80)


@pytest.fixture(scope="session")
def rotor_wake(rotor):
    return ingest(rotor.record(), Reading(diameter=rotor.diameter), None)


@pytest.fixture(scope="session")
def grid():
    """grid(x, y, ...) gives the (point, axis) nodes of a Cartesian grid."""
    return lambda *axes: np.stack(np.meshgrid(*axes, indexing="ij"), -1).reshape(-1, len(axes))
