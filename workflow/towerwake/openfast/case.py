"""The copy of the user's deck that OpenFAST runs for one case."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from towerwake.base.arrays import Array
from towerwake.base.progress import log
from towerwake.errors import ConfigError
from towerwake.load_math.channels import STATIONS, channels
from towerwake.openfast.checks import override
from towerwake.openfast.library import deck_version
from towerwake.turbine.deck_beam import beam_stations
from towerwake.turbine.deck_edit import MAIN, DeckCopy, EditedFile, Value
from towerwake.turbine.deck_file import plain_name
from towerwake.turbine.deck_storm import NEVER, set_storm, upright_azimuth
from towerwake.turbine.openfast_limits import PLATFORM
from towerwake.turbine.state import RotorState
from towerwake.turbine.structure import GRAVITY

MAX_GAUGES = 9
DRIFTS = (*PLATFORM, "PtfmSurge", "PtfmSway", "PtfmRoll", "PtfmPitch")
BLADE_DAMPINGS = ("BldFlDmp(1)", "BldFlDmp(2)", "BldEdDmp(1)")


@dataclass(frozen=True)
class Case:
    """A deck that is ready to run, and what its driver must know of it."""

    fst: Path
    dt: float  # OpenFAST's step, s
    steps: int
    outline: Array  # (2, node) the heights and radii of AeroDyn's tower nodes, m
    tower_nodes: int  # that take a wind: all or none
    drifts: bool  # whether a platform carries the tower away from the origin
    upright: float  # the azimuth that OpenFAST reports when blade 1 points up, degrees
    sources: dict[str, str]  # the name in OpenFAST's output of each of our channels
    changes: list[str]


def storm_deck(
    fst: Path,
    state: RotorState,
    settling: float,
    overrides: Mapping[str, Value],
    air_density: float | None,
    damping: float | None,
) -> DeckCopy:
    """The deck in its pose, with the storm's switches and then the user's."""
    deck = DeckCopy(fst)
    controlled = any(plain_name(key).endswith("compservo") and overrides[key] for key in overrides)
    set_storm(deck, state, settling, controlled=controlled)
    deck.set(MAIN, {"Gravity": deck.main.number("Gravity") or GRAVITY, "AbortLevel": "FATAL"})
    deck.set("AeroDyn", {"TwrAero": deck.files("AeroDyn")[0].number("NumTwrNds", 0.0) > 1})
    if air_density is not None:
        deck.set(MAIN, {"AirDens": air_density})
        deck.set("AeroDyn", {"AirDens": "default"})
    if damping is not None:
        if deck.files("BeamDyn"):
            raise ConfigError("damping: cannot be set for BeamDyn, whose blade file holds its own")
        deck.set("Blade", dict.fromkeys(BLADE_DAMPINGS, 100 * damping))
    override(deck, overrides)
    if controlled and deck_version(deck.main) == (5, 0):
        log.warning(
            "OpenFAST 5.0.0 tells a controller that an external wind is 0 m/s; 4.2 does not"
        )
    return deck


def write_case(
    deck: DeckCopy, folder: Path, settling: float, record_dt: float, samples: int, text: bool
) -> Case:
    """Set the deck up for external wind and a record of `samples`, and write it to `folder`."""
    structure, aero = deck.files("ElastoDyn")[0], deck.files("AeroDyn")[0]
    dt = deck.main.number("DT")
    if dt <= 0:
        raise ConfigError(f"{deck.main.path}: DT should be above 0")
    ratio = record_dt / dt
    aligned = math.isclose(ratio, round(ratio), rel_tol=1e-6)
    every = round(ratio) if aligned else max(1, int(ratio / 2))  # else the record is interpolated
    first = max(0, int(settling / dt / every + 1e-6) - 2 * (not aligned)) * every
    last = math.ceil((settling + (samples - 1) * record_dt) / dt / every - 1e-6)
    steps = max(last + 2 * (not aligned), 1 + first // every) * every
    output: dict[str, Value] = {"TStart": max(0, first - 0.5) * dt, "DT_Out": every * dt}
    output |= {"OutFileFmt": 3 if text else 2, "SttsTime": NEVER, "ChkptTime": NEVER, "WrVTK": 0}
    deck.set(MAIN, {"CompInflow": 2, "TMax": steps * dt, **output})
    sources = _ask_for_channels(deck)
    outline = np.empty((2, 0))
    if aero.number("NumTwrNds", 0.0):
        outline = aero.table("NumTwrNds", 2) * [[1], [0.5]]
    nodes = outline.shape[1] * aero.is_on("TwrAero")
    drifts = nodes > 0 and not all(map(structure.is_neutral, DRIFTS))
    changes = deck.changes
    for change in changes:
        log.info("Changed in the copy of %s", change)

    fst = deck.write(lambda name: folder / ("case.fst" if name == MAIN else f"{name}.dat"))
    upright = upright_azimuth(structure)
    return Case(fst, dt, steps, outline, nodes, drifts, upright, sources, changes)


def _ask_for_channels(deck: DeckCopy) -> dict[str, str]:
    """Add our channels to the user's. With BeamDyn, those of the blades have other names."""
    structure = deck.files("ElastoDyn")[0]
    sources = {name: name for name in channels(int(structure.number("NumBl")))}
    if not (beams := deck.files("BeamDyn")):
        elements = int(structure.number("BldNodes"))
        first = _add_gauges(
            structure, "NBlGages", "BldGagNd", (np.arange(elements) + 0.5) / elements
        )
        for n, axis in np.ndindex(len(STATIONS), 2):
            sources[f"Spn{n + 1}ML{'xy'[axis]}b1"] = f"Spn{first + n}ML{'xy'[axis]}b1"
    for blade, beam in enumerate(beams, 1):
        own = {f"RootM{axis}b{blade}": f"RootM{axis}r" for axis in "xy"}
        own |= {f"TipD{axis}b{blade}": f"TipTD{axis}r" for axis in "xy"}
        if blade == 1:
            first = _add_gauges(beam, "NNodeOuts", "OutNd", _beam_nodes(beam))
            for n, axis in np.ndindex(len(STATIONS), 2):
                own[f"Spn{n + 1}ML{'xy'[axis]}b1"] = f"N{first + n}M{'xy'[axis]}l"
        beam.add_outputs(list(own.values()))
        sources |= {name: f"B{blade}{source}" for name, source in own.items()}
    structure.add_outputs([name for name in sources.values() if not name.startswith("B")])
    return sources


def _add_gauges(file: EditedFile, count: str, nodes: str, fractions: Array) -> int:
    """Put gauges at the nodes nearest STATIONS after the user's, and give the first's number."""
    kept = file.numbers(nodes)[: min(int(file.number(count)), MAX_GAUGES - len(STATIONS))]
    ours = [1 + int(np.abs(fractions - share).round(9).argmin()) for share in STATIONS]
    file.set(count, len(kept) + len(ours))
    file.set(nodes, [*kept, *ours])
    return len(kept) + 1


def _beam_nodes(beam: EditedFile) -> Array:
    """Where BeamDyn's output nodes lie, as shares of the blade's length."""
    if beam.number("quadrature") == 2:  # at the stations, and `refine` times as densely
        stations = beam_stations(beam.open("BldFile"))[0]
        dense = np.arange(0, len(stations) - 1 + 1e-9, 1 / beam.number("refine", 1.0))
        return np.interp(dense, np.arange(len(stations)), stations)
    inner = np.polynomial.Legendre.basis(int(beam.number("order_elem"))).deriv().roots()
    return (1 + np.r_[-1, inner, 1]) / 2
