"""What a terminal shows of a run: one bar, each warning once, and every error."""

import logging
import re
import textwrap
import threading
from contextlib import suppress
from pathlib import Path
from typing import Any, TextIO

from snakemake_interface_logger_plugins.common import LogEvent
from tqdm import tqdm

BAR = "{percentage:3.0f}%|{bar:24}| {n} of {total} jobs, {elapsed}{postfix}"
NEWS = ("Will exit after", "Terminating processes", "Nothing to be done")  # of Snakemake's notes
ECHOES = re.compile(  # what follows from a failure that has been shown
    "Exiting because a job execution failed|At least one job did not complete|"
    "Removing output files of failed job"
)
NO_ACCOUNT = re.compile(  # if the cluster needs one, it says so itself
    "No SLURM account given|No account was given|Unable to guess SLURM account"
)
COMMAND_FAILED = re.compile(  # in a shell, or in a shared process
    r"(?:' returned non-zero|' died with|the job ended with) "
    r"(?P<how>exit status \d+|signal \d+|<Signals\.\w+: \d+>)"
)
INTERRUPTED = ("<Signals.SIGINT: 2>", "signal 2", "exit status 130")
LOG_ENTRY = re.compile(r"^\d{4}-\d\d-\d\d [\d:,]+ ", re.MULTILINE)
COLOURS = {"towerwake WARNING": "33", "towerwake ERROR": "1;31"}


class Display:
    """The display takes Snakemake's log records and the jobs' output, from any thread."""

    def __init__(self, terminal: TextIO, colour: bool) -> None:
        self.terminal, self.colour = terminal, colour
        self.began = False  # whether Snakemake came to run jobs, or to find that none is needed
        self.hidden: list[str] = []  # Snakemake's notes until then
        self._bar: tqdm[Any] | None = None
        self._running: dict[int, Any] = {}
        self._said: set[str] = set()
        self._traceback: list[str] = []
        self._repeating = self._interrupted = False
        self._lock = threading.RLock()

    def record(self, record: Any, text: str) -> None:
        """One of Snakemake's records, with the text that Snakemake would print for it."""
        with self._lock:
            event = getattr(record, "event", None)
            if event == LogEvent.RUN_INFO:
                self.began, total = True, record.stats["total"]
                self._bar = tqdm(
                    total=total, file=self.terminal, bar_format=BAR, dynamic_ncols=True
                )
            elif event == LogEvent.JOB_INFO:
                self._running[record.jobid] = record
            elif event == LogEvent.JOB_FINISHED and record.job_id in self._running:
                self._tell_logs(self._running.pop(record.job_id).log)
            elif event == LogEvent.PROGRESS and self._bar is not None:
                self._bar.n, self._bar.total = record.done, record.total
                self.refresh()
            elif event == LogEvent.JOB_ERROR:
                self._failed(record)
            elif event == LogEvent.GROUP_ERROR:
                self._failed_group(record)
            elif record.levelno >= logging.WARNING:
                self._trouble(text.strip())
            elif text.startswith(NEWS):
                self.began = True
                self.once(text)
            elif text and not self.began:
                self.hidden.append(text)

    def line(self, text: str) -> None:
        """A line that a job has printed."""
        with self._lock:
            if text.startswith("Traceback") or (self._traceback and text.startswith(" ")):
                self._traceback.append(text)
            elif self._traceback:  # this is its last line
                if text != "KeyboardInterrupt":
                    self.once("\n".join([*self._traceback, text]))
                self._traceback.clear()
            elif text.startswith(tuple(COLOURS)) or "Warning: " in text:
                self._repeating = not self.once(text)
            elif not (self._repeating and text.startswith(" ")):  # a warning quotes its code
                self._repeating = False
                self.say(text)

    def once(self, text: str) -> bool:
        if new := text not in self._said:
            self._said.add(text)
            self.say(text)
        return new

    def say(self, text: str) -> None:
        label, _, rest = text.partition(":")
        if self.colour and label in COLOURS:
            text = f"\033[{COLOURS[label]}m{label}:\033[0m{rest}"
        with suppress(OSError):  # the terminal may be gone
            tqdm.write(text, self.terminal)
            self.terminal.flush()

    def refresh(self) -> None:
        with self._lock:
            if self._bar is not None:
                rules = dict.fromkeys(job.rule_name for job in self._running.values())
                self._bar.set_postfix_str(", ".join(rules))

    def close(self) -> None:
        with self._lock:
            self._running.clear()
            self.refresh()
            if self._bar is not None:
                self._bar.close()
            self._bar = None

    def _failed(self, record: Any) -> None:
        if self._running.pop(record.jobid, None) is None:
            return  # Snakemake names each failure again at the end
        self._tell_logs(record.log)
        if not record.indent:  # or it is one of a group, whose others may be sound
            self._tell_failure(f"job {record.rule_name}", record.log, record.rule_msg)

    def _failed_group(self, record: Any) -> None:
        jobs = [job for job in record.job_error_info if job["jobid"] in self._running]
        if jobs:
            self._tell_logs([path for job in jobs for path in job["log"]])
            rules = ", ".join(dict.fromkeys(job["rule_name"] for job in jobs))
            self._tell_failure(f"group of jobs ({rules})", record.aux_logs, None)

    def _tell_failure(self, what: str, logs: list[str], cause: str | None) -> None:
        if self._interrupted:
            return
        self.say(f"The {what} has failed." + f" See {' and '.join(logs)}." * bool(logs))
        if cause := (cause or "").partition("For further error details")[0].strip():
            self.say(textwrap.indent(cause, "  "))

    def _trouble(self, text: str) -> None:
        if command := COMMAND_FAILED.search(text):
            if (how := command["how"]) in INTERRUPTED:
                self._interrupted = True
            elif how not in (
                "exit status 1",
                "exit status 2",
            ):  # a job explains those itself
                self.once(f"towerwake ERROR: a job was ended with {how}")
        elif not ECHOES.search(text) and not NO_ACCOUNT.match(text):
            self.once(text)

    def _tell_logs(self, paths: list[str]) -> None:
        """A cluster job's warnings and errors reach the terminal only through its log."""
        for path in paths:
            with suppress(OSError):
                entries = LOG_ENTRY.split(Path(path).read_text("utf-8", errors="replace"))
                for entry in entries[1:]:
                    level, _, message = entry.partition(" ")
                    first, _, rest = message.rstrip().partition("\n")
                    wanted = level in ("WARNING", "ERROR")
                    for text in (f"towerwake {level}: {first}", rest) if wanted else ():
                        if text:
                            self.once(text)
