"""One modal analysis. If it fails, the run goes on to the report, and then fails itself."""

from towerwake.analysis.result import save_analysis, save_failure
from towerwake.analysis.run import analyse
from towerwake.base.progress import log
from towerwake.config import Case
from towerwake.config.analyses import METHODS
from towerwake.errors import ConfigError, DataError, TowerwakeError
from towerwake.pod.blocks import Workers
from towerwake.snapshots.matrix import open_snapshots
from towerwake.wiring.job import Job, run


def main(job: Job) -> None:
    settings, stores = job.settings["analysis"], job.paths["snapshots"]
    entry = METHODS[settings["method"]](**settings)
    case = Case(**job.settings["case"], volume=stores[0])  # its own paths play no part here
    slices = [open_snapshots(path) for path in stores]
    try:
        result = analyse(entry, case, slices, Workers(job.threads))
    except (ConfigError, DataError) as error:
        log.error("%s", error)
        save_failure(str(error), job.output, settings)
    except TowerwakeError:  # a damaged store, which other jobs need too
        raise
    except Exception as error:
        fault = not isinstance(error, MemoryError)
        cause = f"a fault in towerwake ({error!r}); please report it" if fault else "out of memory"
        log.error("analyses: %s: %s", entry.name, cause, exc_info=fault)
        save_failure(f"analyses: {entry.name}: {cause}", job.output, settings)
    else:
        save_analysis(result, job.output, case, settings)


run(main, "snapshots")
