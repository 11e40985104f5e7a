"""One realisation in one format, straight from the model."""

from towerwake.ambient.opening import open_ambient
from towerwake.ambient.plan import AmbientPlan
from towerwake.config.output import Hawc2Settings, Sampling, VtkSettings
from towerwake.export.write import export_realisation
from towerwake.wiring.job import Job, run
from towerwake.wiring.model_cache import cached_model


def main(job: Job) -> None:
    settings = job.settings
    export_realisation(
        cached_model(job.path("model")),
        job.paths["output"][0],
        open_ambient(AmbientPlan(**settings["ambient"])) if settings["ambient"] else None,
        Hawc2Settings(**settings.get("hawc2", {})),
        VtkSettings(**settings.get("vtk", {})),
        sampling=Sampling(**settings["output"]),
        seed=settings["seed"],
        index=int(settings["index"]),
        gusts=settings["gusts"],
    )


run(main, "model")
