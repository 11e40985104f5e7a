"""The modal series of one slice."""

from towerwake.pod.basis import open_basis
from towerwake.pod.projection import project, save_projection
from towerwake.snapshots.similarity import open_scaled
from towerwake.wiring.job import Job, run


def main(job: Job) -> None:
    (snapshots,) = open_scaled(job.paths["snapshots"], [job.settings["ratios"]])
    save_projection(project(snapshots, open_basis(job.path("basis"))), job.output)


run(main, "snapshots", "basis")
