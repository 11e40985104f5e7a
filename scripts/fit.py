"""The shedding, spectra, correlation and marginals of one case."""

from towerwake.config import Conditions, CorrelationSettings, SynthesisSettings
from towerwake.model.fit import fit
from towerwake.model.store import save_fit
from towerwake.pod.basis import open_basis
from towerwake.pod.projection import open_projection
from towerwake.snapshots.similarity import open_scaled
from towerwake.wiring.job import Job, run


def main(job: Job) -> None:
    wake = fit(
        Conditions(**job.settings["case"]),
        open_scaled(job.paths["snapshots"], job.settings["ratios"]),
        open_basis(job.path("basis")),
        CorrelationSettings(**job.settings["correlation"]),
        SynthesisSettings(**job.settings["synthesis"]),
        [open_projection(path).coefficients for path in job.paths["projections"]],
    )
    save_fit(wake, job.output, job.settings)


run(main, "snapshots", "basis", "projections")
