"""The constants of a whole turbine's equations of motion.

The coordinates are the tower's modes, the generator's angle on the rotor's side of the gearbox, the
shaft's twist, and then each blade's modes. All but the blades' are called the core.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag

from towerwake.base.arrays import Array
from towerwake.config.loads import SolverSettings
from towerwake.errors import DataError
from towerwake.load_math.channels import STATIONS
from towerwake.loads.blade_model import at_nodes, force_tables, product_integrals
from towerwake.loads.whole.tower import TowerModes, tower_modes
from towerwake.turbine.blade import Blade, interpolation_matrix, with_nodes
from towerwake.turbine.modes import Modes
from towerwake.turbine.rotor import Turbine, rotation, section_frames
from towerwake.turbine.state import RotorState
from towerwake.turbine.structure import GRAVITY, Body, Structure

USUAL_MODES = 8


class Pieces(NamedTuple):
    """Integrals over the whole blade, which is piece 0, and over what lies beyond each station.

    A place p is in the root frame's axes, from the rotor's apex. Φ is a mode's deflection, and
    ½·qᵀ·G·q is how far the bending draws a place inwards.
    """

    whole: Array  # (piece, 13) Σm, Σm·p, Σm·p·pᵀ
    single: Array  # (piece, mode, 8) Σm·Φx, Σm·Φy, Σm·p·Φx, Σm·p·Φy
    # (piece, mode l, ·) for each mode k Σm·Φₗ·Φₖᵀ, Σm·G and Σm·G·z; then, for x and for y, what
    # each node's load per metre adds to ∫Φₗ·f dr
    products: Array
    levers: Array  # (piece, 4, node) what that load adds to ∫f dr and to ∫p·f dr
    cut: Array  # (piece, 4) p of its inner end, and the twist there
    cut_shape: Array  # (piece, mode, 4) the deflection and the slope there
    tip: Array  # (2, mode) the tip's deflection


class Sections(NamedTuple):
    """A blade's aerodynamic nodes."""

    place: Array  # (3, node) p
    axes: Array  # (blade, 9, node) each section's axes, as rows in the root frame
    twist: Array  # (node,) rad
    chord: Array  # (node,) m
    polars: Array  # (node, angle, 3) as in `Strips`
    shape: Array  # (mode, 4 · node) deflection and slope, along x and y
    # (blade, 6) what the `Projection` drops, or zeros: the shaft, from which the radial wind blows,
    # and the direction in the rotor's plane in which a section does not lean
    dropped: Array


class Machine(NamedTuple):
    """A turbine in one state, as the kernels take it. Axes are the tower's, from its top."""

    tower: TowerModes
    nacelle: Array  # (1, 13) as `Pieces.whole`
    shaft: Array  # (4, 3) the shaft's axes as columns, and then the apex
    roots: Array  # (blade · 3, 3) each root frame's axes, as columns in the rotor's frame
    spinning: tuple[
        float, float
    ]  # kg·m²: the hub's inertia, and the generator's times the gear ratio
    pieces: Pieces
    sections: Sections
    core_mass: Array  # (core, core) what does not change: the tower's and the drivetrain's
    stiffness: Array  # (coordinate,)
    damping: Array  # (coordinate, coordinate)
    moves: Array  # (coordinate,) False for one that keeps its speed
    gravity: float


@dataclass(frozen=True, eq=False)
class WholeTurbine:
    """What does not depend on the rotor's state or on the wind."""

    turbine: Turbine  # with the nodes that were asked for
    settings: SolverSettings
    structure: Structure
    modes: Modes
    tower: TowerModes
    tower_names: list[str]
    pieces: Pieces
    sections: Sections  # without `axes` and `dropped`, which depend on the pitch

    @property
    def core(self) -> int:
        return len(self.tower_names) + 2

    @property
    def names(self) -> list[str]:
        """Each coordinate's name. The blades' modes share theirs."""
        blades = self.modes.names * self.turbine.blades
        return [*self.tower_names, "rotor angle", "drivetrain", *blades]

    def machine(self, state: RotorState) -> Machine:
        turbine, train, core = self.turbine, self.structure.drivetrain, self.core
        yaw = rotation(2, np.radians(state.yaw))
        shaft, apex = yaw @ rotation(1, turbine.tilt), yaw @ _apex(turbine, self.structure)
        roots = [
            shaft.T @ turbine.root_frame(pose, -np.radians(state.azimuth)) for pose in state.poses
        ]
        hub, generator = train.hub_inertia, train.generator_inertia
        axial = Body(0.0, np.zeros(3), (hub + generator) * np.outer(*[yaw.T @ shaft[:, 0]] * 2))
        nacelle = sum(_moments(body, yaw) for body in (*self.structure.bodies, axial))

        # The hub turns with the generator's angle and the twist, and the generator with the first.
        mass = np.zeros((core, core))
        mass[:-2, :-2] = self.tower.mass
        mass[-2:, -2:] = hub + np.diag([generator * train.gear_ratio**2, 0])
        along = self.tower.top[:, 3:] @ shaft[:, 0]
        mass[:-2, -2:] = np.outer(along, [hub + generator * train.gear_ratio, hub])
        mass[-2:, :-2] = mass[:-2, -2:].T
        blades, twists = turbine.blades, self.settings.flexible and train.stiffness is not None
        in_blades = np.tile((2 * np.pi * self.modes.frequency) ** 2, blades)
        stiffness = np.hstack([self.tower.stiffness, 0, (train.stiffness or 0) * twists, in_blades])
        in_shaft = np.diag([0, train.damping * twists])
        damping = block_diag(self.tower.damping, in_shaft, *[self.modes.damping] * blades)
        moves = np.ones(len(stiffness), bool)
        moves[core - 2 : core] = state.rpm == "free", twists
        return Machine(
            self.tower,
            np.array([nacelle]),
            np.vstack([shaft, apex]),
            np.vstack(roots),
            (float(hub), float(generator * train.gear_ratio)),
            self.pieces,
            self._pitched_sections(np.radians(state.pitch), np.array(roots)),
            mass,
            stiffness,
            np.ascontiguousarray(damping, float),
            moves,
            GRAVITY * self.settings.has_weight,
        )

    def _pitched_sections(self, pitches: Array, roots: Array) -> Sections:
        polar, annulus = (self.turbine.projection == name for name in ("polar", "annulus"))
        axes = [section_frames(self.turbine.blade.curve, p if annulus else None) for p in pitches]
        sideways = np.column_stack([-np.sin(pitches), np.cos(pitches), 0 * pitches])
        dropped = np.hstack([polar * roots[:, 0], annulus * sideways])
        by_node = np.reshape(axes, (len(axes), -1, 9)).mT.copy()
        return self.sections._replace(axes=by_node, dropped=dropped)


def whole_turbine(turbine: Turbine, settings: SolverSettings) -> WholeTurbine:
    """It is an error if the turbine's files lack a part."""
    if isinstance(structure := turbine.whole, str):
        raise DataError(f"{structure}. The whole turbine needs that; solver `blade` does not")
    turbine = replace(turbine, blade=with_nodes(turbine.blade, settings.nodes))
    modes = structure.blade_modes[: (settings.modes or USUAL_MODES) * settings.flexible]
    if settings.damping is not None:
        modes = modes.damped(settings.damping)
    blade, density = turbine.blade, settings.air_density or turbine.air_density
    shape = np.concatenate(at_nodes(blade, modes), axis=-1)
    root = np.array([0, 0, turbine.hub_radius])
    sections = Sections(
        *_plain((blade.nodes + root).T, [], blade.twist, blade.chord),
        *_plain(
            force_tables(blade, density), shape.transpose(1, 2, 0).reshape(-1, 4 * len(shape)), []
        ),
    )
    pieces = _pieces(blade, modes, root, shape[..., :2])
    tower, names = tower_modes(structure, _on_top(turbine, structure, pieces), settings, density)
    return WholeTurbine(turbine, settings, structure, modes, tower, names, pieces, sections)


def _apex(turbine: Turbine, structure: Structure) -> Array:
    return np.array([turbine.overhang, 0, turbine.hub_height - structure.tower.z[-1]])


def _moments(body: Body, turn: Array) -> Array:
    """(13,) Σm, Σm·p and Σm·p·pᵀ of a body that is turned about the origin."""
    second = np.trace(body.inertia) / 2 * np.eye(3) - body.inertia
    second = turn @ (second + body.mass * np.outer(body.centre, body.centre)) @ turn.T
    return np.concatenate([[body.mass], body.mass * turn @ body.centre, second.ravel()])


def _on_top(turbine: Turbine, structure: Structure, pieces: Pieces) -> Array:
    """`_moments` of all that the tower carries, with the rotor as a rigid disc."""
    mass, second = turbine.blades * pieces.whole[0, [0, 12]]
    rotor = Body(mass, _apex(turbine, structure), second * np.diag([1, 0.5, 0.5]))
    return np.sum([_moments(body, np.eye(3)) for body in (*structure.bodies, rotor)], axis=0)


def _pieces(blade: Blade, modes: Modes, root: Array, node_shape: Array) -> Pieces:
    """A station lies at the middle of the nearest element, as ElastoDyn's gauges do."""
    span, places = modes.points[:, 2], modes.points + root
    cuts = [0, *(int(np.abs(span - share * span[-1]).argmin()) for share in STATIONS)]
    slopes = np.einsum("kpd,lpd->pkl", modes.slope, modes.slope)
    steps = np.diff(span)[:, None, None] * (slopes[1:] + slopes[:-1]) / 2
    inwards = np.concatenate([0 * slopes[:1], steps.cumsum(axis=0)])
    shapes = modes.shape.swapaxes(0, 1)  # (point, mode, 2)
    count, found = shapes.shape[1], []
    for cut in cuts:
        mass = modes.mass * np.clip(np.arange(len(span)) - cut + 0.5, 0, 1)
        drawn = inwards - inwards[cut]
        outboard = np.unique(blade.nodes[:, 2].clip(span[cut]))
        to_nodes = interpolation_matrix(outboard, blade.nodes[:, 2])
        length = to_nodes.T @ product_integrals(to_nodes @ blade.nodes) @ to_nodes
        second = np.einsum("p,pi,pj->ij", mass, places, places)
        with_place = np.einsum("p,pkd,pi->kdi", mass, shapes, places).reshape(count, 6)
        pairs = np.einsum("p,pli,pkj->lkij", mass, shapes, shapes).reshape(count, count, 4)
        pairs = np.dstack(
            [pairs, *(np.tensordot(m, drawn, 1) for m in (mass, mass * places[:, 2]))]
        )
        spread = np.einsum("na,amd->mdn", length, node_shape).reshape(count, 2 * len(length))
        found.append(
            (
                np.concatenate([[mass.sum()], mass @ places, second.ravel()]),
                np.hstack([np.tensordot(mass, shapes, 1), with_place]),
                np.hstack([pairs.reshape(count, 6 * count), spread]),
                np.vstack([np.ones(len(length)), (blade.nodes + root).T]) @ length,
                [*places[cut], np.interp(span[cut], blade.nodes[:, 2], blade.twist) * bool(cut)],
                np.hstack([shapes[cut], modes.slope[:, cut]]),
            )
        )
    return Pieces(*_plain(*zip(*found, strict=True), shapes[-1].T))


def _plain(*values: object) -> list[Array]:
    """Arrays of one type, so that each kernel is compiled once."""
    return [np.array(each, float, order="C") for each in values]
