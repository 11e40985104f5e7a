"""The shedding, spectra, correlation and marginals of one case."""

from towerwake.config import Conditions, CorrelationSettings, SynthesisSettings
from towerwake.model.fit import fit
from towerwake.model.store import save_fit
from towerwake.pod.basis import open_basis
from towerwake.pod.projection import open_projection
from towerwake.snapshots.matrix import open_snapshots
from towerwake.wiring.job import Job, run


def main(job: Job) -> None:
    wake = fit(
        Conditions(**job.settings["case"]),
        [open_snapshots(path) for path in job.paths["snapshots"]],
        open_basis(job.path("basis")),
        CorrelationSettings(**job.settings["correlation"]),
        SynthesisSettings(**job.settings["synthesis"]),
        [open_projection(path).coefficients for path in job.paths["projections"]],
    )
    save_fit(wake, job.output, job.settings)


run(main, "snapshots", "basis", "projections")
