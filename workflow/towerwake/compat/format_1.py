"""What the stores and the generator states of format 1 need."""

import hashlib
from typing import Any

import numpy as np

# Stores of format 1 do not record the order of their dimensions.
FORMAT_1_ORDERS = (
    "time z y x",
    "slice time mode",
    "time frame forecast_time harmonic phase frequency order mode component point node part",
    "mode component radius station time",
    "mode kernel term end spectrum_frequency line masked_point point probe axis",
    "band rank dominant_mode other_mode part",
    "source score exponent band frequency pair component site point angle part",
    "measured_mode pair",
    "global_mode own_mode",
    "record_length leading_mode",
    "pairs position",
    "trial trial_value",
)


def format_1_hash(model: Any) -> str:
    """The hash of a `TowerModel` in states of version 1, which covers only these few parts."""
    wake, tower, wind = model.wake, model.tower, model.wind
    digest = hashlib.sha256(
        f"({float(model.speed)!r}, Tower(diameter={tower.diameter!r}, top={tower.top!r}), "
        f"{wind!r})".encode()
    )
    arrays = [wake.mean, wake.spectrum.gains, wake.shedding.envelope, wake.correlation.weights]
    for array in arrays:
        digest.update(np.asarray(array, "<f4").tobytes())
    return digest.hexdigest()[:16]
