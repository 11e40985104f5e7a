"""One basis for all heights of a case."""

from towerwake.config import DaskSettings, PodSettings
from towerwake.pod.basis import save_basis
from towerwake.pod.cluster import open_workers
from towerwake.pod.decompose import decompose
from towerwake.snapshots.similarity import open_scaled
from towerwake.wiring.job import Job, run


def main(job: Job) -> None:
    settings = PodSettings(**job.settings["pod"])
    slices = open_scaled(job.paths["snapshots"], job.settings["ratios"])
    dask = DaskSettings.model_validate_json(job.path("dask"))
    with open_workers(dask, job.threads, job.log.parent if job.log else None) as workers:
        save_basis(decompose(slices, settings, workers), job.output, settings)


run(main, "snapshots", "dask")
