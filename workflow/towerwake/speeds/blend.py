"""The wake between those of two cases.

The leading modes of both cases travel along their Grassmann geodesic until they meet. The weaker
modes of a turbulent wake have no counterpart in the other case, so both cases' are kept.
"""

from collections.abc import Sequence
from dataclasses import astuple, replace

import numpy as np

from towerwake.base.arrays import Array
from towerwake.errors import ConfigError
from towerwake.model.coherence import Coherence, aligning_rotations
from towerwake.model.correlation import Correlation
from towerwake.model.oscillator import Oscillator
from towerwake.model.rescale import at_strouhal
from towerwake.model.shedding import Shedding
from towerwake.model.spectrum import BandSpectrum
from towerwake.model.wake import WakeModel
from towerwake.speeds.blend_series import blend_shedding, blend_spectra
from towerwake.speeds.grassmann import Geodesic, geodesic, principal_angles
from towerwake.speeds.overlap import Frame, energetic_directions, joint_frame, on_shared_points

MOST_LEADING = 20  # modes on the geodesic
WIDEST_ANGLE = np.pi / 4  # beyond it, a direction lies more outside the other span than in it
NEGLIGIBLE_ENERGY = 0.01  # the share in the weakest joint modes, which passes to the others


def interpolate(first: WakeModel, second: WakeModel, fraction: float) -> WakeModel:
    """The wake `fraction` of the way from `first` to `second`, where both have data.

    Its modes are its own POD. Its `origin` is the nearer case's, on the new time axis.
    """
    if not 0 <= fraction <= 1:
        raise ValueError(f"the fraction must lie between 0 and 1, not {fraction:g}")
    _require_alike(first, second)
    if fraction in (0, 1):
        return second if fraction else first
    cases, shares = on_shared_points([first, second]), np.array([1 - fraction, fraction])
    nearer = int(fraction > 0.5)
    # A periodogram is one record's raw lines, and two records' lines do not add up to a third.
    used = [nearer] if first.spectrum.method == "periodogram" else [0, 1]
    parts = shares[used] / shares[used].sum()

    frame = joint_frame([w.modes[: w.spectrum.dominant] for w in cases], cases[0].weights)
    path = _leading_path(cases, frame.coordinates)
    carried = [path.carry(each, end, fraction) for end, each in enumerate(frame.coordinates)]
    ours, theirs = (_in_basis(m, w.shedding) for w, m in zip(cases, carried, strict=True))
    shedding = blend_shedding(ours, theirs, fraction)
    covariance = shedding.patterns.T @ shedding.patterns / 2
    for at, part in zip(used, parts, strict=True):
        remainder = _dominant(cases[at], cases[at].spectrum.covariance)
        covariance += part * carried[at] @ remainder @ carried[at].T

    axes = _own_pod(covariance, max(cases[at].spectrum.dominant for at in used))
    mixing, modes, axes = _new_modes(cases, used, frame, axes)
    wakes, mappings = [cases[at] for at in used], [axes.T @ carried[at] for at in used]
    stretched = [at_strouhal(w, shedding.strouhal).spectrum for w in wakes]
    spectrum = blend_spectra(stretched, mappings, parts)

    closest, variance = cases[nearer], _mix(shares, [w.variance for w in cases])
    drivers = Correlation(np.vstack([w.driver_correlation.weights for w in cases]))
    stretch = spectrum.edges[-1] / closest.spectrum.edges[-1]
    wake = WakeModel(
        points=closest.points,
        weights=closest.weights,
        modes=modes,
        mean=_mix(shares, [w.mean for w in cases]),
        variance=variance,
        shedding=_in_basis(np.pad(axes.T, [(0, len(modes) - len(axes.T)), (0, 0)]), shedding),
        spectrum=spectrum,
        correlation=_blend_correlations(wakes, mappings, parts),
        driver_correlation=drivers.blend(shares),
        marginals=_blend_tables(cases, shares, variance),
        origin=replace(closest.origin, dt=float(closest.origin.dt / stretch)),
        measured=closest.measured,
        formula=first.formula if first.formula == second.formula else None,
        coherence=_blend_coherence(cases, shares, spectrum),
        oscillator=_blend_oscillators(cases, shares),
        shedding_gain=_blend_gains(shares, [w.shedding_gain for w in cases]),
        spectral_gain=_blend_gains(shares, [w.spectral_gain for w in cases]),
        notes=tuple(dict.fromkeys(first.notes + second.notes)),
        stream=tuple(
            each.mixed(columns)
            for w, columns in zip(cases, np.hsplit(mixing, [first.rank]), strict=True)
            for each in w.stream
        ),
    )
    return _with_energies(wake, _mix(shares, [_energies(w) for w in cases]))


def _require_alike(first: WakeModel, second: WakeModel) -> None:
    for key, differs in {
        "spectrum": first.spectrum.method != second.spectrum.method,
        "basis": bool(first.stream) != bool(second.stream),
        "marginals": (first.marginals is None) != (second.marginals is None),
    }.items():
        if differs:
            raise ConfigError(
                f"synthesis.{key}: cases {first.origin.name} and {second.origin.name} were fitted "
                "with different values, so no model lies between them"
            )


def _leading_path(cases: Sequence[WakeModel], coordinates: Sequence[Array]) -> Geodesic:
    """The geodesic of the most leading modes that resemble each other: at least the first pair."""
    ours, theirs = (
        energetic_directions(each, _dominant(wake, wake.covariance))[:, :MOST_LEADING]
        for wake, each in zip(cases, coordinates, strict=True)
    )
    count = next(
        k
        for k in range(min(ours.shape[1], theirs.shape[1]), 0, -1)
        if k <= 2 or principal_angles(ours[:, :k], theirs[:, :k])[-1] < WIDEST_ANGLE
    )
    return geodesic(ours[:, :count], theirs[:, :count])


def _own_pod(covariance: Array, fewest: int) -> Array:
    """(direction, mode) the eigenvectors that hold all but a negligible share of the energy."""
    values, vectors = np.linalg.eigh(covariance)
    negligible = int(np.sum(np.cumsum(values) < NEGLIGIBLE_ENERGY * values.sum()))
    return np.array(vectors[:, ::-1][:, : max(len(values) - negligible, fewest)])


def _new_modes(
    cases: Sequence[WakeModel], used: Sequence[int], frame: Frame, axes: Array
) -> tuple[Array, Array, Array]:
    """The modes along `axes`, followed by those of the used cases that are not dominant.

    Returns their factors over both cases' modes, their values, and `axes` with the signs of a POD.
    """
    owner = np.repeat([0, 1], [wake.rank for wake in cases])
    dominant = np.concatenate([np.arange(w.rank) < w.spectrum.dominant for w in cases])
    mixing = np.zeros((axes.shape[1], len(owner)))
    mixing[:, dominant] = axes.T @ frame.recipe
    mixing = np.vstack([mixing, np.eye(len(owner))[~dominant & np.isin(owner, used)]])
    modes = np.tensordot(mixing.astype(np.float32), np.concatenate([w.modes for w in cases]), 1)
    signs = np.where(modes.max(axis=(1, 2)) < -modes.min(axis=(1, 2)), -1, 1).astype(np.float32)
    return mixing * signs[:, None], modes * signs[:, None, None], axes * signs[: axes.shape[1]]


def _in_basis(mapping: Array, shedding: Shedding) -> Shedding:
    """The same oscillator after a (new mode, dominant mode) change of basis."""
    return replace(shedding, harmonics=shedding.harmonics[:, : mapping.shape[1]] @ mapping.T)


def _blend_correlations(
    wakes: Sequence[WakeModel], mappings: Sequence[Array], parts: Array
) -> Correlation:
    """Each new mode mixes the curves of the old ones, in the shares that they give its variance."""
    shares = [
        part * mapping**2 * wake.spectrum.band_variance.sum(axis=0)[: mapping.shape[1]]
        for wake, mapping, part in zip(wakes, mappings, parts, strict=True)
    ]
    dominant, others = zip(
        *(np.split(wake.correlation.weights, [wake.spectrum.dominant]) for wake in wakes),
        strict=True,
    )
    mixed = Correlation(np.vstack(dominant)).blend(np.hstack(shares) + 1e-300)
    return Correlation(np.vstack([mixed.weights, *others]))


def _blend_coherence(
    cases: Sequence[WakeModel], shares: Array, spectrum: BandSpectrum
) -> Coherence | None:
    """Zones move with the Strouhal number, so the curves blend as they are."""
    first, second = (wake.coherence for wake in cases)
    if first is None or second is None:
        return None
    components = range(max(first.weights.shape[1], second.weights.shape[1]))
    weights = [each.weights.take(components, 1, mode="clip") for each in (first, second)]
    return Coherence(_mix(shares, weights), aligning_rotations(spectrum))


def _blend_oscillators(cases: Sequence[WakeModel], shares: Array) -> Oscillator | None:
    first, second = (wake.oscillator for wake in cases)
    if first is None or second is None:
        return None
    return Oscillator(*np.exp(shares @ np.log([astuple(first), astuple(second)])).tolist())


def _blend_gains(shares: Array, gains: Sequence[Array | None]) -> Array | None:
    if all(each is None for each in gains):
        return None
    return _mix(shares, [np.ones(1) if each is None else each for each in gains]).astype(np.float32)


def _blend_tables(cases: Sequence[WakeModel], shares: Array, variance: Array) -> Array | None:
    """Blended quantiles blend the standard deviations, so they are scaled to the variance."""
    tables = [wake.marginals for wake in cases if wake.marginals is not None]
    if not tables:
        return None
    spread = _mix(shares, [np.sqrt(wake.variance) for wake in cases])
    scale = np.divide(np.sqrt(variance), spread, out=np.zeros_like(spread), where=spread > 0)
    return np.asarray(_mix(shares, tables) * scale[..., None], np.float32)


def _energies(wake: WakeModel) -> Array:
    """∫|u′/U|² over the plane, of the shedding and of the remainder."""
    patterns = wake.shedding.patterns
    parts = patterns.T @ patterns / 2, wake.spectrum.covariance
    return np.array([wake.point_variance(each).sum(axis=0) @ wake.weights for each in parts])


def _with_energies(wake: WakeModel, wanted: Array) -> WakeModel:
    periodic, random = np.sqrt(wanted / np.maximum(_energies(wake), 1e-300)).tolist()
    shedding, spectrum = wake.shedding, wake.spectrum
    return replace(
        wake,
        shedding=replace(shedding, harmonics=periodic * shedding.harmonics),
        spectrum=replace(
            spectrum, gains=random * spectrum.gains, uncoupled=random * spectrum.uncoupled
        ),
    )


def _dominant(wake: WakeModel, covariance: Array) -> Array:
    return covariance[: wake.spectrum.dominant, : wake.spectrum.dominant]


def _mix(shares: Array, values: Sequence[Array]) -> Array:
    return np.asarray(shares[0] * values[0] + shares[1] * values[1])
