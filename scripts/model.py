"""The model for one wind speed."""

from towerwake.config import Tower, WindProfile
from towerwake.job import Job, run
from towerwake.model.speeds import build_model
from towerwake.model.store import open_fit, save_model


def main(job: Job) -> None:
    cases = [open_fit(path) for path in job.paths["fits"]]
    tower, wind = Tower(**job.settings["tower"]), WindProfile(**job.settings["wind"])
    save_model(build_model(cases, job.settings["speed"], tower, wind), job.output)


run(main, "fits")
