"""The `dask` section: where POD runs. It changes no result, so it reruns nothing."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from towerwake.config.base import Count, Positive, Section, Text
from towerwake.config.limits import CORES, WORKERS

# These reach the job script that dask-jobqueue writes, which does not quote them.
Word = Annotated[Text, Field(pattern=r"^[\w.,:@+-]+$")]


class DaskSettings(Section):
    """Where the passes over the snapshot matrix run. Workers must see the same file system."""

    cluster: Literal["threads", "scheduler", "slurm"] = Field(
        "threads",
        description="The job's own threads, the running scheduler at `address`, "
        "or workers that dask-jobqueue submits to SLURM.",
    )
    address: Text | None = Field(None, description="Such as `tcp://127.0.0.1:8786`.")
    workers: Annotated[Count, WORKERS.validator] = Field(2, description="SLURM jobs to submit.")
    cores: Annotated[Count, CORES.validator] = Field(1, description="Cores of each of those jobs.")
    memory_gb: Positive = Field(2.0, description="Memory of each of those jobs, GB.")
    minutes: Count = Field(
        60, description="Time limit of those jobs, and how long to wait for one."
    )
    account: Word | None = Field(None, description="Default: that of the SLURM profile.")
    partition: Word | None = Field(None, description="Default: that of the SLURM profile.")
    interface: Word | None = Field(
        None,
        description="The network interface to listen on, such as `ib0`. Workers on other nodes "
        "need one. Default: loopback only.",
    )

    @model_validator(mode="after")
    def _address_suits_cluster(self) -> Self:
        if self.address is not None and "cluster" not in self.model_fields_set:
            object.__setattr__(self, "cluster", "scheduler")
        if (self.cluster == "scheduler") != (self.address is not None):
            raise ValueError("`address` goes with `cluster: scheduler`, which needs it")
        return self
