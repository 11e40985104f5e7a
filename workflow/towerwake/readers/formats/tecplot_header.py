"""The settings in the header of a Tecplot zone."""

import re
from pathlib import Path

from towerwake.errors import DataError

SETTING = re.compile(r'(AUXDATA\s+)?([\w.]+)\s*=\s*("[^"]*"|\([^)]*\)|[^\s,]+(?:,\d+)?)', re.I)
CHOICES = {
    "DATAPACKING": "POINT|BLOCK",
    "F": "(FE)?(POINT|BLOCK)",
    "VARLOCATION": r"\(.*\)|NODAL",
    "VARSHARELIST": r"\(.*\)",
}


def zone_settings(path: Path, text: str) -> dict[str, str]:
    """The settings in capitals. One that says how the values lie must be understood."""
    text = re.sub(r"(?i)(PASSIVEVARLIST\s*=\s*)(\[[^\]]*\])", r"\1(\2)", text)
    found = [(key, value) for note, key, value in SETTING.findall(text) if not note]
    setting = {key.upper(): value.strip('"').upper() for key, value in found}
    for key, choices in CHOICES.items():
        if key in setting and not re.fullmatch(choices, setting[key], re.DOTALL):
            raise _not_understood(path, key, setting)
    return setting


def cell_centred(path: Path, setting: dict[str, str], width: int) -> set[int]:
    """The variables on cells, from ([3-4]=CELLCENTERED) or from a word for each."""
    text = setting.get("VARLOCATION", "").strip("()")
    entries = re.findall(r"(?:(\[[^\]]*\]|\d[\d-]*)\s*=\s*)?([^\s,]+)", text)
    centred = set()
    for at, (listing, place) in enumerate(entries):
        if not re.fullmatch("NODAL|CELLCENT(ER|R)ED", place) or (not listing and at >= width):
            raise _not_understood(path, "VARLOCATION", setting)
        if place != "NODAL":
            centred |= listed(listing, width) if listing else {at}
    return centred


def shared_variables(setting: dict[str, str], width: int) -> dict[int, int]:
    """The zone, from 0, whose values each variable takes. -1 is the zone before."""
    shared = dict.fromkeys(listed(setting.get("D", ""), width), -1)  # the form before version 10
    text = setting.get("VARSHARELIST", "")
    for listing, zone in re.findall(r"\[([^\]]*)\](?:\s*=\s*(\d+))?", text):
        shared |= dict.fromkeys(listed(listing, width), int(zone or 0) - 1)
    return shared


def listed(listing: str, width: int) -> set[int]:
    """The variables, from 0, of a list such as 1-3,5."""
    spans = [(int(a), int(b or a)) for a, b in re.findall(r"(\d+)(?:\s*-\s*(\d+))?", listing)]
    return {at for at in range(width) if any(a <= at + 1 <= b for a, b in spans)}


def _not_understood(path: Path, key: str, setting: dict[str, str]) -> DataError:
    shown = " ".join(setting[key].split())[:60]
    return DataError(f"{path}: its {key}={shown} is not understood; save it again from Tecplot")
