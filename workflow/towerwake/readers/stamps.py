"""The order of a series of files, and the times or step numbers in their names."""

import os
import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from towerwake.base.arrays import Array
from towerwake.readers.files import NUMBER, family

TIME_BEFORE = re.compile(r"(^|[^a-z])(time[ _=-]?|t=)$", re.IGNORECASE)
UNIT_AFTER = re.compile(r"[ _]?(s|sec|ms|us)($|[^a-z])", re.IGNORECASE)


@dataclass(frozen=True)
class Stamps:
    """What the names of a series tell."""

    order: list[int]  # of the names
    numbers: Array | None = None  # (file,) in that order
    clock: str | None = None  # where the numbers stand, if they are times and not a count
    unit: str | None = None
    doubt: str = ""  # why the names alone cannot put the files in order


def read_stamps(names: Sequence[str]) -> Stamps:
    """Find the number that runs through the names."""
    parts = [NUMBER.split(name.replace(os.sep, "/")) for name in names]
    if len({family(name.replace(os.sep, "/")).casefold() for name in names}) > 1:
        keys = [[_value(p) if i % 2 else p.casefold() for i, p in enumerate(row)] for row in parts]
        odd = min(names, key=[family(name) for name in names].count)
        doubt = f"its files are not named alike, {odd} for one"
        return Stamps(sorted(range(len(names)), key=keys.__getitem__), doubt=doubt)
    slots = {i: [row[i] for row in parts] for i in range(1, len(parts[0]), 2)}
    slots = {i: texts for i, texts in slots.items() if len(set(texts)) > 1}
    if not slots:
        return Stamps(list(range(len(names))))
    read = {i: _read(texts, parts[0][i - 1], parts[0][i + 1]) for i, texts in slots.items()}
    main = max(slots, key=lambda i: (len(set(slots[i])), read[i].clock is not None, i))
    values = {i: np.asarray(each.numbers) for i, each in read.items()}
    order = np.lexsort(list(values.values())[::-1]).tolist()
    numbers, doubt = values[main][order], ""
    # Times may repeat in the folder of a restart. Anything else that repeats is another series.
    repeats = len(set(numbers)) < len(numbers)
    if repeats and (read[main].clock is None or main != max(slots)):
        twins = [names[order[i]] for i in np.flatnonzero(numbers == _commonest(numbers))[:2]]
        doubt = f"it holds more than one series, as {twins[0]} and {twins[1]} show"
    return Stamps(order, numbers, read[main].clock, read[main].unit, doubt)


def _read(texts: list[str], before: str, after: str) -> Stamps:
    """One varying number, as a time or as a count."""
    values = np.array([_value(text) for text in texts])
    if unit := UNIT_AFTER.match(after):
        return Stamps([], values, "the file names", unit[1])
    padded = any(re.fullmatch(r"0\d+", text) for text in texts)
    if before[-1:] in ("/", "") and after.startswith("/") and not padded:
        return Stamps([], values, "the folder names")
    if all(text.isdigit() for text in texts):
        labelled = TIME_BEFORE.search(before) and before.endswith("=")  # time12 may be a step
        return Stamps([], values, "the file names" if labelled else None)
    if TIME_BEFORE.search(before) or (count := _count_after_dot(texts, values, before)) is None:
        return Stamps([], values, "the file names")
    return Stamps([], count)


def _count_after_dot(texts: list[str], values: Array, before: str) -> Array | None:
    """The counts, where the digits before the dot are a fixed part of the name.

    ParaView writes slice0.9 and slice0.10, and FAST.Farm DisXY1.0040, which are not decimals.
    """
    halves = [re.fullmatch(r"(\d+)\.(\d+)", text) for text in texts]
    pairs = [half.groups() for half in halves if half]
    if len(pairs) < len(texts) or len({whole for whole, _ in pairs}) > 1:
        return None
    count, whole = np.array([float(fraction) for _, fraction in pairs]), pairs[0][0]
    ends_a_word = re.search(r"(?i)[a-z]$", before) and not re.search(r"(?i)(^|[^a-z])t$", before)
    if (ends_a_word and whole != "0") or re.match(r"0\d", whole):
        return count
    if any(re.match(r"0\d", fraction) for _, fraction in pairs):
        return None
    if _evenness(count) != _evenness(values):
        return count if _evenness(count) > _evenness(values) else None
    return count if _commonest(np.diff(np.sort(count))) == 1 else None


def _evenness(values: Array) -> int:
    steps = np.diff(np.sort(values)).round(12)
    return int(np.count_nonzero(steps == _commonest(steps)))


def _commonest(values: Array) -> float:
    distinct, counts = np.unique(values, return_counts=True)
    return float(distinct[counts.argmax()])


def _value(text: str) -> float:
    return float(re.sub("[,pP]", ".", text))
