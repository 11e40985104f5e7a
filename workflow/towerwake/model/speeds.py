"""The model for one wind speed, from the models of the cases."""

from collections.abc import Sequence
from dataclasses import replace

from towerwake.config import Tower, WindProfile
from towerwake.model.tower import TowerModel
from towerwake.model.wake import WakeModel
from towerwake.progress import log


def build_model(
    cases: Sequence[WakeModel],
    speed: float,
    tower: Tower | None = None,
    wind: WindProfile | None = None,
) -> TowerModel:
    """The nearest case, scaled by similarity to `speed` in m/s at the reference height."""
    wake = min(cases, key=lambda case: abs(case.origin.wind_speed - speed))
    origin = wake.origin
    if speed != origin.wind_speed:
        note = (
            f"The wake at {speed:g} m/s is that of case {origin.name} at "
            f"{origin.wind_speed:g} m/s, scaled by similarity, with no effect of Reynolds number."
        )
        log.info(note)
        wake = replace(wake, notes=(*wake.notes, note))
    return TowerModel(wake, speed, tower or Tower(), wind or WindProfile())
