"""A turbine from an OpenFAST deck of version 3.5 to 5: ElastoDyn's structure, AeroDyn's blade."""

from pathlib import Path

import numpy as np
from numpy.polynomial import Polynomial

from towerwake.base.arrays import Array
from towerwake.config import Station, Tower
from towerwake.errors import DataError
from towerwake.turbine.blade import Blade, whole_circle
from towerwake.turbine.deck_file import DeckFile
from towerwake.turbine.modes import Modes, element_fractions, ritz_modes, section_axes
from towerwake.turbine.openfast_structure import omissions, read_structure
from towerwake.turbine.rotor import AIR_DENSITY, Turbine
from towerwake.turbine.structure import Structure

SHAPES = ("BldFl1Sh", "BldFl2Sh", "BldEdgSh")
SWITCHES = ("FlapDOF1", "FlapDOF2", "EdgeDOF")
ALL = slice(None)
DAMPINGS = ("BldFlDmp(1)", "BldFlDmp(2)", "BldEdDmp(1)")
DIRECTIONS = np.array([0, 0, 1])  # of the three shapes: flapwise, flapwise, edgewise


def read_deck(path: Path) -> Turbine:
    """The turbine of an `.fst` file, with the properties of its first blade."""
    main = DeckFile(path)
    if main.is_on("MirrorRotor"):
        raise DataError(f"{path}: MirrorRotor is on, and only a clockwise rotor is supported")
    elasto, aero = main.open("EDFile"), main.open("AeroFile")
    if not aero.has("NumAFfiles"):
        raise DataError(f"{aero.path}: has no NumAFfiles, so it is no file of AeroDyn 15 or later")
    nodes = aero.open("ADBlFile(1)")
    airfoils = [aero.open("AFNames", below=n) for n in range(int(aero.number("NumAFfiles")))]
    read = [main, elasto, aero, nodes, *airfoils]
    structure: Modes | str
    try:
        read.append(elasto.open("BldFile(1)"))
        structure = _modes(elasto, read[-1])
    except DataError as error:
        structure = str(error)
    whole: Structure | str
    try:
        switches = np.array([elasto.is_on(name) or not elasto.has(name) for name in SWITCHES])
        modes = _modes(elasto, elasto.open("BldFile(1)"), switches)
        read.append(elasto.open("TwrFile"))
        whole = read_structure(elasto, read[-1], aero, modes)
    except DataError as error:
        whole = str(error)

    blade = _blade(nodes, [_polar(airfoil, aero) for airfoil in airfoils])
    tilt, top = -np.radians(elasto.number("ShftTilt")), elasto.number("TowerHt")
    shaft = elasto.number("OverHang")
    if elasto.number("NumBl") == 2:
        shaft -= elasto.number("UndSling", 0.0)
    return Turbine(
        name=path.name,
        files=tuple(file for each in read for file in each.files),
        tower=Tower(diameter=_stations(aero), top=top),
        hub_height=float(top + elasto.number("Twr2Shft") - shaft * np.sin(tilt)),
        overhang=float(shaft * np.cos(tilt)),
        tilt=float(tilt),
        cone=float(-np.radians(elasto.number("PreCone(1)"))),
        hub_radius=elasto.number("HubRad"),
        blade=blade,
        structure=structure,
        tower_drag=_tower_drag(aero),
        air_density=aero.number("AirDens", main.number("AirDens", AIR_DENSITY)),
        deck=path,
        blades=int(elasto.number("NumBl")),
        whole=whole,
        omissions=omissions(main, elasto),
    )


def _stations(aero: DeckFile) -> tuple[Station, ...] | None:
    if not aero.number("NumTwrNds", 0.0):
        return None
    heights, diameters = aero.table("NumTwrNds", "TwrElev", "TwrDiam")
    sizes = {round(z, 3): size for z, size in zip(heights, diameters, strict=True) if size > 0}
    return tuple(Station(z=z, diameter=size) for z, size in sizes.items()) or None


def _tower_drag(aero: DeckFile) -> float:
    if not aero.number("NumTwrNds", 0.0):
        return Turbine.tower_drag
    return float(np.median(aero.table("NumTwrNds", "TwrElev", "TwrCd")[1]))


def _polar(airfoil: DeckFile, aero: DeckFile) -> Array:
    """(angle, 3) from the first table of an airfoil's file. Column 0 means that there is none."""
    columns = [int(aero.number(f"InCol_{name}")) for name in ("Alfa", "Cl", "Cd", "Cm")]
    table = airfoil.rows("NumAlf", max(columns))
    angles, *values = np.column_stack([np.zeros(len(table)), table]).T[columns]
    return np.column_stack([whole_circle(angles, each, str(airfoil.path)) for each in values])


def _blade(file: DeckFile, polars: list[Array]) -> Blade:
    names = ("BlSpn", "BlCrvAC", "BlSwpAC", "BlCrvAng", "BlTwist", "BlChord", "BlAFID")
    z, x, y, curve, twist, chord, airfoil = file.table("NumBlNds", *names)
    if len(z) < 2 or (np.diff(z) <= 0).any():
        raise DataError(f"{file.path}: BlSpn should ascend, over two nodes or more")
    if airfoil.min() < 1 or airfoil.max() > len(polars):
        raise DataError(f"{file.path}: BlAFID should lie between 1 and NumAFfiles, {len(polars)}")
    return Blade(
        np.column_stack([x, y, z]),
        np.radians(curve),
        np.radians(twist),
        chord,
        np.array(polars)[airfoil.astype(int) - 1],
    )


def _modes(elasto: DeckFile, file: DeckFile, kept: Array | slice = ALL) -> Modes:
    """ElastoDyn's own model: its three polynomial shapes, on its elements, with its factors."""
    length = elasto.number("TipRad") - elasto.number("HubRad")
    fractions = element_fractions(int(elasto.number("BldNodes")))
    middles, step = fractions[1:-1], length / (len(fractions) - 2)
    stations, *columns = file.table(
        "NBlInpSt", "BlFract", "StrcTwst", "BMassDen", "FlpStff", "EdgStff"
    )
    twist, density, flap, edge = (np.interp(middles, stations, column) for column in columns)
    mass = step * density * file.number("AdjBlMs")
    rigidity = np.array([flap * file.number("AdjFlSt"), edge * file.number("AdjEdSt")])

    polynomials = [
        Polynomial([0, 0, *(file.number(f"{name}({power})") for power in range(2, 7))])
        for name in SHAPES
    ]
    shape = np.array([each(middles) for each in polynomials])
    bend = np.array([each.deriv(2)(middles) for each in polynomials]) / length**2
    tuned = bend * np.sqrt([file.number("FlStTunr(1)"), file.number("FlStTunr(2)"), 1.0])[:, None]
    stiffness = step * (rigidity[DIRECTIONS] * tuned) @ tuned.T
    stiffness *= DIRECTIONS[:, None] == DIRECTIONS
    if mass.min() <= 0 or np.linalg.eigvalsh(stiffness)[0] <= 0:
        raise DataError(f"{file.path}: the mass, the stiffness or a mode shape is zero or less")
    omega = np.sqrt(np.diag(stiffness) / (shape**2 @ mass))
    ratio = np.array([file.number(name) for name in DAMPINGS]) / 100
    curvature = bend[..., None] * section_axes(np.radians(twist)).swapaxes(0, 1)[DIRECTIONS]
    return ritz_modes(
        points=np.outer(fractions, [0, 0, length]),
        mass=np.concatenate([[0], mass, [elasto.number("TipMass(1)", 0.0)]]),
        curvature=curvature[kept],
        stiffness=stiffness[kept][:, kept],
        damping=(stiffness * 2 * ratio / omega)[kept][:, kept],
        count=len(SHAPES),
    )
