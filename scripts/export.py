"""One realisation in one format."""

from towerwake.ambient.opening import open_ambient
from towerwake.ambient.plan import AmbientPlan
from towerwake.config.output import Hawc2Settings, VtkSettings
from towerwake.export.write import export_realisation
from towerwake.wiring.job import Job, run


def main(job: Job) -> None:
    export_realisation(
        job.path("realisation"),
        job.paths["output"][0],
        open_ambient(AmbientPlan(**plan)) if (plan := job.settings["ambient"]) else None,
        Hawc2Settings(**job.settings.get("hawc2", {})),
        VtkSettings(**job.settings.get("vtk", {})),
    )


run(main, "realisation")
