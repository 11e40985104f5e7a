"""One modal analysis."""

from towerwake.analysis.result import save_analysis
from towerwake.analysis.run import analyse
from towerwake.config import Conditions
from towerwake.config.analyses import METHODS
from towerwake.pod.blocks import Workers
from towerwake.snapshots.matrix import open_snapshots
from towerwake.wiring.job import Job, run


def main(job: Job) -> None:
    settings, case = job.settings["analysis"], Conditions(**job.settings["case"])
    slices = [open_snapshots(path) for path in job.paths["snapshots"]]
    result = analyse(METHODS[settings["method"]](**settings), case, slices, Workers(job.threads))
    save_analysis(result, job.output, case, settings)


run(main, "snapshots")
