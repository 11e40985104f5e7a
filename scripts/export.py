"""One realisation in one format."""

from towerwake.config.output import Hawc2Settings, VtkSettings
from towerwake.export.write import export_realisation
from towerwake.wiring.job import Job, run


def main(job: Job) -> None:
    export_realisation(
        job.path("realisation"),
        job.paths["output"][0],
        job.path("ambient") if job.paths["ambient"] else None,
        Hawc2Settings(**job.settings.get("hawc2", {})),
        VtkSettings(**job.settings.get("vtk", {})),
    )


run(main, "realisation", "ambient")
