"""A blade's outer shape and its polars, as AeroDyn reads them."""

import numpy as np

from towerwake.base.arrays import Array
from towerwake.errors import DataError
from towerwake.turbine.blade import Blade, between_tables, storm_reynolds, whole_circle
from towerwake.turbine.deck_file import COMMENT, DeckFile, plain_name

COLUMNS = ("BlSpn", "BlCrvAC", "BlSwpAC", "BlCrvAng", "BlTwist", "BlChord", "BlAFID")
FIRST_TABLE, BY_REYNOLDS, BY_CONTROL = 1, 2, 3  # AFTabMod


def open_airfoils(aero: DeckFile) -> list[DeckFile]:
    """Their names follow NumAFfiles, with or without a label."""
    named_by = f"; it is one of the AFNames of {aero.path}"
    below = range(1, 1 + aero.count("NumAFfiles"))
    return [DeckFile(aero.named_path("NumAFfiles", below=n), named_by) for n in below]


def read_blade(aero: DeckFile, file: DeckFile, airfoils: list[DeckFile]) -> Blade:
    columns = _columns(file)
    z, x, y, twist, chord, airfoil = (columns[name] for name in COLUMNS if name != "BlCrvAng")
    if len(z) < 2 or (np.diff(z) <= 0).any():
        raise DataError(f"{file.path}: BlSpn should ascend, over two nodes or more")
    if chord.min() <= 0:
        raise DataError(f"{file.path}: BlChord should be above zero")
    if airfoil.min() < 1 or airfoil.max() > len(airfoils):
        raise DataError(f"{file.path}: BlAFID should lie between 1 and NumAFfiles, {len(airfoils)}")
    twist = np.radians(twist)
    if aero.number("BEM_Mod", 1.0) == 2 or "BlCrvAng" not in columns:  # the mid-chord line's slope
        middle = x + chord * np.sin(twist) / 4
        curve = np.arctan(np.gradient(middle, z, edge_order=2 if len(z) > 2 else 1))
    else:  # which AeroDyn drops for a blade without prebend
        curve = np.radians(columns["BlCrvAng"]) * x.any()

    mode = aero.number("AFTabMod", FIRST_TABLE)
    wanted = np.log(storm_reynolds(chord)) if mode == BY_REYNOLDS else np.zeros_like(z)
    tables = {n: _tables(airfoils[n], aero) for n in set(airfoil.astype(int) - 1)}
    polars = [
        between_tables(at, *tables[int(n) - 1]) for at, n in zip(wanted, airfoil, strict=True)
    ]
    return Blade(np.column_stack([x, y, z]), curve, twist, chord, np.array(polars))


def _columns(file: DeckFile) -> dict[str, Array]:
    """By their headings, as since version 4, or else in the order of version 3.5."""
    heading = []
    for word in file.lines[min(file.line("NumBlNds") + 1, len(file.lines) - 1)]:
        if word.startswith(COMMENT):
            break
        heading.append(plain_name(word))
    places = {name: heading.index(name.lower()) for name in COLUMNS if name.lower() in heading}
    if not set(COLUMNS) - {"BlCrvAng"} <= set(places):
        places = {name: place for place, name in enumerate(COLUMNS)}
    table = file.table("NumBlNds", max(places.values()) + 1)
    return {name: table[place] for name, place in places.items()}


def _tables(airfoil: DeckFile, aero: DeckFile) -> tuple[Array, Array]:
    """The (table,) values by which AeroDyn chooses, and the (table, angle, 3) polars."""
    mode, starts = aero.number("AFTabMod", FIRST_TABLE), airfoil.find_all("NumAlf")
    count = 1 if mode == FIRST_TABLE else int(airfoil.number("NumTabs", 1.0))
    keys = airfoil.find_all(*(["Re"] if mode == BY_REYNOLDS else ["UserProp", "Ctrl"]))
    if not 1 <= count <= min(len(starts), len(keys) if count > 1 else 1):
        raise DataError(f"{airfoil.path}: should hold {count} tables, each with its NumAlf")
    polars = np.array([_polar(airfoil, start, aero) for start in starts[:count]])
    if count == 1:
        return np.zeros(1), polars
    values = np.array([airfoil.number_on(line) for line in keys[:count]])
    if (np.diff(values) <= 0).any():
        raise DataError(f"{airfoil.path}: its tables should ascend, as AFTabMod is {mode:g}")
    return np.log(1e6 * values.clip(1e-9)) if mode == BY_REYNOLDS else values, polars


def _polar(airfoil: DeckFile, start: int, aero: DeckFile) -> Array:
    """(angle, 3) from the table whose NumAlf is on line `start`. Column 0 means there is none."""
    columns = [aero.count(f"InCol_{name}") for name in ("Alfa", "Cl", "Cd")]
    columns.append(int(aero.number("InCol_Cm")) * aero.is_on("UseBlCm", True))
    table = airfoil.block(start + 1, int(airfoil.number_on(start)), max(columns), "NumAlf")
    angles, *values = np.column_stack([np.zeros(len(table)), table]).T[columns]
    cubic = airfoil.number("InterpOrd", 1.0) == 3
    return np.column_stack([whole_circle(angles, v, str(airfoil.path), cubic) for v in values])
