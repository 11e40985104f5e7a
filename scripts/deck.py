"""An OpenFAST deck that is ready to run on one export."""

from towerwake.config import Pose
from towerwake.export.deck import write_openfast_deck
from towerwake.wiring.job import Job, run


def main(job: Job) -> None:
    write_openfast_deck(job.settings["turbine"], job.path("wind"), Pose(**job.settings["pose"]))


run(main, "wind")
