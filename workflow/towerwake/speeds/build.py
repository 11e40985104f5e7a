"""The model for one wind speed, from the models of the cases."""

from collections.abc import Sequence
from dataclasses import replace
from math import isclose

import numpy as np

from towerwake.base.progress import log
from towerwake.config import Tower, WindProfile
from towerwake.errors import ConfigError
from towerwake.model.rescale import move_to
from towerwake.model.tower import TowerModel
from towerwake.model.wake import Origin, WakeModel
from towerwake.speeds.blend import interpolate
from towerwake.speeds.bracket import (
    position,
    reference_diameter,
    sized_tower,
    sources,
    speed_times_diameter,
    still_cases,
)
from towerwake.speeds.swaying import with_sway

VISCOSITY = 1.5e-5  # m²/s, of air
IN_AIR = "if that was run at full size in air. Otherwise give its `reynolds`."


def build_model(
    cases: Sequence[WakeModel],
    speed: float,
    tower: Tower | None = None,
    wind: WindProfile | None = None,
) -> TowerModel:
    """Place the wakes of one or more cases behind a tower, in a wind.

    At a case's own speed the wake is that case's. Otherwise it lies between the two cases that
    bracket the tower's Reynolds number or, if there are no such two, is the nearest, scaled by
    similarity. Cases of a swaying tower give the wake where it locks to the tower's motion.

    Parameters
    ----------
    cases : sequence of WakeModel
        What `fit`, `open_fit` or `open_wake` gave.
    speed : float
        The wind speed U at the reference height, m/s.
    tower : Tower, optional
        Its diameter D over height, its top, its sway and the regime that the wake is moved to.
        Default: the nearest case's diameter.
    wind : WindProfile, optional
        The power law U(z) = U·(z / reference_height)^α. Default: no shear.

    Returns
    -------
    TowerModel
        All that `realise`, `blade_loads` and `WakeGenerator` need.

    Examples
    --------
    >>> import tempfile
    >>> import towerwake as tw
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     case = tw.SyntheticWake(nx=8, ny=5, steps=64, modes=4).write(folder)
    ...     wake = tw.learn({"cases": [case]})[19.0].wake
    >>> from towerwake.config import Tower, WindProfile
    >>> model = tw.build_model([wake], 30.0, Tower(diameter=4.0), WindProfile(shear_exponent=0.11))
    >>> model.wind_speed(50.0).round(1).item()
    27.8
    """
    if not cases:
        raise ConfigError("cases: a model needs at least one")
    swaying = [case for case in cases if case.motion]
    cases = still_cases(cases, lambda case: case.motion.amplitude if case.motion else 0)
    origins = [case.origin for case in cases]
    tower, wind = sized_tower(tower or Tower(), origins, speed), wind or WindProfile()
    diameter = reference_diameter(tower, wind)
    chosen = [cases[origins.index(origin)] for origin in sources(origins, speed, diameter)]
    if len(chosen) == 2:
        wake = between(chosen[0], chosen[1], speed, diameter)
    else:
        wake = _scaled(chosen[0], speed, diameter)
    wake = _noted(wake, _beyond_the_records([case.origin for case in chosen], speed, diameter))
    move, doubts = move_to(wake, tower.regime) if tower.regime else (None, [])
    if move:
        wake, swaying = move(wake), [move(case) for case in swaying]
    model, notes = with_sway(TowerModel(wake, speed, tower, wind), swaying)
    notes = doubts + notes
    for note in notes:
        log.warning(note)
    return replace(model, wake=replace(model.wake, notes=(*wake.notes, *notes))) if notes else model


def between(low: WakeModel, high: WakeModel, speed: float, diameter: float) -> WakeModel:
    """The wake of a tower whose Reynolds number lies between those of two cases."""
    fraction = position(low.origin, high.origin, speed * diameter)
    wake = interpolate(low, high, fraction)
    notes = [
        f"The wake at {speed:g} m/s is interpolated in Reynolds number, {fraction:.0%} of the way "
        f"from case {low.origin.name} to case {high.origin.name}."
    ]
    for case in (low, high):
        if len(case.mean) < len(wake.mean):
            notes.append(
                f"Case {case.origin.name} has no vertical velocity. It counts as w = 0, which "
                f"lowers the variance of w at {speed:g} m/s."
            )
    widest = np.maximum(np.ptp(low.points, axis=0), np.ptp(high.points, axis=0))
    if np.any(np.ptp(wake.points, axis=0) < 0.9 * widest):
        (x0, y0), (x1, y1) = wake.points.min(axis=0), wake.points.max(axis=0)
        notes.append(
            f"The wake at {speed:g} m/s covers only what both cases do: x/D = {x0:.3g} to {x1:.3g} "
            f"and y/D = {y0:.3g} to {y1:.3g}."
        )
    ends = low.origin.reynolds or 0.0, high.origin.reynolds or 0.0
    origin = replace(
        wake.origin,
        name=f"{low.origin.name} and {high.origin.name}",
        wind_speed=speed,
        diameter=diameter,
        dt=wake.origin.step * diameter / speed,
        reynolds=ends[0] ** (1 - fraction) * ends[1] ** fraction if all(ends) else None,
    )
    return _noted(replace(wake, origin=origin), notes)


def _scaled(wake: WakeModel, speed: float, diameter: float) -> WakeModel:
    origin, ratio = wake.origin, speed * diameter / speed_times_diameter(wake.origin)
    if origin.reynolds or (isclose(ratio, 1) and isclose(speed, origin.wind_speed)):
        return wake
    note = (
        f"At {speed:g} m/s the wake is that of case {origin.name} at {origin.wind_speed:g} m/s, "
        "scaled by similarity"
    )
    if isclose(ratio, 1):
        return _noted(wake, [f"{note} at the same Reynolds number."])
    caveat = f"This assumes that the flow looks the same at a Reynolds number {ratio:.3g} times"
    return _noted(wake, [f"{note}. {caveat} the case's, {IN_AIR}"])


def _beyond_the_records(origins: Sequence[Origin], speed: float, diameter: float) -> list[str]:
    """A note for records that give their Reynolds number, if the tower's is higher or lower."""
    given, own = [each.reynolds for each in origins if each.reynolds], speed * diameter / VISCOSITY
    if not given or 0.9 * min(given) <= own <= 1.1 * max(given):
        return []
    ratio = float(f"{own / min(given, key=lambda each: abs(each - own)):.2g}")
    return [
        f"At {speed:g} m/s the tower's Reynolds number is {own / 1e6:.2g} million, which is "
        f"{ratio:.12g} times that of the wake's record. The model assumes that the flow "
        "looks the same."
    ]


def _noted(wake: WakeModel, notes: Sequence[str]) -> WakeModel:
    for note in notes:
        log.info(note)
    return replace(wake, notes=(*wake.notes, *notes)) if notes else wake
