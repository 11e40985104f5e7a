from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from towerwake.analysis import (
    as_snapshots,
    entrainment,
    near_wake_length,
    phase_average,
    spatial_growth,
)
from towerwake.analysis.operators import interpolation
from towerwake.config import Reading
from towerwake.errors import ConfigError
from towerwake.geometry.interpolation import stencil
from towerwake.snapshots.ingest import ingest


def test_the_synthetic_wake_has_the_deficit_of_momentum_theory(rotor):
    u = rotor.velocity(0)[0, :, :, :10]
    assert u[8, 8].mean() == pytest.approx(10 * np.sqrt(1 - 0.75), rel=2e-3)
    assert u[0, 0].mean() == pytest.approx(10, rel=2e-3)


@pytest.mark.parametrize("scaled", [np.pi / 2, 1.0])
def test_the_spatial_growth_rate_is_the_synthetic_one(scaled, rotor):
    rotor = replace(rotor, scaled_growth_rate=scaled)
    vortex = {key: getattr(rotor, key) for key in ("spacing", "convection_speed", "circulation")}
    data = ingest(rotor.record(), Reading(diameter=rotor.diameter), None)
    result = spatial_growth(data, modes=2, **vortex)
    assert_allclose(result.frequency, np.array([2, 1]) * rotor.pairing_frequency, rtol=1e-3)
    assert_allclose(result.scaled_growth_rate, [0, scaled], rtol=0.02, atol=0.01)
    assert result.spatial_growth_rate[1] == pytest.approx(rotor.growth_rate, rel=0.02)


@pytest.mark.parametrize("scattered", [False, True])
def test_a_given_range_is_fitted_even_where_the_mode_decays(scattered, grid):
    points = grid(np.linspace(0, 10, 101), np.linspace(-1, 1, 21))
    points += scattered * np.random.default_rng(0).uniform(-0.04, 0.04, points.shape)
    x = points[:, 0]
    wave = 3 * np.exp(-0.4 * np.abs(x - 4)) * np.cos(0.7 * np.arange(30)[:, None] - 2 * x)
    result = spatial_growth(as_snapshots(wave[:, None], 1.0, points), fit_range=(5, 9))
    assert result.spatial_growth_rate[0] == pytest.approx(-0.4, rel=0.01)
    assert result.peak_amplitude.max() == pytest.approx(3, rel=1e-3)


def test_the_near_wake_ends_where_pairing_has_amplified_the_disturbance_to_one(rotor):
    intensity = np.array([0.01, 0.1])
    rotor_keys = {"blades": 3, "tip_speed_ratio": 5, "thrust_coefficient": 0.75}
    length = near_wake_length(**rotor_keys, turbulence_intensity=intensity, c1=0.3, c2=0.5)
    assert_allclose(0.3 * intensity * np.exp(rotor.growth_rate * length * rotor.radius), 1)
    with pytest.raises(ConfigError, match="turbulence_intensity"):
        near_wake_length(**rotor_keys, turbulence_intensity=10, c1=0.3, c2=0.5)


@pytest.mark.parametrize("steps_per_period", [17.37, 9.5, 12])
def test_the_phase_average_recovers_a_known_coherent_part(steps_per_period, waves):
    def coherent(periods):
        angle = 2 * np.pi * periods[:, None]
        return np.cos(angle - waves.x) + 0.4 * np.sin(3 * angle + 2 * waves.x)

    periods = np.arange(3001) / steps_per_period
    noise = 0.3 * np.random.default_rng(0).standard_normal((3001, 60))
    result = phase_average(2 + coherent(periods) + noise, 0.1, period=0.1 * steps_per_period)
    assert np.std(result.coherent - coherent(result.phase)) < 0.025
    assert result.coherent_variance.mean() == pytest.approx(0.58, rel=0.01)
    assert result.random_variance.mean() == pytest.approx(0.09, rel=0.02)

    clean = 2 + coherent(periods[:40])  # not a whole number of periods either
    for rank in (None, 4):
        exact = phase_average(clean, 0.1, period=0.1 * steps_per_period, rank=rank)
        assert_allclose(exact.mean, 2, atol=1e-5)
        assert_allclose(exact.at(0.1 * np.arange(40)), clean, atol=1e-5)
    assert phase_average(2 + coherent(periods), 0.1).period == pytest.approx(result.period, 1e-5)


def test_the_near_wake_ends_at_three_percent_of_the_peak_coherent_energy(grid):
    points = grid(np.linspace(-3, 5, 161), [0.0, 1.0])
    x = points[:, 0]
    wave = (np.exp(-(x**2) / 2) * np.cos(2 * np.pi * np.arange(50)[:, None] / 7.3 - x))[:, None]
    result = phase_average(as_snapshots(wave, 1.0, points), period=7.3)
    assert result.near_wake_end == pytest.approx(np.sqrt(-np.log(0.03)), rel=1e-3)
    assert_allclose(result.coherent_energy, np.exp(-(result.station**2)) / 4, atol=1e-6)
    short = as_snapshots(wave[..., x < 1], 1.0, points[x < 1])
    assert phase_average(short, period=7.3).near_wake_end is None


def test_the_rotors_near_wake_ends_soon_after_its_breakdown(rotor, rotor_wake):
    end = phase_average(rotor_wake, period=rotor.period, phases=1).near_wake_end
    assert rotor.breakdown < end < rotor.breakdown + 1.2 * rotor.radius


def test_q_is_rotation_less_strain(grid):
    points = grid(*[np.linspace(-1, 1, 4)] * 3)
    x, y, z = points.T
    spin = 2 + np.cos(2 * np.pi * np.arange(20) / 6.5)[:, None, None]
    velocity = spin * np.array([0 * x, -z, y]) + np.array([x, -y / 2, -z / 2])
    result = phase_average(as_snapshots(velocity, 1.0, points), period=6.5, phases=2)
    assert_allclose(result.q_criterion, np.array([[9 - 0.75], [1 - 0.75]]) + 0 * x, atol=1e-4)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"period": 300}, "longer than the record"),
        ({"period": 2}, "not resolved"),
        ({"period": 8, "harmonics": 4}, "resolve only 3"),
    ],
)
def test_a_period_that_the_record_cannot_show_is_refused(options, message, waves):
    with pytest.raises(ConfigError, match=message):
        phase_average(waves.record(), **options)


@pytest.mark.parametrize("scattered", [False, True])
def test_entrainment_matches_an_analytic_flux(scattered, grid):
    points = grid(np.linspace(0, 4, 5), np.linspace(-2, 2, 13), np.linspace(8, 12, 13))
    inner = np.abs(points[:, 1:] - [0, 10]).max(axis=1, keepdims=True) < 1.9
    points[:, 1:] += scattered * inner * np.random.default_rng(0).uniform(-0.1, 0.1, (845, 2))
    x, y, z = (points - [0, 0, 10]).T
    # Fast air moves inward: u′ = (1 + x)·a and uᵣ′ = −r·a, with a² = ½ on average.
    swing = np.cos(2 * np.pi * np.arange(16) / 8)[:, None, None]
    velocity = swing * np.array([1 + x, -y, -z]) + np.array([[7.0], [0], [0]])
    data = as_snapshots(velocity, 1.0, points)
    result = entrainment(data, radius=1.0, radii=[0.5, 1.5], axis=(0, 10))
    expected = 3.5 * np.outer([0.5, 1, 1.5], 1 + result.station)
    assert_allclose(result.local_flux[0], expected, rtol=1e-5)
    assert_allclose(result.direct_local_flux, expected, rtol=1e-5)
    assert_allclose(result.flux[0], 3.5 * result.radius * 3, rtol=1e-5)
    assert entrainment(data, radius=1.0).axis_z == 10
    with pytest.raises(ConfigError, match=r"radius: .* has room for 1.5 m"):
        entrainment(data, radius=1.6, axis=(0.5, 10))


def test_all_modes_carry_the_flux_of_the_reynolds_stresses(grid):
    points = grid(np.arange(6.0), np.arange(-3.0, 4))
    velocity = np.random.default_rng(0).standard_normal((40, 3, 42)) + np.array([[8], [1], [-2]])
    result = entrainment(as_snapshots(velocity, 1.0, points), radius=2.0)
    mean = velocity.mean(axis=0)
    stress = np.einsum("tip,tjp->ijp", velocity - mean, velocity - mean) / 40
    lateral = np.einsum("ip,ip->p", mean, stress[:, 1])
    expected = (lateral[points[:, 1] == -2] - lateral[points[:, 1] == 2]) / 2
    assert_allclose(result.local_flux[:, result.radius == 2].sum(axis=0)[0], expected, atol=1e-5)
    assert_allclose(result.local_flux.sum(axis=0), result.direct_local_flux, atol=1e-5)


def test_all_modes_of_the_rotor_wake_carry_its_direct_flux(rotor, rotor_wake):
    result = entrainment(rotor_wake, radius=rotor.radius, rank=rotor.steps)
    assert_allclose(
        result.flux.sum(axis=0), result.direct_flux, atol=1e-5 * result.direct_flux.max()
    )
    assert result.radius[result.direct_flux.argmax()] == rotor.radius


def test_beside_a_wall_the_analyses_see_the_models_velocity_and_none_deep_inside(grid):
    points = grid(*[np.linspace(-6, 6, 13)] * 2)
    points = points[np.hypot(*points.T) > 2.5]
    angle = np.linspace(0, 2 * np.pi, 40)
    wall, speed = 2.5 * np.column_stack([np.cos(angle), np.sin(angle)]), 10 + points[:, 0] / 10
    found = interpolation(points, np.vstack([wall, [0, 0]])) @ speed
    assert_allclose(found[:-1], stencil(points, wall)(speed))
    assert_allclose(found[:-1], 10 + wall[:, 0] / 10, atol=0.1)
    assert found[-1] == 0
