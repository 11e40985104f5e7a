"""One realisation of the wind round a turbine, and the part of it that a rotor meets."""

from dataclasses import dataclass, replace
from functools import cached_property
from math import ceil

import numpy as np
from scipy.fft import next_fast_len

from towerwake.ambient.field import Ambient
from towerwake.base.arrays import Array
from towerwake.config import WindProfile
from towerwake.config.output import GustMode
from towerwake.config.site import profile_at
from towerwake.inflow import kernels
from towerwake.inflow.kernels import COLUMN_STEP, WindField
from towerwake.inflow.windows import STEADY, AmbientWindows
from towerwake.load_math.stability import WINDOW
from towerwake.model.tower import TowerModel
from towerwake.synthesis.reach import reach_of
from towerwake.synthesis.remainder_rows import RemainderRows
from towerwake.synthesis.table_sampler import NO_WAKE, WakeTable
from towerwake.synthesis.wake_table import wake_table
from towerwake.synthesis.wind import TowerWind
from towerwake.turbine.blade import interpolation_matrix
from towerwake.turbine.rotor import Turbine
from towerwake.turbine.state import RotorState
from towerwake.velocity.placement import CONVECTION

LONGEST_RISE = 30.0  # s
SPARE_STEPS = 4  # that a solver may look ahead, beyond a WINDOW or beyond the record
# The remainder's nodes are no closer than this share of the samples along a blade, up to a limit
# in diameters. At that limit, DELs are within 2 % of those with every node of a built-in wake.
ACROSS_SHARE, WIDEST_ACROSS = 0.76, 0.25
SWEPT_SPACING = 1.0  # m, at the tip, between the points that tell where the wake is needed
# The wake is held for this much deflection of the tip, as shares of the blade's length:
FLAP_ROOM, EDGE_ROOM = 0.09, 0.015


@dataclass(frozen=True, eq=False)
class FreeWind:
    """The wind without the tower, on the time axis of a record."""

    turbine: Turbine
    speed: float  # m/s at the profile's reference height
    profile: WindProfile
    ambient: Ambient | None  # in place of the steady wind
    dt: float  # s
    steps: int
    settling_steps: int  # before time 0

    @cached_property
    def reach(self) -> float:
        """No part of the turbine is further than this from the tower's axis, m."""
        return 1.2 * self.turbine.radius + abs(self.turbine.overhang)

    @cached_property
    def heights(self) -> Array:
        return np.arange(0, self.turbine.hub_height + self.reach, COLUMN_STEP)

    @cached_property
    def mean(self) -> Array:
        """The part of u at `heights` that the ambient's planes lack."""
        z, ambient = self.heights, self.ambient
        if ambient is None:
            return self.speed * profile_at(self.profile, np.maximum(z, 0.01))
        return ambient.profile(z) if ambient.profile else np.zeros_like(z)

    @cached_property
    def windows(self) -> AmbientWindows | None:
        end = (self.steps + 2) * self.dt
        return AmbientWindows(self.ambient, self.reach, end) if self.ambient else None


@dataclass(frozen=True, eq=False)
class WindDraw:
    """A free wind with the tower's wake, with a load code's steady shadow, or with neither.

    The wake is drawn at heights `spacing` diameters apart, the same for every state of the rotor.
    With a spacing of 0 a locked rotor meets the draw of `blade_loads`, at its nodes alone.
    """

    free: FreeWind
    model: TowerModel | None = None  # whose tower has a top
    seed: int = 0
    index: int = 0
    gusts: GustMode = "follow"
    spacing: float = 0.0
    shadow_drag: float = 0.0  # if it is not 0, Powles's shadow stands in for the model's wake

    def inflow(self, state: RotorState, turbine: Turbine | None = None) -> "Inflow":
        """The wind at the nodes of `turbine`'s blades, which may be a finer cut of its own."""
        free, model = self.free, self.model
        turbine, wake, rows, lead, delay = turbine or free.turbine, NO_WAKE, None, 0.0, 0.0
        diameter = np.zeros_like(free.heights)
        samples = strip_samples(np.zeros((0, 3)), np.zeros(0))
        if model is not None:
            diameter = model.diameter(free.heights) * model.has_wake(free.heights)
        if model is not None and not self.shadow_drag:
            diameters = model.diameter(turbine.node_positions(turbine.behind_tower)[:, 2])
            samples = strip_samples(turbine.blade.nodes, self.spacing * diameters)
            memory = None
            if self.spacing or state.turns:
                tower, lead = self._even_draw, free.settling_steps * free.dt
                delay = free.reach / (CONVECTION * tower.levels.speed.min(initial=model.speed))
                memory = delay + WINDOW + SPARE_STEPS * free.dt
            else:
                z = np.concatenate([turbine.node_positions(pose)[:, 2] for pose in state.poses])
                tower = self._draw(z.round(3), free.steps, free.ambient)
            if tower.levels.z.size:
                finest = min(ACROSS_SHARE * self.spacing, WIDEST_ACROSS)
                reach = reach_of(tower, *swept_points(turbine, state), finest)
                wake, rows = wake_table(tower, reach, memory)
        settling = free.settling_steps * free.dt
        rise, drag = min(LONGEST_RISE, settling / 2), float(self.shadow_drag)
        field = WindField(free.mean, diameter, STEADY, drag, settling, rise, lead, *samples)
        return Inflow(free, field, wake, rows, delay)

    @cached_property
    def _even_draw(self) -> TowerWind:
        """It is longer than the record, so no resonance falls between the lines of its spectrum."""
        free, turbine = self.free, self.free.turbine
        assert self.model is not None
        top = float(self.model.tower.top or 0)
        fine = self.model.levels(
            np.linspace(np.clip(turbine.hub_height - turbine.radius - 2, 1, top), top, 257)
        )
        count = ceil(np.ptp(fine.span) / (self.spacing or 0.5)) + 1
        z = np.interp(np.linspace(fine.span[0], fine.span[-1], count), fine.span, fine.z)
        steps = next_fast_len(free.settling_steps + free.steps + SPARE_STEPS, real=True)
        return self._draw(
            z, steps, free.ambient and free.ambient.advanced(-free.settling_steps * free.dt)
        )

    def _draw(self, z: Array, steps: int, ambient: Ambient | None) -> TowerWind:
        assert self.model is not None
        return TowerWind(
            self.model, z, self.free.dt, steps, self.seed, self.index, ambient, self.gusts
        )


@dataclass(frozen=True, eq=False)
class Inflow:
    """The wind of one load case, at times from −`settling` to the record's end."""

    free: FreeWind
    _field: WindField
    wake: WakeTable
    _rows: RemainderRows | None
    _delay: float  # s, the longest that the wake takes to come to a blade from the end of its data

    @property
    def dt(self) -> float:
        return self.free.dt

    @property
    def steps(self) -> int:
        return self.free.steps

    @property
    def settling(self) -> float:
        return self._field.settling

    @property
    def is_steady(self) -> bool:
        return self.free.ambient is None and self.wake is NO_WAKE

    def at_once(self) -> "Inflow":
        """The same wind, at its full strength from the start."""
        return replace(self, _field=self._field._replace(rise=0.0))

    def field(self, start: float, stop: float) -> WindField:
        """What the kernels need between two times in s. It brings `wake` to those times too."""
        if self._rows:
            lead = self._field.wake_lead
            self._rows.cover(start + lead - self._delay, stop + lead)
        if (windows := self.free.windows) is None:
            return self._field
        return self._field._replace(planes=windows.covering(start, stop))

    def at(self, times: Array, blades: Array, others: Array) -> tuple[Array, Array]:
        """The wind in m/s at some ascending times in s, and at positions in m.

        `blades` is (time, blade, node, 3), and gets the wind of each node's strip. `others` is
        (time, point, 3), and gets the wind without the tower.
        """
        given = (np.ascontiguousarray(each, float) for each in (times, blades, others))
        return kernels.at_turbine(self.field(times[0], times[-1]), self.wake, *given)


def strip_samples(nodes: Array, spacing: Array) -> tuple[Array, Array]:
    """Samples at most (node,) `spacing` m apart in each node's strip, as `WindField` holds them.

    A strip reaches half way to the next nodes. One sample at its node would take every small eddy
    for as long as the strip. That is what a spacing of 0 gives.
    """
    if not len(nodes):
        return np.zeros((0, 2), np.intp), np.zeros((0, 2))
    span, own = nodes[:, 2], np.arange(len(nodes))
    strip, position = own, own.astype(float)
    if spacing.all():
        edges = np.concatenate([span[:1], (span[1:] + span[:-1]) / 2, span[-1:]])
        counts = np.ceil(np.diff(edges) / spacing).astype(np.intp)
        strip = np.repeat(own, counts)
        share = (np.arange(len(strip)) - (counts.cumsum() - counts)[strip] + 0.5) / counts[strip]
        position = np.interp(edges[strip] + share * np.diff(edges)[strip], span, own)
    inboard = np.minimum(position.astype(np.intp), len(nodes) - 2)
    weight = 1 / np.bincount(strip)[strip]
    return np.column_stack([strip, inboard]), np.column_stack([weight, position - inboard])


def swept_points(turbine: Turbine, state: RotorState) -> tuple[Array, Array]:
    """The (point, 3) places that the blades pass, and how far from each they may be, m."""
    span, length = turbine.blade.nodes[:, 2], turbine.blade.length
    along = np.linspace(span[0], span[-1], ceil(length / SWEPT_SPACING) + 1)
    finer, poses = interpolation_matrix(along, span), state.poses
    turned: Array = np.zeros(1)
    if state.turns:
        poses = list({pose.pitch: pose for pose in poses}.values())
        turned = np.arange(0, 2 * np.pi, SWEPT_SPACING / turbine.radius)
    points, margins, bent = [], [], length * (along / length) ** 2
    for pose in poses:
        # A turning blade's bending in the rotor's plane stays on the surface that it sweeps.
        flap = abs(np.cos(np.radians(pose.pitch))) * FLAP_ROOM if state.turns else 0
        unbent = finer @ turbine.node_positions(pose, turned)
        for share in [0] if state.turns else np.linspace(-FLAP_ROOM, FLAP_ROOM, 7):
            points.append(
                (unbent + np.outer(share * bent, turbine.root_frame(pose)[:, 0])).reshape(-1, 3)
            )
            margins.append(np.tile(SWEPT_SPACING / 2 + max(flap, EDGE_ROOM) * bent, len(turned)))
    return np.concatenate(points), np.concatenate(margins)
