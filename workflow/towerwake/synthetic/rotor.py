"""A made-up rotor wake: helical tip vortices, with a pairing disturbance of known growth.

Each half-plane through the axis cuts the helices in a row of vortices with smoothed cores. Every
second vortex is displaced one way and the others the opposite way, by a distance that grows as
exp(σx) until the vortices break down and their cores spread. The field is kinematic: it solves no
equation of motion, and shares no code with the analyses that it tests.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from towerwake.base.arrays import Array
from towerwake.readers.record import Record
from towerwake.synthetic.files import write_netcdf

CORE = 0.25  # radius of a vortex core, over the spacing
SATURATION = 0.25  # greatest displacement, over the spacing


@dataclass(frozen=True)
class SyntheticRotor:
    """A made-up rotor wake whose tip vortices pair at a known rate, for trials and tests.

    It is a volume over x/R = 0 to 6 and ±1.6 R about the axis, which lies at y = 0. The vortices
    are displaced by a distance that grows as exp(σx) until they break down.

    Parameters
    ----------
    nx, ny : int
        The points along the stream, and along each of y and z.
    steps : int
        The number of snapshots.
    wind_speed, diameter, hub_height : float
        U in m/s, the rotor's diameter 2R in m, and z of its axis in m.
    blades : int
        N_b, the number of blades.
    tip_speed_ratio, thrust_coefficient : float
        λ and C_T, which set the vortices' spacing h, speed U_c and circulation Γ.
    steps_per_turn : float
        The snapshots in one turn of the rotor.
    scaled_growth_rate : float
        σ·2h²U_c/Γ, which is π/2 for vortex pairing.
    disturbance : float
        The displacement at the rotor, over h.
    noise : float
        The standard deviation of white noise, over U.
    seed : int
        Of the noise.

    Examples
    --------
    >>> from towerwake import SyntheticRotor
    >>> rotor = SyntheticRotor(nx=25, ny=9)
    >>> rotor.velocity(0).shape, round(rotor.period, 3), rotor.convection_speed
    ((3, 9, 9, 25), 6.283, 7.5)
    """

    nx: int = 73
    ny: int = 29
    steps: int = 128
    wind_speed: float = 10.0
    diameter: float = 100.0
    hub_height: float = 0.0
    blades: int = 3
    tip_speed_ratio: float = 5.0
    thrust_coefficient: float = 0.75
    steps_per_turn: float = 35.3
    scaled_growth_rate: float = np.pi / 2
    disturbance: float = 1e-3
    noise: float = 1e-3
    seed: int = 0

    @property
    def radius(self) -> float:
        """R, m."""
        return self.diameter / 2

    @property
    def period(self) -> float:
        """The time of one turn, s."""
        return 2 * np.pi * self.radius / (self.tip_speed_ratio * self.wind_speed)

    @property
    def dt(self) -> float:
        """The time step, s."""
        return self.period / self.steps_per_turn

    @property
    def pairing_frequency(self) -> float:
        """Half the blade-passing frequency, Hz."""
        return self.blades / (2 * self.period)

    @property
    def convection_speed(self) -> float:
        """U_c, m/s. The mean of the wind and the far wake, by momentum theory."""
        return float(self.wind_speed * (1 + np.sqrt(1 - self.thrust_coefficient)) / 2)

    @property
    def spacing(self) -> float:
        """h, between successive vortices, m."""
        return self.convection_speed * self.period / self.blades

    @property
    def circulation(self) -> float:
        """Γ, m²/s."""
        return self.wind_speed**2 * self.thrust_coefficient * self.period / (2 * self.blades)

    @property
    def growth_rate(self) -> float:
        """σ, 1/m."""
        scale = self.circulation / (2 * self.spacing**2 * self.convection_speed)
        return self.scaled_growth_rate * scale

    @property
    def breakdown(self) -> float:
        """The x at which the disturbance saturates, m."""
        return float(np.log(SATURATION / self.disturbance) / self.growth_rate)

    @property
    def axes(self) -> dict[str, Array]:
        """z, y and x, m."""
        across = np.linspace(-1.6, 1.6, self.ny) * self.radius
        along = np.linspace(0, 6, self.nx) * self.radius
        return {"z": self.hub_height + across, "y": across, "x": along}

    def velocity(self, step: int) -> Array:
        """The velocity in one snapshot.

        Parameters
        ----------
        step : int
            Its number, from 0. Its time is `step * dt`.

        Returns
        -------
        ndarray, shape (component, z, y, x)
            u, v and w in m/s.
        """
        z, y, x = np.meshgrid(*self.axes.values(), indexing="ij", sparse=True)
        r, azimuth = np.hypot(y, z - self.hub_height), np.arctan2(z - self.hub_height, y)
        growth = np.exp(self.growth_rate * (x - self.breakdown))
        # In radians of the pairing wave, which is two spacings long.
        shift = np.pi * SATURATION * growth / (1 + growth**4) ** 0.25 / np.sqrt(2)
        core = np.pi * CORE * (1 + 5 * (growth**2 / (25 + growth**2)) ** 2)
        turned = 2 * np.pi * step / self.steps_per_turn - azimuth
        along = np.pi * x / self.spacing - self.blades * turned / 2
        outward = np.pi * (r - self.radius) / self.spacing
        # Along each helix the displacement is a wave, of half as many periods a turn as blades.
        shift = shift * np.cos(self.blades * azimuth / 2)
        axial, radial = np.zeros((2, *along.shape))
        for sign, lag in ((1, 0), (-1, np.pi)):
            a, b = along - lag - sign * shift, outward - sign * shift
            strength = self.circulation / (4 * self.spacing)
            strength = strength / (np.cosh(b) - np.cos(a) + np.cosh(core) - 1)
            axial += strength * np.sinh(b)
            radial -= strength * np.sin(a)
        radial *= np.tanh(4 * r / self.radius) ** 2  # nothing flows out of the axis
        field = np.stack(
            [self.convection_speed + axial, radial * np.cos(azimuth), radial * np.sin(azimuth)]
        )
        noise = np.random.default_rng([self.seed, step]).standard_normal(field.shape, np.float32)
        return np.asarray(field + self.noise * self.wind_speed * noise, np.float32)

    def record(self) -> Record:
        """The volume for `ingest`, made as it is read."""
        z, y, x = np.meshgrid(*self.axes.values(), indexing="ij")

        def batches(indices: range) -> Iterator[Array]:
            return (self.velocity(step).reshape(1, 3, -1) for step in indices)

        return Record(
            source="synthetic rotor wake",
            points=np.column_stack([x.ravel(), y.ravel(), z.ravel()]),
            components=("u", "v", "w"),
            count=self.steps,
            times=self.dt * np.arange(self.steps),
            batches=batches,
        )

    def write(self, folder: str | Path, name: str = "rotor") -> dict[str, Any]:
        """Write the volume as one NetCDF file.

        Parameters
        ----------
        folder : str or Path
            Where to write. It is made if need be.
        name : str
            Names the case and its file.

        Returns
        -------
        dict
            The entry for `cases` in a config.
        """
        path = Path(folder) / f"{name}.nc"
        axes = {"time": self.dt * np.arange(self.steps), **self.axes}
        write_netcdf(path, axes, lambda times: self.velocity(times.start)[None], 1)
        conditions = {"wind_speed": self.wind_speed, "diameter": self.diameter}
        return {"name": name, **conditions, "volume": str(path)}
