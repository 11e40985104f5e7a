"""A turbine from an OpenFAST deck of version 3.5 to 5."""

from dataclasses import replace

import numpy as np
from numpy.polynomial import Polynomial

from towerwake.base.arrays import Array
from towerwake.config import Station, Tower
from towerwake.errors import DataError
from towerwake.turbine.beam import LONE_MODES
from towerwake.turbine.deck_beam import read_beam
from towerwake.turbine.deck_file import DeckFile, as_number
from towerwake.turbine.modes import Modes, element_fractions, ritz_modes, section_axes
from towerwake.turbine.openfast_blade import open_airfoils, read_blade
from towerwake.turbine.openfast_limits import blade_limits, turbine_limits
from towerwake.turbine.openfast_structure import read_structure, spanwise_table
from towerwake.turbine.rotor import AIR_DENSITY, Turbine

SHAPES = ("BldFl1Sh", "BldFl2Sh", "BldEdgSh")
SWITCHES = ("FlapDOF1", "FlapDOF2", "EdgeDOF")
DAMPINGS = ("BldFlDmp(1)", "BldFlDmp(2)", "BldEdDmp(1)")
DIRECTIONS = np.array([0, 0, 1])  # of the three shapes: flapwise, flapwise, edgewise
OTHER_MODULES = {  # which only real OpenFAST reads: each one's switch and file
    "CompServo": "ServoFile",
    "CompSeaSt": "SeaStFile",
    "CompHydro": "HydroFile",
    "CompSub": "SubFile",
    "CompMooring": "MooringFile",
    "CompIce": "IceFile",
    "CompSoil": "SoilFile",
}


def read_deck(main: DeckFile) -> Turbine:
    """The turbine of an `.fst` file, with the properties of its first blade."""
    if main.is_on("MirrorRotor"):
        raise DataError(f"{main.path}: MirrorRotor is on, and only a clockwise rotor is supported")
    if main.number("CompElast", 1.0) not in (1, 2):
        raise DataError(f"{main.path}: CompElast should be 1 or 2, for ElastoDyn or BeamDyn")
    elasto, aero = main.open("EDFile"), main.open("AeroFile")
    if not aero.has("NumAFfiles"):
        raise DataError(f"{aero.path}: has no NumAFfiles, so it is no file of AeroDyn 15 or later")
    if (top := elasto.number("TowerHt")) <= 0:
        raise DataError(f"{elasto.path}: TowerHt should be above zero")
    nodes, airfoils = aero.open("ADBlFile(1)"), open_airfoils(aero)
    furl = elasto.open("FurlFile") if elasto.is_on("Furling") else None
    read = [main, elasto, aero, nodes, *airfoils, *filter(None, [furl])]
    tilt, shaft = -np.radians(elasto.number("ShftTilt")), elasto.number("OverHang")
    if elasto.number("NumBl") == 2:
        shaft -= elasto.number("UndSling", 0.0)
    z, diameter, drag = aero.table("NumTwrNds", 3) if aero.number("NumTwrNds", 0.0) else [[]] * 3
    sizes = {round(height, 3): size for height, size in zip(z, diameter, strict=True) if size > 0}
    stations = tuple(Station(z=height, diameter=size) for height, size in sizes.items())
    turbine = Turbine(
        name=main.path.name,
        files=(),
        tower=Tower(diameter=stations or None, top=top),
        hub_height=float(top + elasto.number("Twr2Shft") - shaft * np.sin(tilt)),
        overhang=float(shaft * np.cos(tilt)),
        tilt=float(tilt),
        cone=float(-np.radians(elasto.number("PreCone(1)"))),
        hub_radius=elasto.number("HubRad"),
        blade=read_blade(aero, nodes, airfoils),
        structure="",
        tower_drag=float(np.median(drag)) if len(drag) else Turbine.tower_drag,
        air_density=aero.number("AirDens", main.number("AirDens", AIR_DENSITY)),
        deck=main.path,
        blades=elasto.count("NumBl"),
        omissions=tuple(turbine_limits(main, elasto, aero, furl)),
        warnings=tuple(blade_limits(main, elasto, aero, furl, airfoils)),
        projection="polar" if aero.number("BEM_Mod", 1.0) == 2 else "annulus",
        skew=float(np.radians(furl.number("ShftSkew"))) if furl else 0.0,
        offset=furl.number("Yaw2Shft") if furl else 0.0,
    )
    turbine = _with_structure(turbine, main, elasto, aero, read)
    files = [file for each in read for file in each.files]
    files += main.named_files(*(name for key, name in OTHER_MODULES.items() if main.number(key, 0)))
    beams = main.number("CompElast", 1.0) == 2
    for owner, key in ((aero, "ADBlFile"), (main, "BDBldFile") if beams else (elasto, "BldFile")):
        others = (f"{key}({n})" for n in range(2, turbine.blades + 1))
        files += owner.named_files(
            *(k for k in others if owner.has(k) and owner.named_path(k) not in files)
        )
    return replace(turbine, files=tuple(dict.fromkeys(files)))


def _with_structure(
    turbine: Turbine, main: DeckFile, elasto: DeckFile, aero: DeckFile, read: list[DeckFile]
) -> Turbine:
    """What is missing or wrong is an error only once it is needed. Files opened join `read`."""
    try:
        if main.number("CompElast", 1.0) == 2:
            read.append(beam := main.open("BDBldFile(1)"))
            read.append(beam.open("BldFile"))
            modes = read_beam(beam, read[-1])
            turbine = replace(turbine, structure=modes[:LONE_MODES], all_modes=modes)
        else:
            read.append(elasto.open("BldFile(1)"))
            modes = _modes(elasto, read[-1], np.array([elasto.is_on(n, True) for n in SWITCHES]))
            turbine = replace(turbine, structure=modes)
    except DataError as error:
        return replace(turbine, structure=str(error), whole=str(error))
    if turbine.skew or turbine.offset:
        cause = "Furling skews or offsets the shaft, which needs the solver `blade` or `openfast`"
        return replace(turbine, whole=f"{elasto.path}: {cause}")
    try:
        read.append(elasto.open("TwrFile"))
        return replace(turbine, whole=read_structure(elasto, read[-1], aero, modes))
    except DataError as error:
        return replace(turbine, whole=str(error))


def _modes(elasto: DeckFile, file: DeckFile, kept: Array) -> Modes:
    """ElastoDyn's own model: its three polynomial shapes, on its elements, with its factors."""
    if (length := elasto.number("TipRad") - elasto.number("HubRad")) <= 0:
        raise DataError(f"{elasto.path}: TipRad should be above HubRad")
    fractions = element_fractions(elasto.count("BldNodes"))
    middles, step = fractions[1:-1], length / (len(fractions) - 2)
    first_row = file.lines[file.table_start(file.line("NBlInpSt"), 2) :][:1]
    has_pitch_axis = any(as_number(word) is not None for row in first_row for word in row[5:6])
    twist, density, flap, edge = spanwise_table(file, "NBlInpSt", 5 + has_pitch_axis, middles)[-4:]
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
