"""CGNS in HDF5, through the VTK library, which passes over its units."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from towerwake.base.units import Quantity, si_factor
from towerwake.config import Reading
from towerwake.errors import DataError
from towerwake.readers.fields import QUANTITIES
from towerwake.readers.formats.vtk import complaints, library, read_pipeline
from towerwake.readers.naming import find_roles
from towerwake.readers.record import Record

HOLDERS = (
    b"CGNSBase_t",
    b"Zone_t",
    b"GridCoordinates_t",
    b"FlowSolution_t",
    b"BaseIterativeData_t",
)
QUALIFIERS = ("DimensionalUnits", "DataClass", "DataConversion")
UNKNOWN = "normalised"


def read_cgns(path: Path, reading: Reading) -> Record:
    """All zones together, or the base or zone that `names.group` names."""
    stated = _units(path, reading)
    reader = library(path, "vtkIOCGNSReader", "CGNS files").vtkCGNSReader()
    reader.SetFileName(str(path))
    with complaints(path):
        reader.UpdateInformation()
    reader.EnableAllBases()
    reader.EnableAllPointArrays()
    reader.EnableAllCellArrays()
    units = reading.units.model_copy(update={q: u for q, u in stated.items() if u != UNKNOWN})
    record = read_pipeline(path, "cgns", reader, reading.model_copy(update={"units": units}))
    remarks = tuple(
        f"its {quantity} is normalised by a value that it does not give; set `units.{quantity}`"
        for quantity, unit in stated.items()
        if unit == UNKNOWN
    )
    return replace(record, findings=record.findings and replace(record.findings, remarks=remarks))


def _units(path: Path, reading: Reading) -> dict[str, Any]:
    """The unit of each quantity that the config leaves open. All of its arrays must share it."""
    import h5py

    found: dict[str, dict[Any, str]] = {}
    with h5py.File(path, "r") as file:
        for name, quantity, qualifiers in _arrays(file, {}, reading):
            wanted = quantity == "time" or reading.names.get("group", "") in name.split("/")
            if wanted and quantity != "angle" and getattr(reading.units, quantity) is None:
                unit = _unit(f"{path}: '{name}'", quantity, qualifiers)
                found.setdefault(quantity, {}).setdefault(unit, name)
    for label, units in found.items():
        if len({si_factor(unit or 1.0, label) for unit in units}) > 1:
            first, second, *_ = units.values()
            raise DataError(
                f"{path}: '{first}' and '{second}' have different units; write them in one, or "
                "choose a zone with `names.group`"
            )
    return {label: next(iter(units)) for label, units in found.items()}


def _arrays(
    node: Any, above: dict[str, Any], reading: Reading
) -> Iterator[tuple[str, Quantity, dict[str, Any]]]:
    """Each array that plays a role, with its qualifiers. Those of a node override its parent's."""

    def qualified(each: Any, inherited: dict[str, Any]) -> dict[str, Any]:
        return inherited | {key: each[f"{key}/ data"][()] for key in QUALIFIERS if key in each}

    own, names = qualified(node, above), [name for name in node if not name.startswith(" ")]
    labels = [name.replace("TimeValues", "time") for name in names]
    roles = {at: role for role, at in find_roles(labels, reading.names).items()}
    for at, child in enumerate(node[name] for name in names):
        if child.attrs.get("label") in HOLDERS:
            yield from _arrays(child, own, reading)
        elif child.attrs.get("label") == b"DataArray_t" and roles.get(at) in QUANTITIES:
            yield child.name, QUANTITIES[roles[at]], qualified(child, own)


def _unit(source: str, quantity: Quantity, qualifiers: dict[str, Any]) -> str | float | None:
    def words(key: str) -> list[str]:
        rows: Any = np.atleast_2d(qualifiers[key]) if key in qualifiers else []
        return [row.tobytes().decode().strip(" \0").lower() for row in rows]

    _, length, time, *_ = words("DimensionalUnits") or [""] * 3
    unit = {"length": length, "time": time}.get(quantity, f"{length}/{time}")
    size, kind = si_factor(unit, quantity), "".join(words("DataClass"))
    if not kind.startswith(("normalized", "nondimensional")):
        return unit if size else None
    if kind != "normalizedbydimensional" or "DataConversion" not in qualifiers:
        return UNKNOWN
    scale, offset = np.ravel(qualifiers["DataConversion"])
    if offset:
        raise DataError(f"{source} is stored with an offset; write it as dimensional data")
    return float(scale) * (size or 1)
