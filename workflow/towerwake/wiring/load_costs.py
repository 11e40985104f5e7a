"""Memory and time for the jobs of the whole turbine's loads."""

from dataclasses import dataclass

from towerwake.config.loads import settling_time
from towerwake.loads.plan import LoadsPlan
from towerwake.wiring.checks import MB, Need
from towerwake.wiring.costs import LONGEST_GROUPED, Cost, Costs

# CPU seconds for a second of a turbine's life, on the machine of docs/performance.md
CPU_SECONDS = {"turbine": 0.003, "openfast": 0.15}
SLOWER_NODE = 5  # the factor by which a time limit exceeds that
COMPILING = 60  # s
BLOCK_MB = 500  # for one block of the wake's noise and of its table
STEP_BYTES = 1500  # for each time step: the channels, and the shedding
WHOLE_DRAW_BYTES = 30_000  # the same, with a `wake_spacing` of 0
CHANNELS = 36


@dataclass(frozen=True)
class LoadCosts:
    plan: LoadsPlan
    costs: Costs

    def batch(self, dlc: str, speed: str) -> Cost:
        return self._cases(dlc, speed, self.plan.cases[dlc, speed].count, "turbine")

    def one_case(self, dlc: str, speed: str, solver: str) -> Cost:
        return self._cases(dlc, speed, 1, solver)

    @property
    def are_short(self) -> bool:
        """Whether batches should share a cluster's job."""
        most = max(case.count for case in self.plan.cases.values())
        return SLOWER_NODE * most * CPU_SECONDS["turbine"] * self._simulated < LONGEST_GROUPED

    def tables(self) -> Cost:
        return Cost(400 + 1000 * CHANNELS * self.plan.count / MB, 60 + self.plan.count / 10)

    def need(self, solver: str) -> Need:
        """What a job takes at least."""
        cases = self.plan.cases.values()
        poses = 1 if solver == "openfast" else sum(case.count for case in cases) / len(cases)
        kept = 4 * CHANNELS * self.costs.steps * self.plan.loads.keep_histories
        memory = max(self._cases(*key, 1, solver).megabytes for key in self.plan.cases)
        return Need(
            memory,
            poses * (kept + 10_000) / MB,
            "`output.duration`, raise the turbulence's `spacing` or `dt`, or set "
            "`loads.keep_histories: false`",
        )

    def summary(self) -> str:
        """The size of the study, for its user."""
        plan, solver = self.plan, self.plan.loads.solver
        seconds = plan.count * CPU_SECONDS[solver] * self._simulated
        cost = (
            f"{seconds / 3600:.1f} CPU hours"
            if seconds > 3600
            else f"{1 + seconds // 60:.0f} CPU min"
        )
        per_dlc: dict[str, int] = {}
        for case in plan.cases.values():
            per_dlc[case.dlc] = per_dlc.get(case.dlc, 0) + case.count
        parts = ", ".join(f"{count:,} in DLC {dlc}" for dlc, count in per_dlc.items())
        conditions = f"{sum(per_dlc.values()):,}" + (f": {parts}" if plan.loads.design else "")
        return (
            f"{plan.count:,} load cases of {plan.study.output.duration:g} s, at about {cost} in "
            f"solver {solver}. They are conditions ({conditions}) × winds ({len(plan.winds)}) × "
            f"seeds ({plan.study.output.realisations})."
        )

    @property
    def _simulated(self) -> float:
        duration = self.plan.study.output.duration
        return duration + settling_time(self.plan.loads, duration)

    def _cases(self, dlc: str, speed: str, count: int, solver: str) -> Cost:
        ambient = self.plan.batch(dlc, "wake", speed, 0).ambient
        field, model = ambient.megabytes if ambient else 0, self.costs.certain.model(None)
        step = STEP_BYTES if self.plan.loads.wake_spacing else WHOLE_DRAW_BYTES
        wind = BLOCK_MB + step * self._simulated / (self.plan.study.output.dt or 0.04) / MB
        seconds = SLOWER_NODE * (COMPILING + count * CPU_SECONDS[solver] * self._simulated)
        return Cost(300 + model.megabytes + field + wind, seconds + model.seconds + field / 10)
