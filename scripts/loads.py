"""The table of all load cases."""

from towerwake.loads.blade_summary import write_summary
from towerwake.stores.layout import Layout
from towerwake.wiring.job import Job, run


def main(job: Job) -> None:
    # A command line could not hold the paths of thousands of stores.
    layout, count = Layout(job.settings["results"]), job.settings["realisations"]
    stores = (layout.loads(speed, n) for speed in job.settings["speeds"] for n in range(count))
    write_summary(stores, job.output)


run(main)
