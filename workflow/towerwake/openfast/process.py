"""The parent's side of the dialogue with `child.py`."""

import re
import signal
import subprocess
from contextlib import suppress
from pathlib import Path
from types import TracebackType

import numpy as np

from towerwake.base.arrays import Array
from towerwake.base.progress import log
from towerwake.errors import OpenfastError
from towerwake.openfast.child import COUNT, FATAL, HEADER, TEXT
from towerwake.openfast.library import CHILD
from towerwake.turbine.deck_edit import EditedFile

LAST_LINES = 6  # of a message, in which warnings come before the cause
MOST_WARNINGS = 20
PRINTED_WARNING = re.compile(
    rb"(?:Warning|WARNING|FAST_InitializeAll):.*?(?=\n\s*\n|\Z)", re.DOTALL
)
ROUTINES = re.compile(r"^(?: *(?:[A-Za-z]\w*(?:\(\w+\))?)?:(?=\S))+", re.MULTILINE)


class OpenfastProcess:
    """OpenFAST in a process of its own, which is ended when the `with` block is left."""

    def __init__(self, library: Path, fst: Path, seconds: float) -> None:
        self._library, self._fst, self._screen = library, fst, fst.with_suffix(".log")
        self._warned: set[str] = set()
        with self._screen.open("wb") as screen:
            self._child = subprocess.Popen(
                [*CHILD, library, fst.name, repr(seconds)],
                cwd=fst.parent,
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=screen,
            )
        assert self._child.stdin
        assert self._child.stdout
        self._orders, self._replies = self._child.stdin, self._child.stdout

    def __enter__(self) -> "OpenfastProcess":
        return self

    def __exit__(self, kind: object, error: object, traceback: TracebackType | None) -> None:
        self._child.kill()
        self._child.wait()
        self._replies.close()
        with suppress(BrokenPipeError):
            self._orders.close()

    def advance(self, winds: Array) -> Array:
        """Take a step for each (node, 3) wind at a step's end, and give the `positions` there."""
        try:
            self._orders.write(COUNT.pack(len(winds)) + winds.mT.astype(np.float32).tobytes())
            self._orders.flush()
        except BrokenPipeError:
            raise self._death() from None
        return self.positions(len(winds))

    def positions(self, steps: int = 1) -> Array:
        """(step, node, 3) where OpenFAST wants its wind, m. They are NaN if a force is."""
        status, length, nodes = HEADER.unpack(self._read(HEADER.size))
        if status or length:
            self._report(status if nodes else FATAL, self._read(length))
        values = np.frombuffer(self._read(4 * steps * (3 * nodes + 1)), np.float32)
        values = values.reshape(steps, -1).astype(float)
        return (values[:, :-1] + values[:, -1:]).reshape(steps, 3, nodes).mT

    def finish(self) -> None:
        """Let OpenFAST write its output, and pass on the warnings that it has only printed."""
        self._orders.close()
        if self._child.wait():
            raise self._death()
        for printed in PRINTED_WARNING.findall(self._screen.read_bytes()):
            self._warn(_unwrapped(printed))

    def _read(self, size: int) -> bytes:
        if len(data := self._replies.read(size)) < size:
            raise self._death()
        return data

    def _report(self, status: int, message: bytes) -> None:
        if status >= FATAL:
            if len(message) >= TEXT - 2:  # warnings have crowded out the cause
                message = self._whole_message() or message
            raise OpenfastError(f"OpenFAST stopped: {' '.join(_sentences(message)[-LAST_LINES:])}")
        self._warn(message)

    def _warn(self, message: bytes) -> None:
        for line in _sentences(message):
            if line not in self._warned and len(self._warned) < MOST_WARNINGS:
                self._warned.add(line)
                log.warning("OpenFAST: %s", line)

    def _whole_message(self) -> bytes:
        """What OpenFAST's program, which cuts its messages later, says of the deck in still air."""
        deck, program = EditedFile(self._fst), self._library.parents[1] / "bin" / "openfast"
        for name in ("CompInflow", "TMax", "TStart"):
            deck.set(name, 0)
        deck.write(still := self._fst.with_stem("still"))
        with suppress(OSError):
            done = subprocess.run([program, still.name], cwd=still.parent, capture_output=True)
            if done.returncode:
                text = re.split(rb"Aborting|OpenFAST encountered", done.stdout)[0]
                return _unwrapped(text[text.find(b"FAST_InitializeAll:") :])
        return b""

    def _death(self) -> OpenfastError:
        code = self._child.wait()
        how = f"crashed ({signal.strsignal(-code)})" if code < 0 else f"ended with status {code}"
        screen = re.split(rb"Backtrace for|Error termination", self._screen.read_bytes())[0]
        return OpenfastError(
            f"OpenFAST {how}. Its last words: {' '.join(_sentences(screen)[-LAST_LINES:])}"
        )


def _unwrapped(printed: bytes) -> bytes:
    """Without the line breaks that the screen has added."""
    return re.sub(rb"\n(?![ \w]*:\S)", b" ", printed)


def _sentences(message: bytes) -> list[str]:
    """OpenFAST's lines, each once, without the chain of routines that passed them on."""
    text = ROUTINES.sub("", message.decode(errors="replace"))
    text = re.sub(r"(\./)?deck-[0-9a-f]{8}/", "", text)  # a link to the user's folder
    lines = (" ".join(line.split()) for line in text.splitlines())
    return list(dict.fromkeys(line for line in lines if re.search(r"\w", line)))
