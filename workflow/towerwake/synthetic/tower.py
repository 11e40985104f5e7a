"""A made-up wake whose Strouhal number, spectra and spanwise correlation are known.

It shares no code with the model, so it can test it. Each mode is a wave packet in the wake's
width, and each modal series is Gaussian.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from towerwake.base.arrays import Array, pieces
from towerwake.readers.record import Record


def _slow_decay(mode: Array, separation: Array) -> Array:
    return np.asarray(np.exp(-0.2 * np.sqrt(mode) * separation))


@dataclass(frozen=True)
class SyntheticWake:
    """Slices over x/D = 0.75 to 8 and y/D = ±2."""

    nx: int = 30
    ny: int = 17
    steps: int = 512
    heights: tuple[float, ...] = (0.0, 2.5, 10.0)  # m
    modes: int = 12
    wind_speed: float = 19.0  # m/s
    diameter: float = 5.0  # m
    strouhal: float = 0.2
    step: float = 0.25  # tU/D
    peak_width: float = 0.01  # standard deviation of the shedding peak, over the Strouhal number
    # C(k, s) for the mode number k, from 1, and s = Δz/D.
    correlation: Callable[[Array, Array], Array] = _slow_decay
    # In a street the second mode lags the first by a quarter period, and shares its correlation.
    street: bool = True
    seed: int = 0

    @property
    def dt(self) -> float:
        return self.step * self.diameter / self.wind_speed

    @property
    def x(self) -> Array:
        return np.linspace(0.75, 8, self.nx) * self.diameter

    @property
    def y(self) -> Array:
        return np.linspace(-2, 2, self.ny) * self.diameter

    @property
    def variance(self) -> Array:
        """(mode,) each mode's part of the plane's mean of |u′/U|²: a pair, then a 1/k tail."""
        return np.concatenate([[0.022, 0.020], 0.006 / np.arange(3, self.modes + 1)])

    def density(self, frequency: Array) -> Array:
        """(mode, frequency) spectra over fD/U, each up to a constant."""
        corner = self.strouhal * np.arange(1, self.modes + 1)[:, None] ** 0.4
        density = (1 + (frequency / corner) ** 2) ** (-5 / 6)
        density[:2] = np.exp(-0.5 * ((frequency / self.strouhal - 1) / self.peak_width) ** 2)
        return np.asarray(density)

    @cached_property
    def mean(self) -> Array:
        """(component, y, x) u/U: a Gaussian deficit that widens and fades."""
        x, y = np.meshgrid(self.x / self.diameter, self.y / self.diameter)
        width = 0.4 * np.sqrt(1 + x / 2)
        return np.stack([1 - 0.25 / width * np.exp(-0.5 * (y / width) ** 2), 0 * x, 0 * x])

    @cached_property
    def shapes(self) -> Array:
        """(mode, component, y, x) orthogonal, each with a mean of |φ|² over the plane of 1."""
        rng = np.random.default_rng(0)  # other seeds are other records of the same wake
        x, y = self.x / self.diameter, self.y[:, None] / self.diameter
        envelope = np.exp(-0.5 * (y / (0.6 * np.sqrt(1 + x / 4))) ** 2)
        shapes = np.empty((self.modes, 3, self.ny, self.nx), np.float32)
        wavenumber = 2 * np.pi * self.strouhal / 0.85  # vortices travel at 0.85 U
        street = envelope * np.exp(1j * wavenumber * x) * np.stack([1j * y, 1 + 0 * y, 0 * y])
        shapes[0], shapes[1] = street.real, street.imag
        for number in range(2, self.modes):
            along, across, phase = rng.uniform(-1, 1, (3, 3, 1, 1))
            scale = 2 * np.sqrt(number)
            shapes[number] = envelope * np.cos(scale * (along * x + across * y) + np.pi * phase)
        columns, triangle = np.linalg.qr(shapes.reshape(self.modes, -1).T)
        columns *= np.sign(np.diag(triangle)) * np.sqrt(self.nx * self.ny)
        return np.asarray(columns.T.reshape(shapes.shape))

    @cached_property
    def series(self) -> Array:
        """(height, time, mode) the coefficients of `shapes`, each with exactly its variance."""
        rng = np.random.default_rng(self.seed)
        span = np.array(self.heights) / self.diameter
        numbers = np.arange(1.0, self.modes + 1)[:, None, None]
        matrices = self.correlation(numbers, np.abs(span[:, None] - span)) + 0 * numbers
        values, vectors = np.linalg.eigh(matrices)
        length = 2 * self.steps  # half is kept, so that the record is not periodic
        noise = rng.standard_normal((self.modes, len(span), length))
        lines = np.fft.rfft(vectors * np.sqrt(np.maximum(values, 0))[:, None] @ noise)
        lines *= np.sqrt(self.density(np.fft.rfftfreq(length, self.step)))[:, None]
        if self.street:
            lines[1] = -1j * lines[0]
        series = np.fft.irfft(lines)[..., : self.steps].transpose(1, 2, 0)
        series -= series.mean(axis=1, keepdims=True)
        return np.asarray(series * np.sqrt(self.variance) / series.std(axis=1, keepdims=True))

    def velocity(self, level: int, times: Any = slice(None)) -> Array:
        """(time, component, y, x) m/s at the height `heights[level]`."""
        field = np.tensordot(self.series[level, times].astype(np.float32), self.shapes, axes=1)
        field += self.mean
        field *= self.wind_speed
        return field

    def record(self, level: int) -> Record:
        """One slice for `ingest`, made as it is read."""
        x, y = np.meshgrid(self.x, self.y)

        def batches(indices: range) -> Iterator[Array]:
            for part in pieces(len(indices), 2**23 // self.mean.size):
                yield self.velocity(level, indices[part]).reshape(-1, 3, x.size)

        return Record(
            source=f"synthetic wake at z = {self.heights[level]:g} m",
            points=np.column_stack([x.ravel(), y.ravel()]),
            components=("u", "v", "w"),
            count=self.steps,
            times=self.dt * np.arange(self.steps),
            batches=batches,
        )

    def write(self, folder: str | Path, name: str = "synthetic") -> dict[str, Any]:
        """Write one NetCDF file for each height. Returns the entry for `cases`."""
        from netCDF4 import Dataset

        Path(folder).mkdir(parents=True, exist_ok=True)
        paths = [str(Path(folder) / f"{name}_z{z:g}.nc") for z in self.heights]
        axes = {"time": self.dt * np.arange(self.steps), "y": self.y, "x": self.x}
        for level, path in enumerate(paths):
            with Dataset(path, "w") as file:
                for axis, values in axes.items():
                    file.createDimension(axis, len(values))
                    file.createVariable(axis, "f8", axis)[:] = values
                    file[axis].units = "s" if axis == "time" else "m"
                for component in "uvw":
                    file.createVariable(component, "f4", tuple(axes)).units = "m s-1"
                for times in pieces(self.steps, 2**23 // self.mean.size):
                    field = self.velocity(level, times)
                    for number, component in enumerate("uvw"):
                        file[component][times] = field[:, number]
        return {
            "name": name,
            "wind_speed": self.wind_speed,
            "diameter": self.diameter,
            "slices": [{"z": z, "path": path} for z, path in zip(self.heights, paths, strict=True)],
        }
