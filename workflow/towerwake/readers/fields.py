"""A record, built from a file's own coordinates, components, flags and units."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from towerwake.base.arrays import Array, pieces
from towerwake.base.units import Quantity, si_factor
from towerwake.config import Reading
from towerwake.errors import DataError
from towerwake.readers.guards import check_ending, unreadable
from towerwake.readers.naming import POSITIONS, VELOCITIES, split_label
from towerwake.readers.record import Findings, Record

BATCH_VALUES = 2**22
QUANTITIES: dict[str, Quantity] = {
    **dict.fromkeys(POSITIONS, "length"),
    **dict.fromkeys(VELOCITIES, "velocity"),
    "theta": "angle",
    "time": "time",
    "displacement": "length",
}


@dataclass(frozen=True)
class Header:
    """What a file says about itself."""

    source: str
    format: str
    labels: Sequence[str]  # of all variables, each with its unit if it has one
    roles: Mapping[str, int]  # positions among the labels
    zeros_are_masked: bool = False
    ending: str = "closed"
    epoch: float | None = None  # s from 1970 to the zero of its times, if they are dates
    remarks: Sequence[str] = ()
    peek: Callable[[str], Array | None] = lambda _: None


def build_record(
    header: Header,
    reading: Reading,
    positions: Mapping[str, Array],
    times: Array | None,
    count: int,
    read: Callable[[str, range], Array],
    displacement: Array | None = None,
) -> Record:
    """`read(role, snapshots)` gives (snapshot, point) values in the file's own units."""
    check_ending(header.source, header.ending)
    scale, units = _scales(header, reading, positions)
    points = _cartesian({role: values * scale.get(role, 1) for role, values in positions.items()})
    if not len(points):
        raise DataError(f"{header.source}: holds no points")
    if not np.abs(points).max() < 1e12:
        number = int(np.argmin(np.abs(points).max(axis=1) < 1e12)) + 1
        raise DataError(f"{header.source}: point {number} has a missing or infinite coordinate")
    stored = [role for role in ("u", "u_r", "v", "u_theta", "w") if role in header.roles]
    zeros = header.zeros_are_masked if reading.mask_zeros is None else reading.mask_zeros

    def snapshots(part: range) -> Array:
        batch = np.empty((len(part), len(stored), len(points)), np.float32)
        for number, role in enumerate(stored):
            batch[:, number] = (
                read(role, part) if scale[role] == 1 else read(role, part) * scale[role]
            )
        if "u_r" in stored:
            turn = np.exp(1j * np.arctan2(points[:, 1], points[:, 0]))
            horizontal = (batch[:, 0] + 1j * batch[:, 1]) * turn
            batch[:, 0], batch[:, 1] = horizontal.real, horizontal.imag
        masks: list[Array] = [np.all(batch == 0, axis=1)] if zeros else []
        masks += [~(read("valid", part) > 0)] if "valid" in header.roles else []
        masks += [np.abs(read("masked", part)) > 0] if "masked" in header.roles else []
        if "flagged" in header.roles:  # OpenPIV also flags the vectors that it has replaced
            masks.append((read("flagged", part) > 0) & np.all(batch == 0, axis=1))
        for mask in masks:
            np.copyto(batch, np.nan, where=mask[:, None])
        return batch

    def batches(indices: range) -> Iterator[Array]:
        for piece in pieces(len(indices), BATCH_VALUES // (len(points) * len(stored))):
            with unreadable(header.source, header.format), np.errstate(all="ignore"):
                batch = snapshots(indices[piece])
            yield batch

    if times is not None:
        times = in_seconds(times, header, reading)
    names = {role: header.labels[at] for role, at in header.roles.items()}
    dated = header.epoch is not None
    findings = Findings(
        header.format, tuple(header.labels), names, units,
        dated=dated, ending=header.ending, remarks=tuple(header.remarks), peek=header.peek,
    )  # fmt: skip
    components = tuple({"u_r": "u", "u_theta": "v"}.get(role, role) for role in stored)
    if displacement is not None:
        displacement = displacement.astype(float) * scale["displacement"]
    return Record(
        header.source, points, components, count, times, batches,
        findings=findings, displacement=displacement,
    )  # fmt: skip


def in_seconds(times: Array, header: Header, reading: Reading) -> Array:
    unit = reading.units.time or split_label(header.labels[header.roles["time"]])[1]
    if times.dtype == np.float32:  # 26.1, not 26.100000381
        times = times.astype(str)
    factor = si_factor(unit or "s", "time") or 1
    return np.asarray(times.astype(float) * factor + (header.epoch or 0))


def _scales(
    header: Header, reading: Reading, positions: Mapping[str, Array]
) -> tuple[dict[str, float], dict[Quantity, str | float | None]]:
    """The factor to SI of each role, and the unit of each quantity. A pixel is left as it is."""
    stated = {
        role: split_label(header.labels[at])[1]
        for role in QUANTITIES
        if (at := header.roles.get(role)) is not None
    }
    scale: dict[str, float] = {}
    units: dict[Quantity, str | float | None] = {}
    for role, own in stated.items():
        quantity = QUANTITIES[role]
        siblings = (
            unit for other, unit in stated.items() if QUANTITIES[other] == quantity and unit
        )
        unit = getattr(reading.units, quantity) or own or next(siblings, None)
        if unit is None and role == "theta":
            unit = "deg" if np.abs(positions[role]).max(initial=0) > 2.01 * np.pi else "rad"
        if role == "displacement" and own and si_factor(own, quantity):
            unit = own  # `units.length` is that of the coordinates, which may be pixels
        factor = 1.0 if unit is None else si_factor(unit, quantity)
        scale[role] = factor or 1.0
        if quantity not in units or factor is None:
            units[quantity] = unit
    return scale, units


def _cartesian(positions: dict[str, Array]) -> Array:
    if "r" in positions:
        radius, angle = positions["r"], positions["theta"]
        with np.errstate(invalid="ignore"):
            positions |= {"x": radius * np.cos(angle), "y": radius * np.sin(angle)}
    zero = np.zeros_like(next(iter(positions.values())), dtype=float)
    axes = "xyz" if "z" in positions else "xy"
    return np.array([positions.get(axis, zero) for axis in axes], dtype=float).T
