"""All of a study's fits as one file."""

from towerwake.model.store import open_fit
from towerwake.model.wake_file import save_wake
from towerwake.wiring.job import Job, run


def main(job: Job) -> None:
    save_wake([open_fit(path) for path in job.paths["fits"]], job.output)


run(main, "fits")
