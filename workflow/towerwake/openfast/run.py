"""One case in real OpenFAST."""

import math
import shutil
import tempfile
from itertools import pairwise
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
from towerwake.openfast.strike import StrikeWatch
from towerwake.stores.staging import staged
from towerwake.turbine.rotor import Turbine
from towerwake.turbine.state import RotorState

if TYPE_CHECKING:
    import xarray as xr

    from towerwake.inflow.wind import Inflow

# OpenFAST takes several steps at a time, since a change of process costs more than the wind does.
# Its nodes' positions are foreseen over those steps, to a few centimetres at a vibrating tip.
LONGEST_AHEAD = 0.1  # s
MOST_AHEAD = 16  # steps; more would magnify the rounding of positions in single precision


def run_openfast(
    turbine: Turbine,
    state: RotorState,
    inflow: "Inflow",
    settings: OpenfastSettings,
    *,
    air_density: float | None = None,
    damping: float | None = None,
    calm: float = 0.0,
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
    calm : float, optional
        Seconds of still air before the settling time.
    keep : Path, optional
        Where OpenFAST's own output goes: its text file if the name ends in `.out`, or else its
        binary one. Its times include the calm and the settling time.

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
    lead = calm + inflow.settling
    deck = storm_deck(turbine.deck, state, lead, settings.overrides, air_density, damping)
    text = keep is not None and keep.suffix == ".out"
    with tempfile.TemporaryDirectory(prefix="towerwake-openfast-") as folder:
        case = write_case(deck, Path(folder), lead, inflow.dt, inflow.steps, text)
        with OpenfastProcess(library, case.fst, case.steps * case.dt) as process:
            _drive(process, case, turbine, state, inflow, lead)
            process.finish()
        output = read_output(case.fst.with_suffix(".outb"))
        if keep is not None:
            with staged(keep) as new:
                shutil.copyfile(case.fst.with_suffix(".out" if text else ".outb"), new)
    time = np.arange(inflow.steps) * inflow.dt
    series = _on_record(output, case, time + lead)
    version = ".".join(map(str, library_version(library) or ["unknown"]))
    changes = "\n".join(case.changes)
    return channel_dataset(time, series, len(state.pitch), openfast=version, deck_changes=changes)


def _drive(
    process: OpenfastProcess,
    case: Case,
    turbine: Turbine,
    state: RotorState,
    inflow: "Inflow",
    lead: float,
) -> None:
    """Give OpenFAST its wind from `lead` s before time 0. Its nodes are hub, blades and tower."""
    early = 0 if state.rpm == "free" else -state.rpm * np.pi / 30 * lead
    posed = np.array([turbine.node_positions(pose, early) for pose in state.poses])
    blades = slice(1, 1 + posed.size // 3)
    tower = slice(blades.stop, blades.stop + case.tower_nodes)
    known = process.positions()  # of a turbine that is not yet in its pose
    known[0, blades] = posed.reshape(-1, 3)
    watch = StrikeWatch(case.outline)
    reach = 10 * (turbine.hub_height + turbine.radius)
    k = np.arange(1, np.clip(int(LONGEST_AHEAD / case.dt + 1e-6), 1, MOST_AHEAD) + 1)
    parabola = np.column_stack([k * (k + 1) / 2, -k * (k + 2), (k + 1) * (k + 2) / 2])
    # The first steps go singly, until there are three true positions to go on from.
    starts = [*range(min(3, case.steps + 1)), *range(3, case.steps + 1, len(k))]
    try:
        for start, stop in track(pairwise([*starts, case.steps + 1]), "OpenFAST", len(starts)):
            times = np.arange(start, stop) * case.dt - lead
            ahead = known[-1:]
            if start >= 3:
                ahead = (parabola[: len(times)] @ known[-3:].reshape(3, -1)).reshape(
                    len(times), -1, 3
                )
            nodes = (
                _from_axis(ahead[:, blades], ahead[:, tower]) if case.drifts else ahead[:, blades]
            )
            on_blades, winds = inflow.at(times, nodes.reshape(-1, *posed.shape), ahead)
            winds[:, blades] = on_blades.reshape(len(times), -1, 3)
            winds[:, tower.stop :] = winds[:, :1]  # the nacelle and a tail fin take the hub's
            if not math.isfinite(winds.sum()):
                raise OpenfastError(f"The wind at OpenFAST's nodes is NaN by {times[-1]:.2f} s")
            now = process.advance(winds)
            if not np.abs(now).max() < reach:
                raise OpenfastError(
                    f"OpenFAST's solution is NaN or unbounded by {times[-1]:.2f} s. Either the "
                    f"turbine is unstable here, or DT = {case.dt:g} s is too long: override it"
                )
            watch.add(times, now[:, blades].reshape(-1, *posed.shape), now[:, tower])
            known = np.concatenate([known[-2:], now])
    except OpenfastError:
        watch.look()  # a strike that led to the failure is its cause
        raise
    watch.look()


def _from_axis(nodes: Array, tower: Array) -> Array:
    """(step, node, 3) as if a moving platform's tower stood at the origin, as its wake does."""
    moved = nodes.copy()
    for own, axis in zip(moved, tower, strict=True):
        own[:, :2] -= np.column_stack(
            [np.interp(own[:, 2], axis[:, 2], axis[:, n]) for n in (0, 1)]
        )
    return moved


def _on_record(output: dict[str, Array], case: Case, time: Array) -> dict[str, Array]:
    if missing := [source for source in case.sources.values() if source.lower() not in output]:
        raise OpenfastError(f"OpenFAST gives no {', '.join(missing)} for this deck")
    series = {name: output[source.lower()] for name, source in case.sources.items()}
    series["Azimuth"] = np.unwrap(series["Azimuth"], period=360) - case.upright
    series = {name: CubicSpline(output["time"], each)(time) for name, each in series.items()}
    return series | {"Azimuth": series["Azimuth"] % 360}
