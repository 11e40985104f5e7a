"""The header of a TurbSim `.bts` file. The Snakefile imports this: keep it light."""

import struct
from dataclasses import astuple, dataclass
from math import isfinite
from pathlib import Path

from towerwake.ambient.frame import Frame
from towerwake.errors import DataError
from towerwake.readers.guards import refuse_stand_in

LAYOUT = struct.Struct("<h4i12fi")
NOT_PERIODIC, PERIODIC = 7, 8


@dataclass(frozen=True)
class Header:
    """In the file's order. After the description come int16 values as (time, point, component).

    The points are the grid's (z, y), then the tower's. Velocity is (value − offset) / slope.
    """

    kind: int
    nz: int
    ny: int
    tower_points: int
    steps: int
    dz: float  # m
    dy: float  # m
    dt: float  # s
    hub_speed: float  # m/s
    hub_height: float  # m
    bottom: float  # m
    scales: tuple[float, ...]  # slope and offset of u, of v and of w
    description_bytes: int

    @property
    def half_width(self) -> float:
        return (self.ny - 1) * self.dy / 2

    @property
    def frame(self) -> Frame:
        """InflowWind starts a file that is not periodic half the grid's width into it."""
        periodic = self.kind == PERIODIC
        return Frame(
            *(self.ny, self.nz, self.steps, self.dy, self.dz, self.dt, self.bottom),
            speed=self.hub_speed,
            height=self.hub_height,
            periodic=periodic,
            lead=0.0 if periodic else self.half_width / self.hub_speed,
        )

    @property
    def step_bytes(self) -> int:
        return 6 * (self.nz * self.ny + self.tower_points)

    def position(self, step: int) -> int:
        """The byte at which a time step starts."""
        return LAYOUT.size + self.description_bytes + step * self.step_bytes

    def pack(self) -> bytes:
        return LAYOUT.pack(*astuple(self)[:-2], *self.scales, self.description_bytes)


def read_header(path: Path) -> Header:
    """The header of a file that is whole."""
    try:
        with path.open("rb") as file:
            start, size = file.read(LAYOUT.size), file.seek(0, 2)
    except OSError as error:
        raise DataError(f"{path}: {error.strerror}") from None
    refuse_stand_in(path)
    values = LAYOUT.unpack(start.ljust(LAYOUT.size, b"\0"))
    kind, nz, ny, tower_points, steps = values[:5]
    dz, dy, dt, speed, height, bottom = (float(f"{value:.7g}") for value in values[5:11])
    if (
        kind not in (NOT_PERIODIC, PERIODIC)
        or not all(map(isfinite, values))
        or min(nz, ny, steps, dz, dy, dt) <= 0
        or min(tower_points, values[-1]) < 0
        or not all(values[11:17:2])
    ):
        raise DataError(f"{path}: not a TurbSim .bts file, or its header is damaged")
    if speed <= 0:
        raise DataError(f"{path}: has a hub speed of {speed:g} m/s, so nothing carries it downwind")
    header = Header(
        kind, nz, ny, tower_points, steps, dz, dy, dt, speed, height, bottom, values[11:17],
        values[-1],
    )  # fmt: skip
    if size < header.position(steps):
        raise DataError(f"{path}: is cut off, at {size:,} of {header.position(steps):,} bytes")
    return header
