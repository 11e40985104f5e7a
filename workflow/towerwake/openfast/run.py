"""One case in real OpenFAST."""

import shutil
import tempfile
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from scipy.interpolate import CubicSpline

from towerwake.base.arrays import Array
from towerwake.base.progress import track
from towerwake.config.openfast import OpenfastSettings
from towerwake.errors import OpenfastError
from towerwake.load_math.channels import channel_dataset
from towerwake.openfast.case import Case, storm_deck, write_case
from towerwake.openfast.checks import check_openfast
from towerwake.openfast.library import library_version
from towerwake.openfast.output import read_output
from towerwake.openfast.process import OpenfastProcess
from towerwake.stores.staging import staged
from towerwake.turbine.rotor import Turbine
from towerwake.turbine.state import RotorState

if TYPE_CHECKING:
    import xarray as xr

    from towerwake.inflow.wind import Inflow

STEPS_PER_LOOK = 64  # steps that are searched for a tower strike at once


def run_openfast(
    turbine: Turbine,
    state: RotorState,
    inflow: "Inflow",
    settings: OpenfastSettings,
    *,
    air_density: float | None = None,
    damping: float | None = None,
    keep: Path | None = None,
) -> "xr.Dataset":
    """Run a copy of the turbine's deck, with the wind of `inflow` at AeroDyn's own nodes.

    Parameters
    ----------
    turbine : Turbine
        One that was read from a deck.
    state : RotorState
        Its azimuth holds at time 0. A free rotor starts there from rest, before the settling time.
    inflow : Inflow
        The wind, and the record's times.
    settings : OpenfastSettings
        The library, and the user's own switches.
    air_density, damping : float, optional
        In kg/m³, and as a fraction of critical in the blades' modes. Default: the deck's.
    keep : Path, optional
        Where OpenFAST's own output goes: its text file if the name ends in `.out`, or else its
        binary one. Its times include the settling time.

    Returns
    -------
    xarray.Dataset
        Every channel of `load_math.channels` on the record's times.

    Raises
    ------
    OpenfastError
        If the case fails, with OpenFAST's own cause.
    """
    library = check_openfast(turbine, settings)
    assert turbine.deck
    deck = storm_deck(
        turbine.deck, state, inflow.settling, settings.overrides, air_density, damping
    )
    text = keep is not None and keep.suffix == ".out"
    with tempfile.TemporaryDirectory(prefix="towerwake-openfast-") as folder:
        case = write_case(deck, Path(folder), inflow.settling, inflow.dt, inflow.steps, text)
        with OpenfastProcess(library, case.fst, case.steps * case.dt) as process:
            _drive(process, case, turbine, state, inflow)
            process.finish()
        output = read_output(case.fst.with_suffix(".outb"))
        if keep is not None:
            with staged(keep) as new:
                shutil.copyfile(case.fst.with_suffix(".out" if text else ".outb"), new)
    time = np.arange(inflow.steps) * inflow.dt
    series = _on_record(output, case, time + inflow.settling)
    version = ".".join(map(str, library_version(library) or ["unknown"]))
    changes = "\n".join(case.changes)
    return channel_dataset(time, series, len(state.pitch), openfast=version, deck_changes=changes)


def _drive(
    process: OpenfastProcess, case: Case, turbine: Turbine, state: RotorState, inflow: "Inflow"
) -> None:
    """Give OpenFAST its wind for every step. Its nodes are the hub, the blades and the tower."""
    early = 0 if state.rpm == "free" else -state.rpm * np.pi / 30 * inflow.settling
    posed = np.array([turbine.node_positions(pose, early) for pose in state.poses])
    blades = slice(1, 1 + posed.size // 3)
    tower = slice(blades.stop, blades.stop + len(case.tower_radii))
    now = process.positions()  # of a turbine that is not yet in its pose
    now[blades] = posed.reshape(-1, 3)
    others = np.r_[0, tower.start : tower.stop]
    reach = 10 * (turbine.hub_height + turbine.radius)
    before, recent, wind = now, [], np.empty_like(now)
    for step in track(range(case.steps + 1), "OpenFAST's steps", case.steps + 1):
        time = step * case.dt - inflow.settling
        ahead = 2 * now - before if step > 1 else now  # a step needs the wind at its end
        free = inflow.undisturbed(time, ahead[others])
        wind[others], wind[tower.stop :] = free, free[0]  # the nacelle and a tail fin: the hub's
        wind[blades] = inflow.at_blades(time, ahead[blades].reshape(posed.shape)).reshape(-1, 3)
        if finite := np.isfinite(wind.sum()):
            process.step(wind)
            before, now = now, process.positions()
        if bounded := finite and np.abs(now).max() < reach:
            recent.append(now)
        if recent and (len(recent) == STEPS_PER_LOOK or step == case.steps or not bounded):
            nodes = np.array(recent)
            strike = _first_strike(nodes[:, blades], nodes[:, tower], case.tower_radii)
            if strike:
                when = time - (len(recent) - bounded - strike[0]) * case.dt
                blade, node = divmod(strike[1], posed.shape[1])
                raise OpenfastError(
                    f"Tower strike: node {node + 1} of blade {blade + 1} is inside the tower at "
                    f"{when:.2f} s"
                )
            recent.clear()
        if not finite:
            raise OpenfastError(f"The wind at OpenFAST's nodes is NaN at {time:.2f} s")
        if not bounded:
            raise OpenfastError(
                f"OpenFAST's solution is NaN or unbounded at {time:.2f} s. Either the turbine is "
                f"unstable here, or its DT of {case.dt:g} s is too long: override it to tell which"
            )


def _first_strike(blades: Array, tower: Array, radii: Array) -> tuple[int, int] | None:
    """The first (step, node) of (step, node, 3) `blades` that lies inside the bent tower."""
    if not len(radii):
        return None
    heights = tower[-1, :, 2]
    place = np.interp(blades[..., 2], heights, np.arange(len(heights)))
    below = np.minimum(place.astype(int), len(heights) - 2)
    steps, share = np.arange(len(tower))[:, None], (place - below)[..., None]
    axis = (1 - share) * tower[steps, below, :2] + share * tower[steps, below + 1, :2]
    inside = np.linalg.norm(blades[..., :2] - axis, axis=-1) < np.interp(
        blades[..., 2], heights, radii
    )
    found = np.argwhere(inside & (blades[..., 2] < heights[-1]))
    return (int(found[0, 0]), int(found[0, 1])) if len(found) else None


def _on_record(output: dict[str, Array], case: Case, time: Array) -> dict[str, Array]:
    if missing := [source for source in case.sources.values() if source.lower() not in output]:
        raise OpenfastError(f"OpenFAST gives no {', '.join(missing)} for this deck")
    series = {name: output[source.lower()] for name, source in case.sources.items()}
    series["Azimuth"] = np.unwrap(series["Azimuth"], period=360) - case.upright
    series = {name: CubicSpline(output["time"], each)(time) for name, each in series.items()}
    return series | {"Azimuth": series["Azimuth"] % 360}
