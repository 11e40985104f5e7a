from dataclasses import replace

import numpy as np
import pytest
import xarray as xr
from scipy.linalg import subspace_angles
from scipy.signal import csd, find_peaks, welch

from support import SHARED, needs_shared
from towerwake import build_model, decompose, fit, learn, realise
from towerwake.config import Conditions, PodSettings, Reading, Sampling, SynthesisSettings
from towerwake.snapshots.ingest import ingest

pytestmark = needs_shared


def laminar(speed):
    return SHARED / "laminar" / f"laminar_u{speed}.nc"


def columns(wake):
    return (wake.modes * np.sqrt(wake.weights)).reshape(wake.rank, -1).T.astype(float)


@pytest.fixture(scope="module")
def record():
    return xr.load_dataset(laminar(15))


@pytest.fixture(scope="module")
def model():
    cases = [
        {"name": u, "wind_speed": u, "diameter": 5, "slices": [{"z": 0, "path": str(laminar(u))}]}
        for u in (11, 19)
    ]
    return learn({"cases": cases, "wind": {"speeds": [15]}})[15]


@pytest.fixture(scope="module")
def made(model, record):
    axes = {"x": record.x.values.tolist(), "y": record.y.values.tolist(), "z": [100]}
    return realise(model, Sampling(**axes, dt=float(record.time[1]), duration=200)).squeeze()


def at(data, x):
    return data.interp(x=x, y=1.0).values


def shedding_frequencies(data):
    frequency, power = welch(at(data.v, 20), 1 / float(data.time[1]), nperseg=400, nfft=2**14)
    return frequency[find_peaks(power, height=0.02 * power.max())[0]]


def test_the_laminar_tke_at_15_follows_from_11_and_19(made, record):
    ours, theirs = ((d.u.var("time") + d.v.var("time")).values for d in (made, record))
    assert np.nansum(np.abs(ours - theirs)) / np.nansum(theirs) < 0.05


def test_the_leading_pair_of_the_realisation_is_that_of_the_record(made, record):
    def leading_pair(data):
        matrix = np.hstack([data[name].values[:410].reshape(410, -1) for name in "uv"])
        matrix = np.nan_to_num(matrix - matrix.mean(axis=0))
        return matrix.T @ np.linalg.eigh(matrix @ matrix.T)[1][:, -2:]

    assert np.cos(subspace_angles(leading_pair(made), leading_pair(record))).min() > 0.998


def test_the_peaks_are_the_records_and_none_is_split(made, record):
    assert shedding_frequencies(made) == pytest.approx(shedding_frequencies(record), rel=0.02)
    assert shedding_frequencies(made)[0] * 5 / 15 == pytest.approx(0.1763, rel=0.02)


@pytest.mark.parametrize(("component", "degrees"), [("u", 12), ("v", 2)])
def test_the_phase_between_two_points_is_the_records(made, record, component, degrees):
    def cross(data):
        pair = at(data[component], 12), at(data[component], 20)
        frequency, values = csd(*pair, 1 / float(data.time[1]), nperseg=400, nfft=2**14)
        return values[np.abs(frequency - shedding_frequencies(data)[0]).argmin()]

    assert abs(np.angle(cross(made) / cross(record), deg=True)) < degrees


def test_two_halves_of_the_les_give_a_model_that_is_no_worse_than_either():
    whole, unseen = (
        ingest(SHARED / "les" / f"les_z{z}.nc", Reading(diameter=5), z) for z in (0, 7.5)
    )
    halves = []
    for speed, times in ((16, slice(500)), (25, slice(500, None))):
        values = (whole.fluctuation[times] - whole.fluctuation[times].mean(axis=0)) * (speed / 19)
        scaled = {"mean": whole.mean * speed / 19, "dt": whole.dt * 19 / speed}
        half = [replace(whole, fluctuation=values, variance=values.var(axis=0), **scaled)]
        case = Conditions(name=speed, wind_speed=speed, diameter=5)
        gaussian = SynthesisSettings(marginals="gaussian")  # so that no table restores energy
        halves.append(fit(case, half, decompose(half, PodSettings()), synthesis=gaussian))
    blend = build_model(halves, 20).wake

    angles = np.degrees(subspace_angles(*map(columns, halves)))
    assert len(angles) > 200
    assert np.mean(angles > 45) > 0.5
    energies = [wake.point_variance().sum(axis=0) @ wake.weights for wake in (blend, *halves)]
    assert energies[0] == pytest.approx(np.mean(energies[1:]), rel=1e-4)

    # Against a slice that neither half has seen: the variances, and the covariance of all points.
    rows = (unseen.fluctuation * np.sqrt(blend.weights) / 19).reshape(1000, -1)

    def errors(wake):
        variance = np.abs(wake.point_variance() - unseen.variance / 19**2).sum()
        seen = rows @ columns(wake)
        misfit = np.sum(wake.covariance * (wake.covariance - 2 * seen.T @ seen / 1000))
        return np.array([variance, misfit])

    assert np.all(errors(blend) < np.minimum(*map(errors, halves)))
