from dataclasses import replace

import numpy as np
import pytest

from towerwake.model.shedding import MODULI, with_envelope


@pytest.fixture(scope="session")
def steady(wake_model):
    """The synthetic wake's shedding alone, at the constant amplitude that real shedding nears."""
    shedding = with_envelope(wake_model.shedding, np.minimum(40 * MODULI, 1))
    harmonics = shedding.harmonics * (np.arange(len(shedding.harmonics)) == 0)[:, None]
    spectrum = replace(wake_model.spectrum, gains=0 * wake_model.spectrum.gains)
    shedding = replace(shedding, harmonics=harmonics)
    plain = {"marginals": None, "shedding_gain": None, "coherence": None, "oscillator": None}
    return replace(wake_model, shedding=shedding, spectrum=spectrum, **plain)


@pytest.fixture(scope="session")
def run():
    """(time, ..., 3) velocities at fixed points."""
    return lambda generator, points, steps: np.array([generator.step(points) for _ in range(steps)])
