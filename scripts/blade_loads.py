"""The blade's loads in one realisation, in every pose."""

from towerwake.ambient.opening import open_ambient
from towerwake.ambient.plan import AmbientPlan
from towerwake.config import Loads, Sampling
from towerwake.loads.blade_sweep import write_loads
from towerwake.loads.wind import realisation_for
from towerwake.turbine.load import load_turbine
from towerwake.wiring.job import Job, run
from towerwake.wiring.model_cache import cached_model


def main(job: Job) -> None:
    settings, turbine = job.settings, load_turbine(job.settings["turbine"])
    wind = realisation_for(
        turbine,
        cached_model(job.path("model")),
        Sampling(**settings["output"]),
        settings["seed"],
        int(settings["index"]),
        open_ambient(AmbientPlan(**plan)) if (plan := settings["ambient"]) else None,
        settings["gusts"],
    )
    write_loads(turbine, wind, Loads(**settings["loads"]), job.output)


run(main, "model")
