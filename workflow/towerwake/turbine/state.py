"""How a whole rotor stands and turns."""

from dataclasses import dataclass
from typing import Literal

from towerwake.config.loads import Pose


@dataclass(frozen=True)
class RotorState:
    """The angles are those of `Pose`, in degrees, and the azimuth is blade 1's at time 0."""

    yaw: float
    pitch: tuple[float, ...]  # of each blade
    azimuth: float
    rpm: float | Literal["free"]  # 0 locks the rotor, and a free one starts from rest

    @property
    def turns(self) -> bool:
        return self.rpm != 0

    @property
    def poses(self) -> list[Pose]:
        """Each blade's pose at time 0."""
        apart = 360 / len(self.pitch)
        return [
            Pose(yaw=self.yaw, pitch=pitch, azimuth=self.azimuth + number * apart)
            for number, pitch in enumerate(self.pitch)
        ]

    def __str__(self) -> str:
        pitch = "/".join(
            f"{each:g}" for each in self.pitch[: None if len({*self.pitch}) > 1 else 1]
        )
        return f"yaw {self.yaw:g}°, pitch {pitch}° and azimuth {self.azimuth:g}°"
