"""Run the rules' scripts one after another. Each line of input is a script and its arguments."""

import json
import os
import runpy
import signal
import sys
import time
from threading import Thread

from towerwake.base.progress import log
from towerwake.wiring.job import start_clock


def main() -> None:
    """Answer each job that succeeds with a line. One that fails ends the process, as it would."""
    signal.signal(signal.SIGINT, _interrupt)
    Thread(target=_end_with_parent, args=[os.getppid()], daemon=True).start()
    try:
        signal.pthread_sigmask(signal.SIG_UNBLOCK, [signal.SIGINT])
        _serve()
    finally:
        if signal.getsignal(signal.SIGINT) is signal.SIG_DFL:
            signal.raise_signal(signal.SIGINT)


def _end_with_parent(parent: int) -> None:
    """A run that was killed takes its job along, and with it any OpenFAST."""
    while os.getppid() == parent:
        time.sleep(0.5)
    os._exit(1)


def _interrupt(*_: object) -> None:
    """Unwind in silence: a library that is loading may turn a Ctrl-C into an error of its own."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    os.dup2(os.open(os.devnull, os.O_WRONLY), 2)
    raise KeyboardInterrupt


def _serve() -> None:
    with os.fdopen(os.dup(1), "w") as answers:
        os.dup2(2, 1)  # what a job prints must not pass for an answer
        for line in sys.stdin:
            sys.argv = json.loads(line)
            runpy.run_path(sys.argv[0], run_name="__main__")
            while log.handlers:
                log.handlers.pop().close()
            start_clock()
            print("done", file=answers, flush=True)


if __name__ == "__main__":
    main()
