from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import find_peaks, welch
from scipy.stats import ortho_group

from support import model_of
from towerwake import SyntheticWake, build_model, open_model, realise, save_model
from towerwake.config import Sampling, SynthesisSettings, Tower
from towerwake.errors import ConfigError, DataError
from towerwake.model.correlation import Correlation
from towerwake.speeds.blend import interpolate

SLOW = SyntheticWake(nx=24, ny=9, steps=400, modes=8, wind_speed=10, strouhal=0.17, seed=1)
# Another grid, diameter, rank, record length and time step. U·D is four times as large.
FAST = SyntheticWake(
    nx=30, ny=13, steps=520, modes=10, wind_speed=25, diameter=8, strouhal=0.21, step=0.2, seed=2
)
PROBE = Sampling(x=[15], y=[-2, 2], z=[100], duration=300, dt=0.05)


def named(wake, name, **settings):
    model = model_of(wake, synthesis=SynthesisSettings(**settings))
    return replace(model, origin=replace(model.origin, name=name))


def both(**settings):
    return [named(SLOW, "slow", **settings), named(FAST, "fast", **settings)]


def half_way(cases):
    return build_model(cases, 20, Tower(diameter=5))


def energy(wake):
    return wake.point_variance().sum(axis=0) @ wake.weights


def peaks(model):
    """The Strouhal number of each peak in v that reaches a tenth of the highest."""
    v = realise(model, PROBE).v.values[:, 0, 0, 0]
    frequency, power = welch(v, 1 / PROBE.dt, nperseg=400, nfft=8000)
    return frequency[find_peaks(power, height=0.1 * power.max())[0]] * 5 / model.speed


def remixed(wake, mixing):
    """The same flow in other modes, which are the orthogonal `mixing` of the old ones."""
    return replace(
        wake,
        modes=np.tensordot(mixing, wake.modes, 1).astype(np.float32),
        shedding=replace(wake.shedding, harmonics=wake.shedding.harmonics @ mixing.T),
        spectrum=replace(wake.spectrum, vectors=wake.spectrum.vectors @ mixing.T),
        correlation=Correlation(mixing**2 @ wake.correlation.weights),
    )


def statistics(wake):
    """Between some of the points: the cross-spectra of remainder and shedding, and the locking."""
    modes = wake.modes.reshape(wake.rank, -1)[:, ::37]
    roots = [modes.T @ wake.spectrum.root(frequency) for frequency in (0.05, 0.19, 0.9)]
    first, second = wake.shedding.harmonics[:2] @ modes
    return [
        *(root @ root.conj().T for root in roots),
        np.outer(first, first.conj()),
        np.outer(first**2, second.conj()),
        wake.point_variance(),
    ]


def assert_alike(found, wanted, tolerance):
    for ours, theirs in zip(found, wanted, strict=True):
        assert_allclose(ours, theirs, atol=tolerance * np.abs(theirs).max())


@pytest.fixture(scope="module")
def cases():
    return both()


@pytest.fixture(scope="module")
def blend(cases):
    return interpolate(*cases, 0.4)


@given(seed=st.integers(0, 2**31), phase=st.floats(0, 6.28))
def test_rotating_the_modes_or_starting_the_record_later_changes_nothing(cases, blend, seed, phase):
    first, second = (
        remixed(wake, ortho_group.rvs(wake.rank, random_state=seed + at))
        for at, wake in enumerate(cases)
    )
    later = np.exp(1j * phase * np.arange(1, len(second.shedding.harmonics) + 1))[:, None]
    shedding = replace(second.shedding, harmonics=later * second.shedding.harmonics)
    found = interpolate(first, replace(second, shedding=shedding), 0.4)
    assert_alike(statistics(found), statistics(blend), 1e-4)


@given(seed=st.integers(0, 2**31))
def test_flipping_and_reordering_the_modes_leaves_the_spanwise_correlation_too(cases, blend, seed):
    rng = np.random.default_rng(seed)
    shuffled = [
        remixed(wake, rng.permutation(np.diag(rng.choice([-1, 1], wake.rank)))) for wake in cases
    ]
    found, separations = interpolate(*shuffled, 0.4), np.array([0.3, 1, 4])
    assert_alike(statistics(found), statistics(blend), 1e-4)
    assert_allclose(
        found.mode_correlation(separations), blend.mode_correlation(separations), atol=1e-4
    )


def test_the_order_of_the_cases_does_not_matter(cases, blend):
    assert_alike(statistics(interpolate(*cases[::-1], 0.6)), statistics(blend), 1e-4)


def test_at_a_cases_own_speed_the_model_is_that_case(cases):
    for case in cases:
        assert build_model(cases, case.origin.wind_speed).wake is case


def test_the_model_tends_to_a_case_as_its_speed_is_neared(cases):
    near, case = interpolate(*cases, 1 - 1e-7), cases[1]
    assert_alike([near.point_variance(), near.mean], [case.point_variance(), case.mean], 1e-4)
    assert_alike([near.marginals], [case.marginals], 1e-4)
    assert_alike(statistics(near)[3:], statistics(case)[3:], 1e-3)


def test_a_case_blended_with_itself_is_unchanged(cases):
    assert_alike(statistics(interpolate(cases[1], cases[1], 0.3)), statistics(cases[1]), 1e-4)


def test_outside_the_range_the_nearest_case_is_scaled_and_the_notes_say_so(cases):
    wake = build_model(cases, 50).wake
    assert wake.modes is cases[1].modes
    assert "case fast at 25 m/s, scaled by similarity" in wake.notes[-1]
    assert "Reynolds number 2 times" in wake.notes[-1]


@pytest.mark.parametrize(
    "settings",
    [{}, {"marginals": "gaussian"}, {"spectrum": "periodogram"}, {"dominant_modes": 3}],
    ids=str,
)
def test_the_peak_moves_without_splitting_and_the_energy_is_kept(settings):
    cases = both(**settings)
    model = half_way(cases)
    assert peaks(model) == pytest.approx([0.19], rel=0.025)
    assert "50% of the way from case slow to case fast" in model.wake.notes[-1]
    # Interpolating the coarse grid's modes smooths them, so the fine grid is used for both.
    cases[0] = named(replace(SLOW, nx=FAST.nx, ny=FAST.ny), "slow", **settings)
    assert energy(half_way(cases).wake) == pytest.approx(np.mean([*map(energy, cases)]), rel=1e-4)


def test_weak_modes_at_right_angles_keep_their_own_shapes(cases):
    wake = cases[1]
    flat = wake.modes.reshape(wake.rank, -1)
    noise = np.random.default_rng(0).normal(size=(wake.rank - 2, flat.shape[1]))
    unrelated = np.linalg.qr(np.vstack([flat, noise]).T)[0].T[wake.rank :] / np.sqrt(
        wake.weights[0]
    )
    other = replace(wake, modes=np.vstack([flat[:2], unrelated]).reshape(wake.modes.shape))
    frequency = 0.9  # far above the shedding

    def cross_spectrum(each):
        root = each.modes.reshape(each.rank, -1)[:, ::37].T @ each.spectrum.root(frequency)
        return root @ root.conj().T

    wanted = (cross_spectrum(wake) + cross_spectrum(other)) / 2
    found = cross_spectrum(interpolate(wake, other, 0.5))
    assert np.linalg.norm(found - wanted) < 0.2 * np.linalg.norm(wanted)


def test_the_remainders_bands_move_with_the_strouhal_number(cases):
    def with_a_hump(wake):  # at twice the shedding frequency
        spectrum = wake.spectrum
        band = np.searchsorted(spectrum.edges, 2 * wake.shedding.strouhal) - 1
        gains = spectrum.gains * np.where(np.arange(len(spectrum.gains)) == band, 30, 1)[:, None]
        return replace(wake, spectrum=replace(spectrum, gains=gains))

    spectrum = interpolate(*map(with_a_hump, cases), 0.5).spectrum
    below, above = (spectrum.variance_below(share * 2 * 0.19).sum() for share in (0.93, 1.07))
    assert above - below > 0.8 * spectrum.band_variance.sum()


def test_correlation_and_mean_lie_between_those_of_the_cases():
    def decaying(length, wind_speed):
        def correlation(mode, separation):
            return np.exp(-separation / length) + 0 * mode

        return model_of(replace(SLOW, steps=1500, correlation=correlation, wind_speed=wind_speed))

    def remainder_correlation(wake):
        variance = np.diag(wake.spectrum.covariance)
        return variance @ wake.correlation(np.array(0.5)) / variance.sum()

    short, long = decaying(0.5, 10), decaying(4, 40)
    wake = interpolate(short, replace(long, mean=2 * long.mean), 0.25)
    assert remainder_correlation(wake) == pytest.approx(
        0.75 * np.exp(-1) + 0.25 * np.exp(-0.125), abs=0.04
    )
    assert_allclose(wake.mean, 1.25 * short.mean, atol=1e-5)


def test_realisations_have_the_interpolated_variance_when_one_case_lacks_w(cases):
    fast = cases[1]
    planar = {name: getattr(fast, name)[:2] for name in ("mean", "variance", "marginals")}
    origin = replace(fast.origin, name="planar", wind_speed=6.25)
    model = half_way(
        [
            replace(
                fast,
                modes=fast.modes[:, :2],
                shedding_gain=None,
                spectral_gain=None,
                origin=origin,
                **planar,
            ),
            fast,
        ]
    )
    x, y = fast.points[fast.variance[2].argmax()]
    w = realise(model, Sampling(x=[5 * x], y=[5 * y], z=[100], duration=3000, dt=0.05)).w
    assert w.var() / 20**2 == pytest.approx(fast.variance[2].max() / 2, rel=0.1)
    assert "Case planar has no vertical velocity" in model.wake.notes[-1]


def test_the_model_covers_what_both_cases_do(cases):
    shifted = replace(cases[1], points=cases[1].points + np.array([3, 0]))
    wake = half_way([cases[0], shifted]).wake
    assert wake.points[:, 0].min() == pytest.approx(3.75)
    assert wake.points[:, 0].max() == pytest.approx(8)
    assert "x/D = 3.75 to 8" in wake.notes[-1]


def test_cases_that_do_not_overlap_are_refused(cases):
    with pytest.raises(DataError, match="cases slow and fast cover no common region"):
        half_way([cases[0], replace(cases[1], points=cases[1].points + 20)])


def test_cases_fitted_with_other_settings_are_refused(cases):
    with pytest.raises(ConfigError, match=r"synthesis\.marginals: cases slow and fast"):
        half_way([cases[0], replace(cases[1], marginals=None)])


def test_a_stored_model_gives_the_same_realisation(cases, tmp_path):
    model = half_way(cases)
    save_model(model, tmp_path / "model.zarr")
    assert_array_equal(
        realise(open_model(tmp_path / "model.zarr"), PROBE).u, realise(model, PROBE).u
    )
