"""The sections' warnings, with those that repeat for each wind speed or case made into one."""

import re
from collections.abc import Iterable, Sequence

# A number that is no part of a word. What stands between backticks is matched whole, and kept.
NUMBER = re.compile(r"`[^`]*`|(?<![\w.])(\d+(?:\.\d+)?)(?!\.?\w)")
MOST_LISTED = 4  # numbers; more become a range
SLOT = "\0"


def merge_warnings(warnings: Iterable[str], cases: Sequence[str] = ()) -> list[str]:
    """In the order of their first appearance. `cases` are the names that they may hold."""
    return _over_cases(_over_speeds(dict.fromkeys(warnings)), cases)


def _over_speeds(warnings: Iterable[str]) -> list[str]:
    """Warnings that name a wind speed and differ only in their numbers get lists of those."""
    groups: dict[str, list[list[str]]] = {}
    for warning in warnings:
        if not re.search(r"\b[Aa]t [\d.]+ m/s", warning):
            groups[warning] = [[]]
            continue
        form, row = _form(warning)
        groups.setdefault(form, []).append(row)
    merged = []
    for form, rows in groups.items():
        numbers = [*map(_numbers, zip(*rows, strict=True)), ""]
        merged.append("".join(map("".join, zip(form.split(SLOT), numbers, strict=True))))
    return merged


def _over_cases(warnings: Iterable[str], cases: Sequence[str]) -> list[str]:
    """Warnings that differ only in their case and its numbers are said once, of the first."""
    groups: dict[str, tuple[str, list[str], list[str]]] = {}
    longest_first = "|".join(map(re.escape, sorted(cases, key=len, reverse=True)))
    for warning in warnings:
        named = re.search(rf"(?<=\b[Cc]ase )({longest_first})(?!\w)", warning) if cases else None
        if named is None:
            groups[warning] = warning, [], [""]
            continue
        form, numbers = _form(warning[: named.start()] + SLOT + warning[named.end() :])
        _, its_numbers, names = groups.setdefault(form, (warning, numbers, []))
        if named[0] in names:  # the same case again, with other numbers
            groups[warning] = warning, [], [""]
            continue
        changes = [
            f"{a} in place of {b}" for a, b in zip(numbers, its_numbers, strict=True) if a != b
        ]
        names.append(named[0] + f" (with {_listed(changes)})" if changes else named[0])
    return [
        f"{first} The same holds for case{'s' * (len(names) > 2)} {_listed(names[1:])}."
        if len(names) > 1
        else first
        for first, _, names in groups.values()
    ]


def _form(warning: str) -> tuple[str, list[str]]:
    """Its text with a slot for each number, and the numbers."""
    form = NUMBER.sub(lambda found: SLOT if found[1] else found[0], warning)
    return form, [each for each in NUMBER.findall(warning) if each]


def _numbers(texts: Sequence[str]) -> str:
    if len(set(texts)) == 1:
        return texts[0]
    if len(texts) > MOST_LISTED:
        return f"{min(texts, key=float)} to {max(texts, key=float)}"
    return _listed(texts)


def _listed(texts: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(texts[:-1]), texts[-1]]))
