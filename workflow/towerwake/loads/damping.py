"""The blade's equilibrium in a wind, and the damping of small vibrations about it.

Both use the air loads' mean over samples of the wind, so they hold in a turbulent wind too.
"""

import numpy as np

from towerwake.base.arrays import Array
from towerwake.load_math.stability import pairs
from towerwake.loads.kernel import Strips, air_loads

NUDGE = 0.02  # m/s at the node that moves most
NEWTON_STEPS = 30


def equilibrium(blade: Strips, wind: Array, body: Array, tolerance: float) -> Array:
    """The (2, mode) state at rest in which ω²·q = mean air loads + `body`, by Newton's method."""
    state = np.zeros((2, len(body)))
    for _ in range(NEWTON_STEPS):
        residual = _modal_forces(blade, wind, state) + body - blade.stiffness * state[0]
        if np.linalg.norm(residual) <= tolerance * np.linalg.norm(blade.stiffness * state[0]):
            break
        stiffness = np.diag(blade.stiffness) - _derivatives(blade, wind, state, 0)
        # Where stall makes the air's stiffness outweigh the blade's, a plain step is safer.
        if np.linalg.eigvals(stiffness / blade.stiffness[:, None]).real.min() < 0.3:
            stiffness = np.diag(blade.stiffness)
        state[0] += np.linalg.solve(stiffness, residual)
    return state


def eigenvalues(blade: Strips, wind: Array, state: Array) -> Array:
    """(mode, 2) λ in 1/s, of the motion linearised about `state`, with the air's damping.

    Each pair is given to the structural mode that it most resembles.
    """
    count = len(blade.stiffness)
    stiffness = np.diag(blade.stiffness) - _derivatives(blade, wind, state, 0)
    damping = blade.damping - _derivatives(blade, wind, state, 1)
    system = np.block([[np.zeros((count, count)), np.eye(count)], [-stiffness, -damping]])
    values, vectors = np.linalg.eig(system)
    return values[pairs(np.abs(vectors[:count]) ** 2)]


def _modal_forces(blade: Strips, wind: Array, state: Array) -> Array:
    return np.asarray(air_loads(blade, wind, state)[:, :-2].mean(axis=0))


def _derivatives(blade: Strips, wind: Array, state: Array, row: int) -> Array:
    """(force, mode) of the mean modal forces by q (row 0) or q̇ (row 1), by central differences."""
    columns = []
    for mode, size in enumerate(NUDGE / np.abs(blade.shape).max(axis=(0, 2))):
        nudge = np.zeros_like(state)
        nudge[row, mode] = size if row else size / np.sqrt(blade.stiffness[mode])
        ahead, behind = (_modal_forces(blade, wind, state + sign * nudge) for sign in (1, -1))
        columns.append((ahead - behind) / (2 * nudge[row, mode]))
    return np.column_stack(columns)
