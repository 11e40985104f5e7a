"""The report and its metrics."""

from towerwake.config import load_config
from towerwake.report.build import write_report
from towerwake.wiring.job import Job, run


def main(job: Job) -> None:
    write_report(load_config(job.settings["config"]))


run(main)
