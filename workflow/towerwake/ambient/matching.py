"""Which ambient file goes with which realisation, and whether it suits.

The Snakefile imports this: keep it light.
"""

import glob
import re
from collections.abc import Mapping, Sequence
from pathlib import Path

from towerwake.ambient.frame import Frame
from towerwake.ambient.turbsim import Header, read_header
from towerwake.config import Config, WindProfile
from towerwake.config.ambient import MannBoxes, Turbulence
from towerwake.config.output import GRID_TOLERANCE
from towerwake.config.site import profile_at
from towerwake.errors import ConfigError, DataError

SPEED_TOLERANCE = 0.02
INDEX = re.compile(r"\{index(?::(0?\d*d))?\}")


def ambient_files(study: Config, speed: str, component: str = "u") -> list[Path]:
    """A `.bts` file, or the box of one component, for each realisation at the labelled speed."""
    settings, count = study.output.ambient, study.output.realisations
    if isinstance(settings, Turbulence):
        return []
    boxes = isinstance(settings, MannBoxes)
    patterns = settings.boxes if isinstance(settings, MannBoxes) else settings
    files = [
        file
        for pattern in patterns
        for text in _numbered(pattern.replace("{speed}", speed), count)
        for file in (_boxes(text, component) if boxes else _matches(text, ".bts file"))
    ]
    if not boxes and len(study.speeds) > 1 and not all("{speed}" in each for each in patterns):
        files = [file for file in files if _nearest_speed(study, read_header(file)) == speed]
    if len(files) < count:
        raise ConfigError(
            f"output.ambient: gives {len(files)} files for a mean speed of {speed} m/s, and "
            f"`output.realisations` needs {count}"
        )
    return files[:count]


def check_ambient(
    path: str,
    frame: Frame,
    axes: Mapping[str, Sequence[float]],
    duration: float,
    speed: float,
    wind: WindProfile,
) -> None:
    """The file must cover the ascending axes and the duration, at the wake's mean speed."""
    extents = {
        "y": (-frame.half_width, frame.half_width, frame.dy),
        "z": (frame.bottom, frame.top, frame.dz),
    }
    for name, (low, high, step) in extents.items():
        wanted, margin = axes.get(name), GRID_TOLERANCE * step
        if wanted is not None and (wanted[0] < low - margin or wanted[-1] > high + margin):
            raise DataError(
                f"{path}: extends over {name} = {low:g} to {high:g} m, and `output.{name}` needs "
                f"{wanted[0]:g} to {wanted[-1]:g} m"
            )
    if frame.duration < duration - frame.dt / 2:
        raise DataError(
            f"{path}: lasts {frame.duration:g} s, and `output.duration` needs {duration:g} s"
        )
    expected = _speed_at(frame.height, speed, wind)
    if abs(frame.speed - expected) > SPEED_TOLERANCE * expected:
        raise DataError(
            f"{path}: has a mean speed of {frame.speed:.4g} m/s at {frame.height:g} m, "
            f"where `wind` gives {expected:.4g} m/s"
        )


def _speed_at(z: float, speed: float, wind: WindProfile) -> float:
    return float(speed * profile_at(wind, z))


def _nearest_speed(study: Config, header: Header) -> str:
    def miss(label: str) -> float:
        return abs(_speed_at(header.hub_height, study.speeds[label], study.wind) - header.hub_speed)

    return min(study.speeds, key=miss)


def _numbered(pattern: str, count: int) -> list[str]:
    def filled(index: int) -> str:
        return INDEX.sub(lambda found: format(index, found[1] or "d"), pattern)

    return [filled(index) for index in range(count)] if INDEX.search(pattern) else [pattern]


def _boxes(text: str, component: str) -> list[Path]:
    """The boxes of one component, in the order of those of u, each of which must have one."""
    of_u, found = (_matches(text.replace("{component}", c), "box") for c in ("u", component))
    if len(found) != len(of_u):
        raise DataError(
            f"output.ambient: {text} gives {len(of_u)} boxes of u and {len(found)} of {component}"
        )
    return found


def _matches(text: str, what: str) -> list[Path]:
    """A file, a folder's `.bts` files or a glob's matches, with seed2 before seed10."""
    path = Path(text).expanduser()
    if path.is_dir():
        found = [file for file in path.iterdir() if file.suffix.lower() == ".bts"]
    else:
        found = [path] if path.exists() else list(map(Path, glob.glob(str(path))))  # noqa: PTH207
    if not found:
        raise DataError(f"output.ambient: no {what} at {text}")
    return sorted(found, key=lambda file: re.sub(r"\d+", lambda n: n[0].zfill(20), str(file)))
