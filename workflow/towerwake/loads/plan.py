"""A study's loads as batches, one for each job. The Snakefile imports this: keep it light."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from math import pi

from pydantic import BaseModel, ConfigDict

from towerwake.ambient.plan import AmbientPlan, ambient_plans, frame_of, turbine_plan
from towerwake.base.progress import log
from towerwake.config import Config, Loads, Pose, Tower, label
from towerwake.config.loads import NOT_FOR, SolverSettings, wind_label
from towerwake.config.output import GustMode
from towerwake.errors import ConfigError, DataError, TowerwakeError
from towerwake.loads.load_cases import SWEEP, LoadCase, load_cases
from towerwake.loads.placing import check_poses
from towerwake.openfast.checks import check_openfast
from towerwake.speeds.bracket import sized_tower
from towerwake.stores.layout import Layout
from towerwake.stores.wakes import wake_headers
from towerwake.turbine.rotor import Turbine

OWN = "wake"  # the label of the study's own wind
WITHOUT_WAKE = ("no_tower", "shadow")
SPEED_OF_SOUND = 340  # m/s


class Batch(BaseModel):
    """A load case in one realisation of one wind: all that a job needs but the turbine's files."""

    model_config = ConfigDict(frozen=True, defer_build=True)

    case: LoadCase
    wind: str  # OWN, or the label of an entry of `compare`
    wake: str | None  # the name or the path of its wake; None for the study's own fits
    tower: Tower
    seed: int
    index: int
    ambient: AmbientPlan | None
    gusts: GustMode
    duration: float
    dt: float | None
    solver: SolverSettings
    exponents: tuple[float, float]  # Wöhler's, of the blades and of steel
    keep_histories: bool


@dataclass(frozen=True, eq=False)
class LoadsPlan:
    """A config's loads. A DLC, a wind, a speed's label and an index are the key of a batch."""

    study: Config
    turbine: Turbine

    @cached_property
    def loads(self) -> Loads:
        assert self.study.loads is not None
        return self.study.loads

    @cached_property
    def cases(self) -> dict[tuple[str, str], LoadCase]:
        return load_cases(self.study, self.turbine)

    @cached_property
    def winds(self) -> dict[str, str]:
        """Each wind's name in the tables, by its label in the paths."""
        return {OWN: OWN, **{wind_label(name): name for name in self.loads.compare}}

    @cached_property
    def count(self) -> int:
        """The number of histories."""
        poses = sum(case.count for case in self.cases.values())
        return poses * len(self.winds) * self.study.output.realisations

    @cached_property
    def tables(self) -> list[str]:
        """The paths of what is made from the stores, with `summary.csv` first."""
        layout, design = Layout(self.study.results), self.loads.design
        names = ["extremes.csv", "extreme_events.csv"] * bool(design)
        names += ["lifetime.csv", "lifetime_cycles.zarr"] * bool(design and "6.4" in design.cases)
        return [layout.loads_summary, *map(layout.loads_table, names)]

    @property
    def warnings(self) -> list[str]:
        """The settings that seem to be meant for a design study's loads, and change none."""
        study, design = self.study, self.loads.design
        if design is None:
            return []
        given = {
            "wind.speeds": study.wind.speeds,
            "wind.shear_exponent": study.wind.shear_exponent,
            "output.ambient": study.output.ambient,
        }
        keys = " and ".join(f"`{key}`" for key, value in given.items() if value)
        run = {case.speed for case in self.cases.values() if case.dlc in ("6.2", "7.1")}
        unused = ", ".join(label(speed) for speed in design.extra_speeds if speed not in run)
        return [
            f"The design loads do not use {keys}: each DLC has a wind of its own, which "
            "`loads.design.changes` changes."
        ] * bool(keys and not study.realises_grid) + [
            f"`loads.design.extra_speeds`: {unused} m/s is not run, since no DLC 6.2 or 7.1 has a "
            "faster wind with the rotor behind the tower."
        ] * bool(unused)

    def batch_keys(self) -> Iterator[tuple[str, str, str, int]]:
        indices = range(self.study.output.realisations)
        for (dlc, speed), wind, index in product(self.cases, self.winds, indices):
            yield dlc, wind, speed, index

    def poses(self, dlc: str, speed: str) -> list[str]:
        """The part of each history's name that gives its pose."""
        case = self.cases[dlc, speed]
        return [pose_label(*angles) for angles in product(case.yaw, case.pitch, case.azimuth)]

    def stores(self, dlc: str, wind: str, speed: str, index: int) -> list[str]:
        """A batch has one store, but OpenFAST runs each pose in a job of its own."""
        layout, key = Layout(self.study.results), (dlc, wind, speed, index)
        if self.loads.solver == "openfast":
            return [layout.openfast(*key, pose, ".zarr") for pose in self.poses(dlc, speed)]
        return [layout.loads(speed, index) if (dlc, wind) == (SWEEP, OWN) else layout.batch(*key)]

    def batch(self, dlc: str, wind: str, speed: str, index: int, pose: str = "") -> Batch:
        """With a `pose_label` it holds that pose alone."""
        study, loads, case = self.study, self.loads, self.cases.get((dlc, speed))
        known = case and wind in self.winds and index < study.output.realisations
        if not case or not known or (pose and (dlc, speed, pose) not in self._poses):
            raise ConfigError(
                f"loads: the study has no case {dlc}/{wind}/u{speed}/r{index:04d}_{pose}; "
                "`loads/summary.csv` lists those that it has"
            )
        ambient, seed = None, case.seed(study.seed)
        if loads.design and case.sigma_u:
            wind_of = case.speed, case.profile, case.sigma_u, (seed, index)
            ambient = turbine_plan(self.turbine, loads.design, study.output.duration, *wind_of)
        elif study.output.ambient and not loads.design:
            ambient = self._ambient[speed][index]
        return Batch(
            case=case.only(*self._poses[dlc, speed, pose]) if pose else case,
            wind=wind,
            wake=study.wake if wind in (OWN, *WITHOUT_WAKE) else self.winds[wind],
            tower=sized_tower(study.tower, study.tower_cases, case.speed),
            seed=seed,
            index=index,
            ambient=ambient,
            gusts=study.output.gusts if ambient else "follow",
            duration=study.output.duration,
            dt=study.output.dt,
            solver=SolverSettings(
                **loads.model_dump(include={*SolverSettings.model_fields} - {"rpm"})
            ),
            exponents=(loads.wohler_exponent, loads.steel_wohler_exponent),
            keep_histories=loads.keep_histories,
        )

    def check(self) -> None:
        """Refuse all that the config, the turbine and the inputs' headers show to be wrong."""
        loads, turbine = self.loads, self.turbine
        if loads.solver == "openfast" or loads.rerun_in_openfast:
            check_openfast(turbine, loads.openfast)
        if loads.solver == "turbine":
            if isinstance(turbine.whole, str):
                raise DataError(
                    f"{turbine.whole}. The whole turbine needs that; solver `blade` does not"
                )
            if loads.foundation:
                from towerwake.loads.whole.machine import whole_turbine  # it takes half a second

                whole_turbine(turbine, loads)
        if loads.solver == "blade" and (loads.flexible or loads.has_weight):
            log.debug("the blade's modes: %r", turbine.modes)  # an error if there are none
        rpm = max(0 if case.rpm == "free" else case.rpm for case in self.cases.values())
        if (tip := rpm * pi / 30 * turbine.radius) >= SPEED_OF_SOUND:
            raise ConfigError(
                f"loads: at an `rpm` of {rpm:g} the tips are faster than sound, at {tip:.0f} m/s"
            )
        for name in loads.compare:
            try:
                if name not in WITHOUT_WAKE:
                    wake_headers(name)
            except TowerwakeError as error:
                raise ConfigError(
                    f"loads.compare: {name} is not `no_tower` or `shadow`; {error}"
                ) from None
        plans = [] if loads.design else [plan for each in self._ambient.values() for plan in each]
        grids = {frame_of(plan): plan.files[0] for plan in plans if plan.files}
        poses: dict[bool, set[tuple[float, float, float]]] = {False: set(), True: set()}
        blades = 1 if loads.solver == "blade" else turbine.blades
        for case in {c.model_copy(update={"speed": 0, "sigma_u": 0}) for c in self.cases.values()}:
            for blade in range(blades):
                pitch = case.pitch if not blade or case.other_pitch is None else [case.other_pitch]
                azimuth = [(each + 360 * blade / blades) % 360 for each in case.azimuth]
                poses[case.rpm != 0] |= set(product(case.yaw, pitch, azimuth))
        for turns, angles in poses.items():
            listed = [Pose.model_construct(yaw=y, pitch=p, azimuth=a) for y, p, a in sorted(angles)]
            check_poses(turbine, listed, turns, self.study.tower, grids)

    @cached_property
    def _ambient(self) -> dict[str, list[AmbientPlan]]:
        return {name: ambient_plans(self.study, speed) for name, speed in self.study.speeds.items()}

    @cached_property
    def _poses(self) -> dict[tuple[str, str, str], tuple[float, float, float]]:
        return {
            (*key, pose_label(*angles)): angles
            for key, case in self.cases.items()
            for angles in product(case.yaw, case.pitch, case.azimuth)
        }


def in_openfast(batch: Batch) -> Batch:
    """The same batch for OpenFAST, without the settings that only our own solver has."""
    ours = {*NOT_FOR["openfast"], "gravity", "solver"}
    solver = SolverSettings(solver="openfast", **batch.solver.model_dump(exclude=ours))
    return batch.model_copy(update={"solver": solver})


def pose_label(yaw: float, pitch: float, azimuth: float) -> str:
    return f"yaw{label(yaw)}_pitch{label(pitch)}_azimuth{label(azimuth)}"
