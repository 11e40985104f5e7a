"""One basis for all heights of a case."""

from towerwake.config import PodSettings
from towerwake.job import Job, run
from towerwake.pod.basis import save_basis
from towerwake.pod.blocks import Workers
from towerwake.pod.decompose import decompose
from towerwake.snapshots.matrix import open_snapshots


def main(job: Job) -> None:
    settings = PodSettings(**job.settings["pod"])
    slices = [open_snapshots(path) for path in job.paths["snapshots"]]
    save_basis(decompose(slices, settings, Workers(job.threads)), job.output, settings)


run(main, "snapshots")
