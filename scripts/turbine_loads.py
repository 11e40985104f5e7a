"""A batch of the whole turbine's load cases, or one of its histories as an `.outb` file."""

from pathlib import Path

from towerwake.loads.batch import runner_for, stored_history, write_batch
from towerwake.loads.outb import write_outb
from towerwake.loads.plan import Batch
from towerwake.model.store import open_fit
from towerwake.model.wake_file import open_wake
from towerwake.speeds.build import build_model
from towerwake.turbine.load import load_turbine
from towerwake.wiring.job import Job, run


def main(job: Job) -> None:
    batch, turbine = Batch(**job.settings["batch"]), load_turbine(job.settings["turbine"])
    case, output = batch.case, Path(job.output)
    if job.paths["stored"]:
        write_outb(stored_history(job.path("stored"), case.states(turbine.blades)[0]), output)
        return
    wakes = open_wake(batch.wake) if batch.wake else list(map(open_fit, job.paths["fits"]))
    runner = runner_for(batch, turbine, build_model(wakes, case.speed, batch.tower, case.profile))
    if output.suffix == ".outb":
        write_outb(runner.run(case.states(turbine.blades)[0]).channels, output)
    else:
        write_batch(batch, runner, output)


run(main, "fits", "stored")
