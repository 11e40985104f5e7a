"""One slice or volume of a case, from its files to a snapshot store."""

from towerwake.config import Reading
from towerwake.snapshots.ingest import ingest
from towerwake.wiring.job import Job, run


def main(job: Job) -> None:
    path, reading = job.settings["path"], Reading(**job.settings["reading"])
    ingest(path, reading, job.settings["z"], job.output, job.threads)


run(main)
