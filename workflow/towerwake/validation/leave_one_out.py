"""Predict a case from the two that bracket it, and compare that with scaling the nearer one."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace

import numpy as np

from towerwake.base.arrays import Array
from towerwake.base.welch import segment_spectra
from towerwake.model.wake import WakeModel
from towerwake.snapshots.matrix import Snapshots
from towerwake.speeds.bracket import position, speed_times_diameter
from towerwake.speeds.build import between
from towerwake.speeds.grassmann import geodesic, principal_angles
from towerwake.speeds.overlap import energetic_directions, joint_frame, on_shared_points
from towerwake.stores.store import StrPath, create_store, open_store
from towerwake.validation.sampling import on_model_points, sample_model, sample_record

SOURCES = ("record", "interpolated", "nearest")
PROBES = np.array([[2.4, 0.2], [4.0, 0.2]])  # x/D, y/D, as in figure 4.22 of Wijngaarde (2025)
POSITIONS = np.linspace(0, 1, 41)  # on the geodesic
COMPARED_MODES = 20
COMPARED_PAIRS = 3
RUN_LENGTH = 12  # segments; in a short run the shedding frequency is rounded to a whole period
PERIODS_IN_A_SEGMENT = 24
DIMENSIONS = {
    "points": ["point", "axis"],
    "weights": ["point"],
    "tke": ["source", "point"],
    "strouhal": ["source"],
    "probes": ["probe", "axis"],
    "frequency": ["frequency"],
    "spectra": ["source", "frequency", "component"],
    "cross_spectra": ["source", "frequency", "component", "part"],
    "mac": ["source"],
    "path_mac": ["pairs", "position"],
    "angles": ["source", "angle"],
    "bracket_angles": ["bracket_angle"],
}


@dataclass(frozen=True)
class Prediction:
    """Dimensionless. A source is one of SOURCES, and components are u and v."""

    case: str
    low: str
    high: str
    fraction: float  # of the way from `low` to `high`
    points: Array  # (point, 2)
    weights: Array  # (point,)
    tke: Array  # (source, point)
    strouhal: Array  # (source,)
    probes: Array  # (2, 2)
    frequency: Array  # fD/U
    spectra: Array  # (source, frequency, component) the mean of both probes' densities
    cross_spectra: Array  # (source, frequency, component, 2) real and imaginary parts
    mac: Array  # (source,) of the leading pair against the case's, after the best rotation
    path_mac: Array  # (pairs, position) the same for the first 1, 2, ... pairs, at POSITIONS
    angles: Array  # (source, angle) radians between its leading modes and the case's
    bracket_angles: Array  # radians between the whole bases of `low` and `high`

    @property
    def nearest(self) -> str:
        return self.high if self.fraction > 0.5 else self.low

    @property
    def tke_error(self) -> Array:
        """(source,) Σ|Δk|/Σk"""
        total = self.tke[0] @ self.weights
        return np.asarray(np.abs(self.tke - self.tke[0]) @ self.weights / total)

    @property
    def phase(self) -> Array:
        """(source, frequency, component) degrees by which the second probe leads the first."""
        return np.degrees(np.arctan2(self.cross_spectra[..., 1], self.cross_spectra[..., 0]))

    @property
    def phase_error(self) -> Array:
        """(source, component) degrees, each source at its own shedding frequency."""
        peaks = np.abs(self.frequency - self.strouhal[:, None]).argmin(axis=1)
        phase = self.phase[np.arange(len(peaks)), peaks]
        return np.asarray((phase - phase[0] + 180) % 360 - 180)


def predict(
    case: WakeModel, slices: Sequence[Snapshots], low: WakeModel, high: WakeModel, seed: int = 0
) -> Prediction:
    """`case` was learnt from `slices`, and its Reynolds number lies between the other two."""
    origin = case.origin
    fraction = position(low.origin, high.origin, speed_times_diameter(origin))
    blend = between(low, high, origin.wind_speed, origin.diameter)
    case, blend, low, high = on_shared_points([case, blend, low, high])
    models = blend, high if fraction > 0.5 else low

    frame = joint_frame([wake.modes for wake in (case, blend, low, high)], case.weights)
    own, blended, first, second = (
        energetic_directions(coordinates, wake.covariance)
        for wake, coordinates in zip((case, blend, low, high), frame.coordinates, strict=True)
    )
    bases = own, blended, second if fraction > 0.5 else first
    count = min(COMPARED_MODES, *(basis.shape[1] for basis in (own, blended, first, second)))
    pair = min(2, count)

    probes = _probes(case.points)
    record = sample_record(on_model_points(slices, case), probes)
    periods = round(PERIODS_IN_A_SEGMENT / (case.shedding.strouhal * origin.step))
    segment = min(periods, origin.snapshots)
    longer = replace(origin, snapshots=RUN_LENGTH * segment)
    runs = [next(sample_model(replace(wake, origin=longer), probes, 1, seed)) for wake in models]
    spectra, cross = zip(
        *(_spectra(each / origin.wind_speed, segment, origin.step) for each in (record, *runs)),
        strict=True,
    )
    return Prediction(
        case=origin.name,
        low=low.origin.name,
        high=high.origin.name,
        fraction=fraction,
        points=case.points,
        weights=case.weights,
        tke=np.array([case.variance, *map(_variance, models)]).sum(axis=1) / 2,
        strouhal=np.array([wake.shedding.strouhal for wake in (case, *models)]),
        probes=case.points[probes],
        frequency=np.fft.rfftfreq(segment, origin.step),
        spectra=np.array(spectra),
        cross_spectra=np.stack([np.real(cross), np.imag(cross)], axis=-1),
        mac=np.array([_mac(own[:, :pair], basis[:, :pair]) for basis in bases]),
        path_mac=np.array(
            [
                _along_the_path(own[:, :k], first[:, :k], second[:, :k])
                for k in range(pair, min(count, 2 * COMPARED_PAIRS) + 1, 2)
            ]
        ),
        angles=np.array([principal_angles(own[:, :count], basis[:, :count]) for basis in bases]),
        bracket_angles=principal_angles(first, second),
    )


def save_prediction(prediction: Prediction, path: StrPath, seed: int = 0) -> None:
    with create_store(path, "prediction", {"seed": seed}) as store:
        store.add("source", ["source"], SOURCES)
        store.add("position", ["position"], POSITIONS)
        for name, value in vars(prediction).items():
            if name in DIMENSIONS:
                store.add(name, DIMENSIONS[name], value, "rad" if "angles" in name else "1")
            else:
                store.attrs[name] = value


def open_prediction(path: StrPath) -> Prediction:
    store = open_store(path, "prediction")
    values = {**store.attrs, **{name: store[name] for name in DIMENSIONS}}
    return Prediction(**{field.name: values[field.name] for field in fields(Prediction)})


def _variance(wake: WakeModel) -> Array:
    """What realisations have on average. Measured marginals restore what truncation lost."""
    return wake.point_variance() if wake.marginals is None else wake.variance


def _probes(points: Array) -> Array:
    """The points nearest to PROBES, or two as far apart along the wake if the data miss those."""
    wanted, first, last = PROBES.copy(), points[:, 0].min(), points[:, 0].max()
    if wanted[0, 0] < first or wanted[1, 0] > last:
        apart = min(np.ptp(PROBES[:, 0]), (last - first) / 3)
        wanted[:, 0] = (first + last) / 2 + np.array([-apart, apart]) / 2
    distance = np.linalg.norm(points - wanted[:, None], axis=2)
    upwind = distance[0].argmin()
    distance[1, upwind] = np.inf
    return np.sort([upwind, distance[1].argmin()])


def _spectra(series: Array, segment: int, step: float) -> tuple[Array, Array]:
    """(frequency, component) power and cross-spectrum of (height, time, component, 2) series."""
    lines = segment_spectra(np.moveaxis(series[:, :, :2], 1, -1), segment, step)
    cross = lines[:, :, 0].conj() * lines[:, :, 1]
    return (np.abs(lines) ** 2).mean(axis=(0, 2, 3)).T, cross.mean(axis=(0, 2)).T


def _mac(first: Array, second: Array) -> float:
    """The mean of |φᵀψ| over the modes, after the best rotation of one set (eqs. 4.11, 4.12)."""
    return float(np.cos(principal_angles(first, second)).mean())


def _along_the_path(own: Array, first: Array, second: Array) -> list[float]:
    path = geodesic(first, second)
    return [_mac(own, path.at(fraction)) for fraction in POSITIONS]
