"""Whether the `output` section suits the tower, the wind and the formats that it names."""

from collections.abc import Sequence
from itertools import pairwise
from math import hypot

from towerwake.config.cases import Case
from towerwake.config.output import (
    GRID_TOLERANCE,
    PLANE_FORMATS,
    CurtainPoint,
    Output,
    axis_values,
    default_heights,
    distance_at,
    is_curtain,
)
from towerwake.config.site import Tower, Wind, diameter_at, top_of


def check_output(
    output: Output, tower: Tower, wind: Wind, cases: Sequence[Case], loads: bool = False
) -> None:
    """Refuse a request that does not suit the site. `cases` are those of the tower model."""
    axes = output.given_axes
    if wind.shear_exponent and "z" in axes and axes["z"][0] < 0:
        raise ValueError("output.z: a sheared wind has no speed below z = 0")
    if output.ambient and not output.formats and not loads:
        raise ValueError(
            "output.ambient: is for exports and loads, so name `output.formats` or `loads`"
        )
    if output.ambient and output.formats and len(axes.get("x", ())) > 1:
        raise ValueError("output.x: the files of `output.ambient` are planes, so give a single x")
    for name in output.formats:
        if name in PLANE_FORMATS and (
            fault := plane_fault(axes) or _tower_fault(output, tower, wind, cases)
        ):
            raise ValueError(f"output.{fault}, which the format {name} cannot hold")


def plane_fault(axes: dict[str, list[float]]) -> str | None:
    """What keeps these ascending axes out of a load code's file, as "axis: cause"."""
    if len(axes.get("x", ())) > 1:
        return f"x: has {len(axes['x'])} values and not one"
    for name in ("y", "z"):
        if (values := axes.get(name)) is None:
            continue
        if len(values) < 2:
            return f"{name}: has a single value"
        step = (values[-1] - values[0]) / (len(values) - 1)
        tolerance = GRID_TOLERANCE * step
        if any(abs(value - values[0] - n * step) > tolerance for n, value in enumerate(values)):
            gaps = [b - a for a, b in pairwise(values)]
            return f"{name}: is unevenly spaced, by {min(gaps):g} to {max(gaps):g} m"
        if name == "y" and abs(values[0] + values[-1]) > tolerance:
            return f"y: runs from {values[0]:g} to {values[-1]:g} m and so is not centred on 0"
        if name == "z" and values[0] < 0:
            return f"z: starts below the ground, at {values[0]:g} m"
    return None


def _tower_fault(output: Output, tower: Tower, wind: Wind, cases: Sequence[Case]) -> str | None:
    axes = output.given_axes
    curtain = (
        output.x if is_curtain(output.x) else [CurtainPoint(z=0, x=x) for x in axes.get("x", ())]
    )
    if not curtain or not (cases or tower.diameter):
        return None
    y = min(axes.get("y", [0.0]), key=abs)
    heights = axes.get("z") or axis_values(default_heights(wind.reference_height))
    speeds = wind.speeds or [case.wind_speed for case in cases]
    nearest = [min(cases, key=lambda c: abs(c.wind_speed - speed)) for speed in speeds if cases]
    learnt = max((case.diameter for case in nearest), default=0.0)
    for z in heights:
        x, diameter = distance_at(z, tuple(curtain)), diameter_at(tower, z, learnt)
        if z <= top_of(tower) and hypot(x, y) < diameter * (0.5 - 1e-9):
            return f"x: puts the point ({x:g}, {y:g}, {z:g}) m inside the tower"
    return None
