"""One realisation."""

from towerwake.config import Sampling
from towerwake.synthesis.realisation import write_realisation
from towerwake.wiring.job import Job, run
from towerwake.wiring.model_cache import cached_model


def main(job: Job) -> None:
    model, sampling = cached_model(job.path("model")), Sampling(**job.settings["output"])
    write_realisation(model, job.output, sampling, job.settings["seed"], int(job.settings["index"]))


run(main, "model")
