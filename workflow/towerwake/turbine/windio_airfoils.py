"""The polars along a windIO blade."""

import numpy as np

from towerwake.base.arrays import Array
from towerwake.errors import DataError
from towerwake.turbine.blade import (
    ANGLES,
    between_tables,
    interpolation_matrix,
    storm_reynolds,
    whole_circle,
)
from towerwake.turbine.windio_file import Branch


def read_sections(
    shape: Branch, airfoils: Branch, grid: Array, chord: Array
) -> tuple[Array, Array]:
    """Each node's (angle, 3) polar and aerodynamic centre, blended between two airfoils."""
    known, placed = (
        {each["name"].data: each for each in airfoils.entries()},
        shape["airfoils"].entries(),
    )
    if unknown := [each for each in placed if each["name"].data not in known]:
        raise DataError(f"{unknown[0]} is {unknown[0]['name'].data}, which `airfoils` lacks")
    used = [known[each["name"].data] for each in placed]
    by_thickness = "rthick" in shape and all("rthick" in each for each in used)
    if by_thickness and not all("spanwise_position" in each for each in placed):
        places = np.linspace(0, 1, len(placed))  # only to choose between equally thick airfoils
    else:
        places = np.array([each["spanwise_position"].number() for each in placed])
    if by_thickness:
        thickness = np.array([each["rthick"].number() for each in used])
        blend = _by_thickness(grid, shape["rthick"].at(grid), places, thickness)
    else:
        order = np.argsort(places, kind="stable")
        blend = interpolation_matrix(grid, places[order])[:, np.argsort(order)]
    reynolds = np.log(storm_reynolds(chord).clip(1))
    polars = [_polars(*pair, reynolds) for pair in zip(used, placed, strict=True)]
    centres = [
        e["aerodynamic_center"].number() if "aerodynamic_center" in e else 0.25 for e in used
    ]
    return np.einsum("na,an...->n...", blend, polars), blend @ centres


def _by_thickness(grid: Array, wanted: Array, places: Array, thickness: Array) -> Array:
    """(node, airfoil) weights. A place counts only where the thickness leaves a choice."""
    tapers = (np.diff(wanted) < 1e-3).all()
    order = np.lexsort([places, -thickness * tapers])
    blend = np.zeros((len(grid), len(order)))
    inner, outer = (order[:-1], order[1:]) if len(order) > 1 else (order, order)
    change, length = thickness[outer] - thickness[inner], places[outer] - places[inner]
    for weights, place, value in zip(blend, grid, wanted, strict=True):
        by_place = ((place - places[inner]) / np.where(length, length, 1)).clip(0, 1)
        share = np.divide(
            value - thickness[inner], change, by_place.copy(), where=change != 0
        ).clip(0, 1)
        miss = np.abs(thickness[inner] + share * change - value).round(4)
        pair = np.lexsort([np.abs(places[inner] + by_place * length - place), miss])[0]
        weights[inner[pair]] += 1 - share[pair]
        weights[outer[pair]] += share[pair]
    return blend


def _polars(airfoil: Branch, place: Branch, reynolds: Array) -> Array:
    """(node, angle, 3) the configurations that `place` weighs, at each node's log of Re."""
    sets = {each["configuration"].data: each for each in airfoil["polars"].entries()}
    wanted = place["configuration"].data if "configuration" in place else next(iter(sets))
    wanted = wanted if isinstance(wanted, list) else [wanted]
    weights = place["weight"].numbers() if "weight" in place else np.ones(len(wanted))
    if len(weights) != len(wanted) or weights.sum() <= 0 or not set(wanted) <= set(sets):
        raise DataError(f"{place} should give a weight for some of: {', '.join(map(str, sets))}")
    name = f"{airfoil.file}: airfoil {airfoil['name'].data}"
    polars = np.zeros((len(reynolds), len(ANGLES), 3))
    for configuration, weight in zip(wanted, weights / weights.sum(), strict=True):
        tables = sets[configuration]["re_sets"].entries()
        if not all("re" in each for each in tables):
            tables = tables[:1]
        given = np.log([max(each["re"].number(), 1) if tables[1:] else 1 for each in tables])
        values = np.array([_polar(tables[n], name) for n in np.argsort(given)])
        polars += weight * np.array([between_tables(at, np.sort(given), values) for at in reynolds])
    return polars


def _polar(tables: Branch, name: str) -> Array:
    polar = np.zeros((len(ANGLES), 3))
    for column, key in enumerate(("cl", "cd", "cm")[: 3 if "cm" in tables else 2]):
        polar[:, column] = whole_circle(*tables[key].table(), name)
    return polar
