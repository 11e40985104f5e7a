"""One realisation."""

from towerwake.config import Sampling
from towerwake.synthesis.realisation import write_realisation
from towerwake.wiring.job import Job, run
from towerwake.wiring.kept import kept_model


def main(job: Job) -> None:
    model, sampling = kept_model(job.path("model")), Sampling(**job.settings["output"])
    write_realisation(model, job.output, sampling, job.settings["seed"], int(job.settings["index"]))


run(main, "model")
