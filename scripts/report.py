"""The report and its metrics."""

from towerwake.ambient.plan import AmbientPlan
from towerwake.config import load_config
from towerwake.report.build import write_page
from towerwake.wiring.job import Job, run


def main(job: Job) -> None:
    ambient = job.settings["ambient"] and AmbientPlan(**job.settings["ambient"])
    write_page(load_config(job.settings["config"]), ambient)


run(main)
