"""A blade's structure from BeamDyn's files."""

import numpy as np

from towerwake.base.arrays import Array
from towerwake.errors import DataError
from towerwake.turbine.deck_file import DeckFile, as_number

LINES = 13  # of a station: its place, and six rows of each matrix


def beam_stations(file: DeckFile) -> tuple[Array, Array, Array]:
    """(station,) shares of the length, and (station, 6, 6) stiffness and mass matrices."""
    count = int(file.number("station_total"))
    numbers = [n for n, words in enumerate(file.lines) if as_number(words[0]) is None]
    starts = (n + 1 for n in numbers if n > file.line("station_total"))
    start = next((n for n in starts if _is_station(file, n)), len(file.lines))
    if count < 2 or len(file.lines) < start + LINES * count:
        raise DataError(f"{file.path}: station_total is {count}, but not that many stations follow")
    firsts = range(start, start + LINES * count, LINES)
    places = np.array([file.block(n, 1, 1, "station_total")[0, 0] for n in firsts])
    matrices = np.array([file.block(n + 1, 12, 6, "a station's rows") for n in firsts])
    return places, matrices[:, :6], matrices[:, 6:]


def _is_station(file: DeckFile, start: int) -> bool:
    lines = file.lines[start : start + LINES]
    return all(as_number(words[0]) is not None for words in lines)
