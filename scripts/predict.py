"""One case, predicted from the two that bracket it."""

from towerwake.model.store import open_fit
from towerwake.snapshots.matrix import open_snapshots
from towerwake.validation.leave_one_out import predict, save_prediction
from towerwake.wiring.job import Job, run


def main(job: Job) -> None:
    low, high = (open_fit(path) for path in job.paths["neighbours"])
    slices = [open_snapshots(path) for path in job.paths["snapshots"]]
    seed = job.settings["seed"]
    save_prediction(predict(open_fit(job.path("fit")), slices, low, high, seed), job.output, seed)


run(main, "fit", "snapshots", "neighbours")
