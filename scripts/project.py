"""The modal series of one slice."""

from towerwake.pod.basis import open_basis
from towerwake.pod.projection import project, save_projection
from towerwake.snapshots.matrix import open_snapshots
from towerwake.wiring.job import Job, run


def main(job: Job) -> None:
    snapshots, basis = open_snapshots(job.path("snapshots")), open_basis(job.path("basis"))
    save_projection(project(snapshots, basis), job.output)


run(main, "snapshots", "basis")
