"""Blend the shedding and the remainder of two cases whose modes lie in one frame."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from towerwake.base.arrays import Array
from towerwake.model.shedding import Shedding, with_envelope
from towerwake.model.spectrum import BandSpectrum, phased


def blend_shedding(first: Shedding, second: Shedding, fraction: float) -> Shedding:
    """One oscillator between two. Each harmonic has the energy between theirs."""
    orders = max(len(first.harmonics), len(second.harmonics))
    ours, theirs = (
        np.pad(each.harmonics, [(0, orders - len(each.harmonics)), (0, 0)])
        for each in (first, second)
    )
    shares = np.array([1 - fraction, fraction])
    harmonics = shares[0] * ours + shares[1] * in_phase_with(ours, theirs)
    wanted = shares @ np.linalg.norm([ours, theirs], axis=2) ** 2
    reached = np.linalg.norm(harmonics, axis=1) ** 2
    harmonics *= np.sqrt(wanted / np.maximum(reached, 1e-300))[:, None]
    blended = replace(
        first,
        strouhal=float(shares @ [first.strouhal, second.strouhal]),
        bandwidth=float(shares @ [first.bandwidth, second.bandwidth]),
        harmonics=harmonics,
    )
    return with_envelope(blended, shares @ np.array([first.envelope, second.envelope]))


def in_phase_with(reference: Array, harmonics: Array) -> Array:
    """Hₘ·exp(imα), with the α that brings the fundamental nearest to the reference's.

    α only says at which moment of the cycle a record began.
    """
    alpha = np.angle(np.vdot(harmonics[:1], reference[:1]))
    return np.asarray(harmonics * np.exp(1j * alpha * np.arange(1, len(harmonics) + 1))[:, None])


def blend_spectra(
    spectra: Sequence[BandSpectrum], mappings: Sequence[Array], shares: Array
) -> BandSpectrum:
    """The sum, in the given shares, of spectra whose frequency axes already agree.

    Each (new mode, dominant mode) mapping expresses a spectrum's dominant modes in the new ones.
    The modes that have only their own spectra follow, one case after the other.
    """
    edges = _shared_edges([each.edges for each in spectra])
    factors, uncoupled, layouts = [], [], []
    for each, mapping, share in zip(spectra, mappings, shares, strict=True):
        source, part = _rebin(each.edges, edges)
        scale = np.sqrt(share * part).astype(np.float32)
        thin, onto = each.vectors * each.gains[..., None], mapping.T.astype(np.float32)
        flat = thin.reshape(-1, each.dominant)
        flat = np.ascontiguousarray(flat.real) @ onto + 1j * (
            np.ascontiguousarray(flat.imag) @ onto
        )
        factors.append(flat.reshape(*each.gains.shape, -1))
        uncoupled.append(each.uncoupled[source] * scale[:, None])
        layouts.append((source, scale))

    rank = min(sum(each.gains.shape[1] for each in spectra), len(mappings[0]))
    vectors = np.empty((len(edges) - 1, rank, len(mappings[0])), np.complex64)
    gains = np.empty(vectors.shape[:2], np.float32)
    for band in range(len(gains)):
        rows = [
            factor[source[band]] * scale[band]
            for factor, (source, scale) in zip(factors, layouts, strict=True)
        ]
        _, gains[band], vectors[band] = np.linalg.svd(np.vstack(rows), full_matrices=False)
    if spectra[0].method == "smoothed":
        vectors = phased(vectors).astype(np.complex64)
    return BandSpectrum(spectra[0].method, edges, vectors, gains, np.hstack(uncoupled))


def _shared_edges(all_edges: Sequence[Array]) -> Array:
    """The finest bands, continued by the others' as far as any reach."""
    edges, *others = sorted(all_edges, key=lambda each: float(np.median(np.diff(each))))
    for other in others:
        edges = np.append(edges, other[other > edges[-1] + np.diff(edges).max() / 2])
    return edges


def _rebin(edges: Array, finer: Array) -> tuple[Array, Array]:
    """The band that each of the finer bands draws on, and its part of that band's variance.

    One source for each keeps the factors thin, and moves an edge by half a fine band at most.
    """
    centres = (finer[1:] + finer[:-1]) / 2
    source = np.clip(np.searchsorted(edges, centres) - 1, 0, len(edges) - 2)
    widths = np.diff(finer) * (centres <= edges[-1])
    return source, widths / np.maximum(np.bincount(source, widths)[source], 1e-300)
