"""The report and its metrics."""

from towerwake.config import load_config
from towerwake.job import Job, run
from towerwake.report.build import write_report


def main(job: Job) -> None:
    write_report(load_config(job.settings["config"]))


run(main)
