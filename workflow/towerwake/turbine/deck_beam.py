"""A blade's structure from BeamDyn's files."""

from dataclasses import replace

import numpy as np

from towerwake.base.arrays import Array
from towerwake.errors import DataError
from towerwake.turbine.beam import FRACTIONS, beam_modes, bending_rigidity, element_masses
from towerwake.turbine.deck_file import DeckFile, as_number
from towerwake.turbine.modes import Modes

LINES = 13  # of a station: its place, and six rows of each matrix
VISCOUS, MODAL = 1, 2  # the kinds of damping


def read_beam(beam: DeckFile, file: DeckFile) -> Modes:
    """The bending modes, from the key points of `beam` and the sections of `file`."""
    start = beam.line("kp_total") + beam.count("member_total")
    *axis, twist = beam.table("kp_total", 4, after=start)
    along = np.r_[0, np.linalg.norm(np.diff(axis), axis=0).cumsum()]
    if (np.diff(axis[2]) <= 0).any():
        raise DataError(f"{beam.path}: the key points should ascend along z")
    *axis, twist = (np.interp(FRACTIONS, along / along[-1], each) for each in (*axis, twist))
    places, stiffness, inertia = beam_stations(file)
    middles, points = FRACTIONS[1:-1], np.column_stack(axis)
    sections = np.apply_along_axis(lambda each: np.interp(middles, places, each), 0, stiffness)
    rigidity = bending_rigidity(sections[:, 2:5, 2:5], f"{file.path}: the stiffness matrix")
    mass = element_masses(points, places, inertia[:, 0, 0], f"{file.path}: the mass")
    # The kind of damping and its coefficients are known by their places.
    kind = file.number_on(file.line("station_total") + 1)
    viscosity = file.block(file.table_start(file.line("station_total"), 6), 1, 6, "mu")[0, [4, 3]]
    modes = beam_modes(
        points, mass, rigidity, np.radians(twist[1:-1]), viscosity * (kind == VISCOUS)
    )
    if kind != MODAL:
        return modes
    given = file.numbers("zeta")[: min(file.count("n_modes"), len(modes.frequency))] or [0.0]
    ratios = given[-1] * modes.frequency / modes.frequency[len(given) - 1]  # above the last one
    ratios[: len(given)] = given
    return replace(modes, damping=np.diag(4 * np.pi * ratios * modes.frequency))


def beam_stations(file: DeckFile) -> tuple[Array, Array, Array]:
    """(station,) shares of the length, and (station, 6, 6) stiffness and mass matrices."""
    count = file.count("station_total")
    numeric = [as_number(words[0]) is not None for words in file.lines]
    starts = range(file.line("station_total"), len(numeric))
    start = next((n for n in starts if all(numeric[n : n + LINES])), len(numeric))
    if count < 2 or len(numeric) < start + LINES * count:
        raise DataError(f"{file.path}: station_total is {count}, but not that many stations follow")
    firsts = range(start, start + LINES * count, LINES)
    places = np.array([file.number_on(n) for n in firsts])
    if (np.diff(places) <= 0).any() or np.abs(places[[0, -1]] - [0, 1]).max() > 1e-3:
        raise DataError(f"{file.path}: its {count} stations should ascend from 0 to 1")
    matrices = np.array([file.block(n + 1, 12, 6, "the count of a station's rows") for n in firsts])
    return places, matrices[:, :6], matrices[:, 6:]
