"""The whole turbine's modes in its wind, from the eigenvalues of its linearised motion."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from towerwake.base.arrays import Array
from towerwake.load_math.stability import Stability, largest_growth, least_damped, pairs
from towerwake.loads.whole.equations import new_work
from towerwake.loads.whole.machine import Machine, WholeTurbine
from towerwake.loads.whole.stepping import Sums, system_matrix
from towerwake.turbine.rotor import rotation
from towerwake.turbine.state import RotorState

NEWTON_STEPS = 30
SLOWEST = 0.3  # rad/s, which stands for the frequency of a free rotor's angle when modes are named
NOT_LINEAR = np.empty((0, 3))


@dataclass(frozen=True)
class Spectrum:
    """One eigenvalue for each coordinate that vibrates, in the coordinates' order."""

    values: Array  # (mode,) λ in 1/s
    names: list[str]  # of the coordinates
    collective: Array  # (mode,) whether the blades move together

    def labels(self) -> list[str]:
        """The names, with the blades' modes told apart, as in "edge 1 collective"."""
        labels = list(self.names)
        for name in {name for name in labels if labels.count(name) > 1}:
            same = sorted(
                (n for n, each in enumerate(self.names) if each == name),
                key=lambda n: abs(self.values[n]),
            )
            together = max(same, key=self.collective.__getitem__)
            for letter, n in zip("abc", (n for n in same if n != together), strict=False):
                labels[n] = f"{name} asymmetric {letter}"
            labels[together] = f"{name} collective"
        return labels


def _linearised(machine: Machine, state: Array, wind: Array, linear: Array = NOT_LINEAR) -> Array:
    return system_matrix(machine, state, wind.T.copy(), linear, *new_work(machine))


def equilibrium(machine: Machine, state: Array, wind: Array) -> Array:
    """The (2, coordinate) state in which a steady wind bends the turbine no further.

    The rotor keeps its angle and its speed. Newton's method at first leaves out the air's
    stiffness, which stall can make larger than the blade's own.
    """
    moves = machine.moves.copy()
    moves[len(machine.core_mass) - 2] = False
    held, state = machine._replace(moves=moves), state.copy()
    slopes = _linearised(held, state, 0 * wind)
    for step in range(NEWTON_STEPS):
        found = _linearised(held, state, wind)
        if step >= 3:  # by now it is near
            slopes = found
        change = np.linalg.solve(slopes[1 : 1 + len(moves)].T[moves][:, moves], found[0, moves])
        state[0, moves] -= change
        if np.linalg.norm(change) <= 1e-9 * np.linalg.norm(state[0, moves]):
            break
    return state


def spectrum(
    whole: WholeTurbine, machine: Machine, state: Array, wind: Array, linear: Array
) -> Spectrum:
    """Each pair of eigenvalues goes to the coordinate that holds most of its strain energy."""
    moves, core, size = machine.moves, whole.core, len(machine.moves)
    found = _linearised(machine, state, wind, linear)
    slopes, count = found[1:][np.tile(moves, 2)].T[moves], int(moves.sum())
    values, vectors = np.linalg.eig(np.vstack([np.eye(count, 2 * count, count), slopes]))
    shapes = np.zeros((size, 2 * count), complex)
    shapes[moves] = vectors[:count]
    stiffness = machine.stiffness.copy()
    stiffness[core - 2] = SLOWEST**2 * whole.turbine.blades * machine.pieces.whole[0, 12]
    chosen = least_damped(pairs((stiffness[:, None] * np.abs(shapes) ** 2)[moves]), values)
    vibrates = np.flatnonzero(moves) != core - 2
    chosen, coordinates = chosen[vibrates], np.flatnonzero(moves)[vibrates]
    blades = shapes[core:, chosen].reshape(
        whole.turbine.blades, len(whole.modes.names), len(chosen)
    )
    collective = (np.abs(blades.sum(axis=0)) ** 2).sum(axis=0) / (
        (np.abs(blades) ** 2).sum(axis=(0, 1)) + 1e-300
    )
    names = whole.names
    return Spectrum(
        values.real[chosen] + 1j * np.abs(values.imag[chosen]),
        [names[n] for n in coordinates],
        collective,
    )


def at_rest(whole: WholeTurbine, state: RotorState) -> tuple[Machine, Array, Array]:
    """A turbine in still air under its own weight: its machine, its `equilibrium` and that calm."""
    machine = whole.machine(state)
    points = whole.turbine.blades * len(whole.sections.twist) + len(whole.tower.drag)
    rest, calm = np.zeros((2, len(machine.moves))), np.zeros((points, 3))
    rest[0, whole.core - 2] = np.radians(state.azimuth)
    return machine, equilibrium(machine, rest, calm), calm


def standstill(whole: WholeTurbine, state: RotorState) -> Stability:
    """The modes of a turbine `at_rest`."""
    found = spectrum(whole, *at_rest(whole, state), NOT_LINEAR)
    return Stability(found.labels(), found.values)


def mean_spectrum(whole: WholeTurbine, machine: Machine, sums: Sums) -> Spectrum:
    """The modes about the mean state of some steps, with the air's mean derivatives."""
    state, wind, air = (each / sums.samples[0] for each in sums[:3])
    blades, angle = whole.turbine.blades, state[0, whole.core - 2 : whole.core].sum()
    frames = machine.shaft[:3] @ rotation(0, angle) @ machine.roots.reshape(blades, 3, 3)
    wind[: len(air)] = (wind[: len(air)].reshape(blades, -1, 3) @ frames.mT).reshape(-1, 3)
    by_x, by_y = air[:, 3:6], air[:, 6:9]
    linear = np.stack([by_x, by_y, air[:, :3] - by_x * air[:, 9:10] - by_y * air[:, 10:]], axis=-1)
    return spectrum(whole, machine, state, wind, linear.reshape(-1, 3))


def stability(
    whole: WholeTurbine, machine: Machine, windows: Sequence[Sums], seconds: Array, turns: bool
) -> Stability:
    """From the sums over consecutive windows, which last (window,) `seconds`.

    A turning rotor has no one set of modes, so it gets the mean of each window's.
    """
    spectra = [mean_spectrum(whole, machine, sums) for sums in windows]
    # The blades' modes of one name trade places from window to window, so they go by their rates.
    family = np.array([spectra[0].names.index(name) for name in spectra[0].names], int)
    values = np.array([each.values[np.lexsort((each.values.real, family))] for each in spectra])
    names = [spectra[0].names[n] for n in np.sort(family)]
    growth = largest_growth(names, values.real, seconds)
    if turns:
        ranks = [
            f"{name} {'abc'[names[:n].count(name)]}" if names.count(name) > 1 else name
            for n, name in enumerate(names)
        ]
        return Stability(ranks, np.average(values, 0, seconds), *growth)
    overall = mean_spectrum(whole, machine, total(windows))
    return Stability(overall.labels(), overall.values, *growth)


def total(windows: Sequence[Sums]) -> Sums:
    return Sums(*(np.sum(each, axis=0) for each in zip(*windows, strict=True)))
