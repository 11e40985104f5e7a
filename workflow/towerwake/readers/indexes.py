"""Small files that list the files of a record."""

import glob
import json
import re
from pathlib import Path
from xml.etree import ElementTree

from towerwake.errors import DataError
from towerwake.readers.guards import unreadable

OVER_TIME = (".pvd", ".series")
CASES = (".case", ".encas")
XDMF = (".xdmf", ".xmf")
HDF = ("HDF", "HDF5", "H5")  # as the format of an XDMF item
BLOCKS = (".vtm", ".vtmb")
PIECES = (".pvtu", ".pvtp", ".pvts", ".pvtr", ".pvti")
RANKS = ((*OVER_TIME, *CASES), BLOCKS, PIECES)  # an index may list those of a later rank
DEEPEST = 4


def with_parts(file: Path, depth: int = 0) -> list[Path]:
    """The file and those that it refers to, or all the files of a Zarr store."""
    if file.is_dir():
        parts = (part for part in file.rglob("*") if part.name != ".snakemake_timestamp")
        return sorted(part for part in parts if part.is_file())
    suffix, listed = file.suffix.lower(), []
    if suffix in OVER_TIME:
        listed = [part for part, _ in collection(file)]
    elif suffix in (*BLOCKS, *PIECES):
        listed = [part for part, _ in blocks(file)]
    elif suffix in CASES:
        listed = _ensight_parts(file)
    elif suffix in XDMF:
        listed = _xdmf_parts(file)
    if listed and depth > DEEPEST:
        raise DataError(f"{file}: lists itself, directly or through other files")
    return [file, *(each for part in listed for each in with_parts(part, depth + 1))]


def collection(file: Path) -> list[tuple[Path, float]]:
    """The files of a ParaView collection or file series, with their times."""
    with unreadable(file, "a ParaView collection"):
        if file.suffix.lower() == ".series":
            entries = [(e["name"], e["time"]) for e in json.loads(file.read_bytes())["files"]]
        else:
            sets = ElementTree.parse(file).iter("DataSet")
            entries = [(each.attrib["file"], each.get("timestep", 0)) for each in sets]
        listed = [(_listed(file, name), float(time)) for name, time in entries]
    if not listed:
        raise DataError(f"{file}: lists no files")
    return listed


def blocks(file: Path) -> list[tuple[Path, tuple[str, ...]]]:
    """The files of a multiblock or parallel VTK file, with the names of the blocks above each."""

    def below(node: ElementTree.Element, names: tuple[str, ...]) -> None:
        names += (node.attrib["name"],) if "name" in node.attrib else ()
        if name := node.get("file") or node.get("Source"):
            found.append((_listed(file, name), names))
        for child in node:
            below(child, names)

    found: list[tuple[Path, tuple[str, ...]]] = []
    with unreadable(file, "a VTK file"):
        below(ElementTree.parse(file).getroot(), ())
    if not found:
        raise DataError(f"{file}: lists no files")
    return found


def matches(pattern: str) -> list[Path]:
    return [Path(match) for match in sorted(glob.glob(pattern, recursive=True))]  # noqa: PTH207


def _listed(index: Path, name: str) -> Path:
    part = index.parent / name.replace("\\", "/")
    if not part.is_file():
        raise DataError(f"{part}: is listed in {index.name}, but does not exist")
    return part


def _ensight_parts(file: Path) -> list[Path]:
    with unreadable(file, "an EnSight case"):
        lines = re.findall(r"(?im)^\s*(?:model|\w+ per \w+):.*", file.read_text(errors="replace"))
    names = [re.sub(r"\s+change_coords_only.*", "", line).split()[-1] for line in lines]
    folder = Path(glob.escape(str(file.parent)))
    patterns = [str(folder / name.strip('"').replace("*", "[0-9]")) for name in names]
    return [part for pattern in patterns for part in matches(pattern)]


def _xdmf_parts(file: Path) -> list[Path]:
    """The listed files that exist. The files of fields that are not read need not."""
    names = []
    with unreadable(file, "XDMF"):
        for node in ElementTree.parse(file).iter():
            form, text = node.get("Format", "").upper(), (node.text or "").strip()
            names += [text.rpartition(":")[0]] if form in HDF else [text] * (form == "BINARY")
            names += [node.get("href", "")]
        parts = [file.parent / name.strip().replace("\\", "/") for name in dict.fromkeys(names)]
        return [part for part in parts if part.is_file() and part != file]
