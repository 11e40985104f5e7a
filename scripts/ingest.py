"""One slice or volume of a case, from its files to a snapshot store."""

from towerwake.config import Reading
from towerwake.readers import source_files
from towerwake.snapshots.ingest import ingest
from towerwake.wiring.job import Job, run


def main(job: Job) -> None:
    path, reading = job.settings["path"], Reading(**job.settings["reading"])
    ingest(path, reading, job.settings["z"], job.output, job.threads)


run(main, listing=lambda job: source_files(job.settings["path"]))
