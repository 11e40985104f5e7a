"""Run the rules' scripts one after another. Each line of input is a script and its arguments."""

import json
import os
import runpy
import signal
import sys

from towerwake.base.progress import log, restart_peak
from towerwake.wiring.job import start_clock


def main() -> None:
    """Answer each job that succeeds with a line. One that fails ends the process, as it would."""
    signal.pthread_sigmask(signal.SIG_UNBLOCK, [signal.SIGINT])
    with os.fdopen(os.dup(1), "w") as answers:
        os.dup2(2, 1)  # what a job prints must not pass for an answer
        for line in sys.stdin:
            sys.argv = json.loads(line)
            runpy.run_path(sys.argv[0], run_name="__main__")
            while log.handlers:
                log.handlers.pop().close()
            start_clock()
            restart_peak()
            print("done", file=answers, flush=True)


if __name__ == "__main__":
    main()
