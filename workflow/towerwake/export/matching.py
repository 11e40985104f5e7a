"""Which ambient file goes with which realisation, and whether it suits.

The Snakefile imports this: keep it light.
"""

import glob
import re
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

from towerwake.config import Config, axis_values
from towerwake.config.output import GRID_TOLERANCE, default_heights
from towerwake.errors import ConfigError, DataError
from towerwake.export.turbsim import Header, read_header

SPEED_TOLERANCE = 0.02
INDEX = re.compile(r"\{index(?::(0?\d*d))?\}")


def ambient_files(study: Config, speed: str) -> list[Path]:
    """A file for each realisation at the wind speed with the given label."""
    patterns, count = study.output.ambient, study.output.realisations
    files = [
        file
        for pattern in patterns
        for text in _numbered(pattern.replace("{speed}", speed), count)
        for file in _matches(text)
    ]
    if len(study.speeds) > 1 and not all("{speed}" in pattern for pattern in patterns):
        files = [file for file in files if _nearest_speed(study, read_header(file)) == speed]
    if len(files) < count:
        raise ConfigError(
            f"output.ambient: gives {len(files)} files for a mean speed of {speed} m/s, and "
            f"`output.realisations` needs {count}"
        )
    return files[:count]


def check_ambient_files(study: Config) -> None:
    """Refuse, before any job runs, all that the config and the headers show to be wrong."""
    output = study.output
    axes = {"z": axis_values(default_heights(study.wind.reference_height)), **output.given_axes}
    duration = round(output.duration / output.dt) * output.dt if output.dt else output.duration
    for label, speed in study.speeds.items():
        for path in ambient_files(study, label):
            if "{" in str(path):
                raise ConfigError(
                    f"output.ambient: Snakemake takes the brace in {path} for a wildcard"
                )
            check_ambient(path, read_header(path), axes, duration, _profile(study, speed))


def check_ambient(
    path: Path,
    header: Header,
    axes: Mapping[str, Sequence[float]],
    duration: float,
    undisturbed: Callable[[float], float],
) -> None:
    """The file must cover the ascending axes and the duration, at the wake's mean speed."""
    extents = {
        "y": (-header.half_width, header.half_width, header.dy),
        "z": (header.bottom, header.top, header.dz),
    }
    for name, (low, high, step) in extents.items():
        wanted, margin = axes.get(name), GRID_TOLERANCE * step
        if wanted is not None and (wanted[0] < low - margin or wanted[-1] > high + margin):
            raise DataError(
                f"{path}: extends over {name} = {low:g} to {high:g} m, and `output.{name}` needs "
                f"{wanted[0]:g} to {wanted[-1]:g} m"
            )
    if header.duration < duration - header.dt / 2:
        raise DataError(
            f"{path}: lasts {header.duration:g} s, and `output.duration` needs {duration:g} s"
        )
    speed = undisturbed(header.hub_height)
    if abs(header.hub_speed - speed) > SPEED_TOLERANCE * speed:
        raise DataError(
            f"{path}: has a mean speed of {header.hub_speed:.4g} m/s at {header.hub_height:g} m, "
            f"where `wind` gives {speed:.4g} m/s"
        )


def _profile(study: Config, speed: float) -> Callable[[float], float]:
    wind = study.wind
    return lambda z: float(speed * (max(z, 0) / wind.reference_height) ** wind.shear_exponent)


def _nearest_speed(study: Config, header: Header) -> str:
    def miss(label: str) -> float:
        return abs(_profile(study, study.speeds[label])(header.hub_height) - header.hub_speed)

    return min(study.speeds, key=miss)


def _numbered(pattern: str, count: int) -> list[str]:
    def filled(index: int) -> str:
        return INDEX.sub(lambda found: format(index, found[1] or "d"), pattern)

    return [filled(index) for index in range(count)] if INDEX.search(pattern) else [pattern]


def _matches(text: str) -> list[Path]:
    """A file, a folder's `.bts` files or a glob's matches, with seed2 before seed10."""
    path = Path(text).expanduser()
    if path.is_dir():
        found = [file for file in path.iterdir() if file.suffix.lower() == ".bts"]
    else:
        found = [path] if path.exists() else list(map(Path, glob.glob(str(path))))  # noqa: PTH207
    if not found:
        raise DataError(f"output.ambient: no .bts file at {text}")
    return sorted(found, key=lambda file: re.sub(r"\d+", lambda n: n[0].zfill(20), str(file)))
