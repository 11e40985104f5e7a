"""The tables of all load cases of the whole turbine."""

from towerwake.config import load_config
from towerwake.loads.plan import LoadsPlan
from towerwake.loads.tables import write_beside_openfast, write_governing, write_tables
from towerwake.turbine.load import load_turbine
from towerwake.wiring.job import Job, run

WRITERS = {"tables": write_tables, "governing": write_governing, "openfast": write_beside_openfast}


def main(job: Job) -> None:
    # A command line could not hold the paths of thousands of stores.
    plan = LoadsPlan(load_config(job.settings["config"]), load_turbine(job.settings["turbine"]))
    WRITERS[job.settings["table"]](plan)


run(main)
