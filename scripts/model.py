"""The model for one wind speed."""

from towerwake.config import Tower, WindProfile
from towerwake.model.store import open_fit, save_model
from towerwake.model.wake_file import open_wake
from towerwake.speeds.build import build_model
from towerwake.wiring.job import Job, run


def main(job: Job) -> None:
    cases = [open_fit(path) for path in job.paths["fits"]] or open_wake(job.settings["wake"])
    tower, wind = Tower(**job.settings["tower"]), WindProfile(**job.settings["wind"])
    save_model(build_model(cases, job.settings["speed"], tower, wind), job.output)


run(main, "fits")
