"""Snakemake in this process, with a progress bar in place of its output. Its log stays whole."""

import io
import json
import os
import shutil
import sys
import textwrap
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr, suppress
from pathlib import Path
from typing import Any

from snakemake.cli import args_to_api, parse_args
from snakemake.exceptions import print_exception
from snakemake.logging import ColorizingTextHandler

from towerwake.stores.layout import Layout
from towerwake.wiring.display import Display
from towerwake.wiring.run import STARTED

# With any of these options, the user wants to read what Snakemake says.
OWN_OUTPUT = (
    "dryrun", "quiet", "verbose", "printshellcmds", "debug", "debug_dag", "logger", "touch",
    "show_failed_logs", "dag", "rulegraph", "filegraph", "summary", "detailed_summary", "lint",
    "report", "unlock",
)  # fmt: skip


def run_snakemake(options: list[str]) -> bool:
    """Return whether the run succeeded. Signals reach Snakemake as they do when it runs alone."""
    try:
        parser, arguments, notes = _parsed(options)
        if any(getattr(arguments, name, None) for name in OWN_OUTPUT):
            sys.stderr.write(notes)
            return bool(args_to_api(arguments, parser))
        with _displayed(not arguments.nocolor and not os.environ.get("NO_COLOR")) as display:
            success = bool(args_to_api(arguments, parser))
    except Exception as error:
        print_exception(error)
        return False
    for text in _last_words(success) if display.began else display.hidden * success:
        display.say(text)
    return success


def _parsed(options: list[str]) -> tuple[Any, Any, str]:
    """Snakemake's parser and arguments, and what it has to say about its profiles."""
    notes = io.StringIO()
    try:
        with redirect_stderr(notes):
            parser, arguments = parse_args(options)
    except BaseException:
        sys.stderr.write(notes.getvalue())
        raise
    return parser, arguments, notes.getvalue()


@contextmanager
def _displayed(colour: bool) -> Iterator[Display]:
    """Jobs inherit the error stream, so it leads to the display for as long as they run."""
    terminal = os.fdopen(os.dup(2), "w", encoding=sys.stderr.encoding, errors="backslashreplace")
    display, over = Display(terminal, colour), threading.Event()
    outlet, inlet = os.pipe()

    def relay() -> None:
        with os.fdopen(outlet, errors="replace") as lines:
            for line in lines:
                display.line(line.rstrip("\n"))

    def tick() -> None:
        while not over.wait(0.5):
            display.refresh()

    def emit(handler: Any, record: Any) -> None:
        display.record(record, str(handler.format(record) or ""))

    reader, original = threading.Thread(target=relay, daemon=True), ColorizingTextHandler.emit
    # Snakemake leaves one behind when it sizes a job whose inputs are yet to be made.
    warnings.filterwarnings("ignore", "coroutine 'InputFiles.* was never awaited", RuntimeWarning)
    reader.start()
    threading.Thread(target=tick, daemon=True).start()
    ColorizingTextHandler.emit = emit
    os.dup2(inlet, 2)
    os.close(inlet)
    try:
        yield display
    finally:
        os.dup2(terminal.fileno(), 2)
        ColorizingTextHandler.emit = original
        over.set()
        reader.join(timeout=1)  # an interrupted job may still hold the stream
        display.close()


def _last_words(success: bool) -> Iterator[str]:
    workflow, study = STARTED[0]
    layout = Layout(study.results)
    if not success:
        yield "The run has not finished. The same command goes on from where it stopped."
        for path in workflow.logger_manager.get_logfile():
            yield f"Snakemake's full output: {os.path.relpath(path)}"
        return
    # A report that this run did not ask for may belong to an older config.
    if any(job.rule.name == "report" for job in workflow.dag.jobs):
        with suppress(OSError, ValueError, KeyError):
            verdict = json.loads(Path(layout.report("metrics.json")).read_bytes())["verdict"]
            width = min(shutil.get_terminal_size().columns, 100)
            yield f"\n{textwrap.fill(verdict, width, break_on_hyphens=False)}\n"
        yield f"Report:  {layout.report('index.html')}"
    yield f"Results: {Path(study.results).absolute()}"
