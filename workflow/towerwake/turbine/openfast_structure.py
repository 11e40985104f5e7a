"""The tower, the nacelle and the drivetrain of an OpenFAST deck, as ElastoDyn models them."""

import numpy as np
from numpy.polynomial import Polynomial

from towerwake.base.arrays import Array
from towerwake.errors import DataError
from towerwake.turbine.deck_file import DeckFile
from towerwake.turbine.modes import Modes, element_fractions
from towerwake.turbine.structure import Bending, Body, Drivetrain, Structure, TowerBeam


def read_structure(elasto: DeckFile, tower: DeckFile, aero: DeckFile, modes: Modes) -> Structure:
    """Only the parts that the deck switches on bend."""
    tilt, along = np.radians(elasto.number("ShftTilt")), elasto.number("OverHang")
    if elasto.number("NumBl") == 2:
        along -= elasto.number("UndSling", 0.0)
    hub = (along + elasto.number("HubCM")) * np.array([np.cos(tilt), 0, np.sin(tilt)])
    hub[2] += elasto.number("Twr2Shft")
    mass = elasto.number("NacMass")
    centre = np.array([elasto.number(f"NacCM{axis}n") for axis in "xyz"])
    about_z = elasto.number("NacYIner") - mass * (centre[:2] @ centre[:2])
    drag = np.zeros((0, 2))
    if aero.number("NumTwrNds", 0.0):
        z, diameter, coefficient = aero.table("NumTwrNds", 3)
        drag = np.column_stack([z, diameter * coefficient])
    return Structure(
        modes,
        _tower(elasto, tower),
        (
            Body(mass, centre, np.diag([0, 0, max(about_z, 0)])),
            Body(elasto.number("HubMass"), hub),
            Body(elasto.number("YawBrMass", 0.0), np.zeros(3)),
        ),
        Drivetrain(
            elasto.number("HubIner"),
            elasto.number("GenIner"),
            elasto.number("GBRatio"),
            elasto.number("DTTorSpr") if elasto.is_on("DrTrDOF") else None,
            elasto.number("DTTorDmp"),
        ),
        drag,
    )


def spanwise_table(file: DeckFile, count: str, columns: int, fractions: Array) -> list[Array]:
    """Each column after the first, at `fractions` of the length."""
    stations, *values = file.table(count, columns)
    whole = len(stations) == 1 or np.abs(stations[[0, -1]] - [0, 1]).max() < 1e-3
    if (np.diff(stations) < 0).any() or not whole:
        raise DataError(f"{file.path}: the {count} stations should ascend from 0 to 1")
    return [np.interp(fractions, stations, column) for column in values]


def _tower(elasto: DeckFile, file: DeckFile) -> TowerBeam:
    base, top = elasto.number("TowerBsHt", 0.0), elasto.number("TowerHt")
    fractions, length = element_fractions(elasto.count("TwrNodes")), top - base
    step = length / (len(fractions) - 2)
    density, *rigidity = spanwise_table(file, "NTwInpSt", 4, fractions[1:-1])
    mass = np.pad(step * density * file.number("AdjTwMa"), 1)

    def bending(name: str, rigidity: Array) -> Bending:
        kept = [n for n in (1, 2) if elasto.is_on(f"Tw{name}DOF{n}")]
        polynomials = [
            Polynomial([0, 0, *(file.number(f"Tw{name}M{n}Sh({p})") for p in range(2, 7))])
            for n in kept
        ]
        shape, slope, bend = (
            np.reshape([each.deriv(order)(fractions) for each in polynomials], (-1, len(fractions)))
            / length**order
            for order in range(3)
        )
        tuned = bend[:, 1:-1].T * np.sqrt([file.number(f"{name}StTunr({n})") for n in kept])
        stiffness = step * file.number(f"Adj{name}St") * (rigidity * tuned.T) @ tuned
        if mass[1:-1].min() <= 0 or (np.linalg.eigvalsh(stiffness) <= 0).any():
            raise DataError(f"{file.path}: the mass, the stiffness or a mode shape is zero or less")
        # ElastoDyn's damping ratio is that of the tower without the mass on its top.
        omega = np.sqrt(np.diag(stiffness) / (shape**2 @ mass))
        ratio = np.array([file.number(f"Twr{name}Dmp({n})") for n in kept]) / 100
        return Bending(shape, slope, stiffness, stiffness * 2 * ratio / omega, len(kept))

    directions = bending("FA", rigidity[0]), bending("SS", rigidity[1])
    return TowerBeam(base + length * fractions, mass, directions)
