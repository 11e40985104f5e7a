"""A made-up wake whose Strouhal number, spectra and spanwise correlation are known.

It shares no code with the model, so it can test it. Each mode is a wave packet in the wake's
width, and each modal series is Gaussian.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import numpy as np

from towerwake.base.arrays import Array, pieces
from towerwake.readers.record import Record
from towerwake.synthetic.files import write_netcdf


def _slow_decay(mode: Array, separation: Array) -> Array:
    return np.asarray(np.exp(-0.2 * np.sqrt(mode) * separation))


@dataclass(frozen=True)
class SyntheticWake:
    """A made-up tower wake with known statistics, for trials and tests.

    It has horizontal slices over x/D = 0.75 to 8 and y/D = ±2, with u/U = ū + Σₖ aₖ(z, t)·φₖ(x, y).
    The first two modes are the vortex street, and the variance of the others falls as 1/k.

    Parameters
    ----------
    nx, ny : int
        The points along and across the stream.
    steps : int
        The number of snapshots.
    heights : tuple of float
        z of each slice, in m.
    modes : int
        The number of modes φₖ, at least 2.
    wind_speed, diameter : float
        U in m/s, and D in m.
    strouhal : float
        St = fD/U of the shedding.
    step : float
        The time step, as Δt·U/D.
    peak_width : float
        The standard deviation of the shedding's spectral peak, over St.
    correlation : callable
        C(k, s), the correlation of mode k, counted from 1, between heights s = Δz/D apart. Default:
        exp(−0.2·√k·s).
    street : bool
        Whether the second mode lags the first by a quarter period, and shares its correlation.
    seed : int
        Another seed gives another record of the same wake.

    Examples
    --------
    >>> from towerwake import SyntheticWake
    >>> wake = SyntheticWake(nx=12, ny=9, steps=100)
    >>> wake.velocity(0).shape, round(wake.dt, 4)
    ((100, 3, 9, 12), 0.0658)
    """

    nx: int = 30
    ny: int = 17
    steps: int = 512
    heights: tuple[float, ...] = (0.0, 2.5, 10.0)
    modes: int = 12
    wind_speed: float = 19.0
    diameter: float = 5.0
    strouhal: float = 0.2
    step: float = 0.25
    peak_width: float = 0.01
    correlation: Callable[[Array, Array], Array] = _slow_decay
    street: bool = True
    seed: int = 0

    @property
    def dt(self) -> float:
        """The time step, s."""
        return self.step * self.diameter / self.wind_speed

    @property
    def x(self) -> Array:
        """(x,) m downwind of the tower's axis."""
        return np.linspace(0.75, 8, self.nx) * self.diameter

    @property
    def y(self) -> Array:
        """(y,) m across the stream."""
        return np.linspace(-2, 2, self.ny) * self.diameter

    @property
    def variance(self) -> Array:
        """(mode,) each mode's part of the plane's mean of (u′/U)². A pair, then a 1/k tail."""
        return np.concatenate([[0.022, 0.020], 0.006 / np.arange(3, self.modes + 1)])

    def density(self, frequency: Array) -> Array:
        """The spectrum of each mode's coefficient, up to a constant.

        Parameters
        ----------
        frequency : ndarray, shape (frequency,)
            fD/U.

        Returns
        -------
        ndarray, shape (mode, frequency)
            A Gaussian peak for the street, and a fall as f^(−5/3) for the other modes.
        """
        corner = self.strouhal * np.arange(1, self.modes + 1)[:, None] ** 0.4
        density = (1 + (frequency / corner) ** 2) ** (-5 / 6)
        density[:2] = np.exp(-0.5 * ((frequency / self.strouhal - 1) / self.peak_width) ** 2)
        return np.asarray(density)

    @cached_property
    def mean(self) -> Array:
        """(component, y, x) u/U. A Gaussian deficit that widens and fades."""
        x, y = np.meshgrid(self.x / self.diameter, self.y / self.diameter)
        width = 0.4 * np.sqrt(1 + x / 2)
        return np.stack([1 - 0.25 / width * np.exp(-0.5 * (y / width) ** 2), 0 * x, 0 * x])

    @cached_property
    def shapes(self) -> Array:
        """(mode, component, y, x) orthogonal, each with a mean of φ² over the plane of 1."""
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
        """The velocity in one slice.

        Parameters
        ----------
        level : int
            The index of a slice in `heights`.
        times : slice or sequence of int
            The snapshots to make. Default: all.

        Returns
        -------
        ndarray, shape (time, component, y, x)
            u, v and w in m/s.
        """
        field = np.tensordot(self.series[level, times].astype(np.float32), self.shapes, axes=1)
        field += self.mean
        field *= self.wind_speed
        return field

    def record(self, level: int) -> Record:
        """One slice, which is made as it is read.

        Parameters
        ----------
        level : int
            The index of a slice in `heights`.

        Returns
        -------
        Record
            What `ingest` takes in place of a path.
        """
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
        """Write one NetCDF file for each height.

        Parameters
        ----------
        folder : str or Path
            Where to write. It is made if need be.
        name : str
            Names the case and its files.

        Returns
        -------
        dict
            The entry for `cases` in a config.
        """
        paths = [str(Path(folder) / f"{name}_z{z:g}.nc") for z in self.heights]
        axes = {"time": self.dt * np.arange(self.steps), "y": self.y, "x": self.x}
        for level, path in enumerate(paths):
            write_netcdf(Path(path), axes, partial(self.velocity, level), 2**23 // self.mean.size)
        return {
            "name": name,
            "wind_speed": self.wind_speed,
            "diameter": self.diameter,
            "slices": [{"z": z, "path": path} for z, path in zip(self.heights, paths, strict=True)],
        }
