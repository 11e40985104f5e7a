"""Move a wake to another regime: another Strouhal number and recirculation length.

With s = St(record)/St(wanted), time is scaled by s. From the wall to the bubble's end x is
stretched linearly, and beyond it by s, which keeps the vortices' speed. y is scaled by s, since St
times a wake's width is nearly universal (Roshko 1954), but not beside the tower, whose wall stays.
The shedding's strength, its bandwidth and all correlations along the tower are kept.
"""

from dataclasses import dataclass, replace

import numpy as np

from towerwake.base.arrays import Array
from towerwake.config.site import Regime
from towerwake.errors import ConfigError
from towerwake.geometry.interpolation import stencil
from towerwake.geometry.lattice import find_lattice
from towerwake.model.wake import WakeModel

WALL = 0.5  # x/D of the tower's rear face
NARROWING = 1.0  # diameters behind it, over which the scaling of y sets in
WEAKEST_BACKFLOW = 0.005  # of U
# The factors from a record's value beyond which a move draws a warning, and is refused.
LIMITS = {"strouhal": (1.5, 3.0), "recirculation": (2.5, 10.0)}


def recirculation_length(wake: WakeModel) -> float | None:
    """Diameters from the tower's rear face to where the mean u on the centre line turns positive.

    It is 0 for a wake without backflow, and None if the data do not show it.
    """
    (first, _), (last, _) = wake.bounds
    x = np.linspace(max(first, WALL), max(last, WALL), 2001)
    onto = stencil(wake.points, np.column_stack([x, 0 * x]))
    x, u = x[onto.covered], onto(wake.mean[0])[onto.covered]
    if not x.size or u[-1] <= 0:
        return None
    if u.min() > -WEAKEST_BACKFLOW:
        return 0.0 if x[0] < 2 * WALL else None
    end = np.flatnonzero(u <= 0)[-1]
    return float(np.interp(0, u[end : end + 2], x[end : end + 2])) - WALL


def at_strouhal(wake: WakeModel, strouhal: float) -> WakeModel:
    """The same wake on another time scale: its peak, spectrum, time step and lock-in together."""
    ratio, motion = strouhal / wake.shedding.strouhal, wake.motion
    return replace(
        wake,
        shedding=replace(wake.shedding, strouhal=strouhal),
        spectrum=replace(wake.spectrum, edges=wake.spectrum.edges * ratio),
        origin=replace(wake.origin, dt=wake.origin.dt / ratio),
        motion=motion and replace(motion, frequency=motion.frequency * ratio),
    )


@dataclass(frozen=True)
class Move:
    """The map from one regime to another. It moves a still wake and its locked ones alike."""

    scale: float  # s
    old_length: float  # of the bubble, diameters
    new_length: float

    def __call__(self, wake: WakeModel) -> WakeModel:
        """Stream functions become plain modes, since a stretch would give them divergence."""
        origin, strouhal = wake.origin, wake.shedding.strouhal
        origin = replace(origin, moved_from=origin.moved_from or (strouhal, self.old_length))
        wake = replace(wake, origin=origin, stream=(), stream_errors=None)
        return at_strouhal(self._stretched(wake), strouhal / self.scale)

    def _along(self, x: Array) -> Array:
        old, new, far = self.old_length, self.new_length, 1e4
        knots = [-far, 0, old, old + far], [-far, 0, new, new + self.scale * far]
        return WALL + np.interp(x - WALL, *knots)

    def _across(self, moved_x: Array) -> Array:
        """The factor on y."""
        return np.interp(moved_x, [WALL, WALL + NARROWING], [1, self.scale])

    def _stretched(self, wake: WakeModel) -> WakeModel:
        """A lattice stays one, so only the columns near the tower are interpolated."""
        x, y = wake.points.T
        slope = (self._along(x + 1e-3) - self._along(x - 1e-3)) / 2e-3
        if (lattice := find_lattice(wake.points)) is None:
            across = self._across(moved := self._along(x))
            points = np.column_stack([moved, y * across])
            return replace(wake, points=points, weights=wake.weights * slope * across)
        x, y = np.reshape(np.meshgrid(*lattice.axes, indexing="ij"), (2, -1))
        points = np.column_stack([self._along(x), self.scale * y])
        source = np.column_stack(
            [x, (points[:, 1] / self._across(points[:, 0])).clip(y.min(), y.max())]
        )
        onto = stencil(wake.points, source)
        kept = onto.covered & (np.hypot(*points.T) >= WALL - 1e-9)
        onto = onto[kept]

        def moved_field(values: Array | None) -> Array | None:
            return None if values is None else np.ascontiguousarray(onto(values))

        tables = None if wake.marginals is None else onto(wake.marginals.transpose(2, 0, 1))
        return replace(
            wake,
            points=points[kept],
            weights=onto(wake.weights * slope) * self.scale,
            modes=np.ascontiguousarray(onto(wake.modes)),
            mean=onto(wake.mean),
            variance=onto(wake.variance),
            marginals=None if tables is None else np.ascontiguousarray(tables.transpose(1, 2, 0)),
            shedding_gain=moved_field(wake.shedding_gain),
            spectral_gain=moved_field(wake.spectral_gain),
        )


def move_to(wake: WakeModel, regime: Regime) -> tuple[Move | None, list[str]]:
    """The map that gives a still wake the `regime`, unless it has it, and any warnings."""
    name, strouhal, length = wake.origin.name, wake.shedding.strouhal, recirculation_length(wake)
    if regime.recirculation and not length:
        cause = "no backflow" if length == 0 else "data that do not hold the end of its backflow"
        raise ConfigError(
            f"tower.regime.recirculation: the wake of case {name} has {cause}, so it cannot be "
            "stretched to another length; leave the key out, or use another wake"
        )
    length = length or 0.0
    wanted = regime.strouhal or strouhal, regime.recirculation or length
    if np.isclose(wanted[0], strouhal) and abs(wanted[1] - length) < 0.02:
        return None, []
    notes = []
    learnt = wake.origin.moved_from or (strouhal, length)
    for (key, (doubtful, most)), old, new in zip(LIMITS.items(), learnt, wanted, strict=True):
        factor = max(new / old, old / new) if getattr(regime, key) else 1.0
        if factor > most:
            raise ConfigError(
                f"tower.regime.{key}: case {name} was learnt at {old:.3g} and cannot be moved to "
                f"{new:g}; give {old / most:.2g} to {old * most:.2g}"
            )
        if factor > doubtful:
            notes.append(
                f"`tower.regime.{key}` moves case {name} from the {old:.3g} of its record to "
                f"{new:g}. Beyond a factor of {doubtful:g} the moved wake cannot be trusted."
            )
    if wake.stream:
        notes.append(
            "`tower.regime` stretches the modes, so they are no longer free of divergence."
        )
    return Move(strouhal / wanted[0], length, wanted[1]), notes
