"""Realisations at one case's own conditions, beside its record and beside held-out snapshots."""

from towerwake.config import CorrelationSettings, PodSettings, SynthesisSettings
from towerwake.model.store import open_fit
from towerwake.snapshots.matrix import open_snapshots
from towerwake.validation.check import validate
from towerwake.validation.store import save_validation
from towerwake.wiring.job import Job, run


def main(job: Job) -> None:
    slices = [open_snapshots(path) for path in job.paths["snapshots"]]
    validation = validate(
        open_fit(job.path("fit")),
        slices,
        job.settings["seed"],
        held_out=True,
        pod=PodSettings(**job.settings["pod"]),
        correlation=CorrelationSettings(**job.settings["correlation"]),
        synthesis=SynthesisSettings(**job.settings["synthesis"]),
        threads=job.threads,
    )
    save_validation(validation, job.output, job.settings)


run(main, "snapshots", "fit")
