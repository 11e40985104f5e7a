"""The basis of a case: its singular values, its leading modes, and how well it suits each slice."""

from dataclasses import replace
from typing import Any

import numpy as np

from towerwake.base.arrays import Array
from towerwake.base.welch import segment_spectra
from towerwake.config import Case
from towerwake.config.model import DEFAULT_ENERGY
from towerwake.pod.basis import Basis, open_basis
from towerwake.pod.pairs import travelling_pairs
from towerwake.pod.projection import COMPARED_MODES, Projection, open_projection
from towerwake.report.parts import (
    HALF_WIDTH,
    Block,
    Picture,
    Section,
    Table,
    new_figure,
    picture,
    plural,
    shown_components,
)
from towerwake.report.planes import diverging, draw_plane, plane_panels
from towerwake.snapshots.transient import likely_transient
from towerwake.stores.layout import Layout
from towerwake.validation.mac import Match, best_permutation, best_rotation
from towerwake.validation.sites import thin
from towerwake.validation.threshold import Threshold, find_threshold

DRAWN_MODES = 4
DRAWN_POINTS = 20_000
TABLED_MODES = 8


def basis_section(case: Case, layout: Layout) -> Section:
    basis = open_basis(layout.pod(case.name))
    slices = [_leading(open_projection(layout.projection(case.name, part))) for part in case.parts]
    threshold, share = find_threshold(basis), float(basis.energy_fraction.sum())
    metrics: dict[str, Any] = {
        "modes": basis.rank,
        "energy": share,
        "leading_energy": basis.energy_fraction[:5].tolist(),
        "hard_threshold": threshold
        and {"modes": threshold.modes, "estimated": threshold.estimated},
    }
    blocks: list[Block] = [
        f"The record is of a {case.diameter:g} m diameter D in a wind U of {case.wind_speed:g} "
        f"m/s: {plural(basis.snapshots, 'snapshot')} in {plural(len(slices), 'slice')}, each of "
        f"{plural(len(basis.points), 'point')}. The basis keeps {plural(basis.rank, 'mode')}, with "
        f"{100 * share:.1f} % of the fluctuations' energy.",
        _singular_values(basis, threshold, case.weights == "area"),
        _modal_spectra(case, slices),
        _modes(basis, case.diameter),
    ]
    if len(slices) > 1:
        tables, metrics["mac"] = _mac(case, slices)
        blocks += tables
    title = f"Basis of {case.name}"
    return Section(title, blocks, {"cases": {case.name: metrics}}, _transient(case, slices))


def _leading(projection: Projection) -> Projection:
    return replace(projection, coefficients=projection.coefficients[:, :COMPARED_MODES].copy())


def _transient(case: Case, slices: list[Projection]) -> list[str]:
    count = max(likely_transient(each.coefficients) for each in slices)
    if not count:
        return []
    return [
        f"Case {case.name} seems to start with a transient: its first {count} snapshots differ "
        f"from the rest. Try `skip: {case.skip + count * case.stride}`."
    ]


def _singular_values(basis: Basis, threshold: Threshold | None, by_area: bool) -> Picture:
    known = basis.spectrum if threshold and not threshold.estimated else basis.singular_values
    whole = known if threshold is None else threshold.spectrum
    whole = whole[whole > 1e-7 * whole[0]]  # the rest is rounding
    numbers, energy = np.arange(1, len(whole) + 1), 100 * np.cumsum(whole**2) / basis.total_energy
    figure = new_figure(HALF_WIDTH, 4.4)
    upper, lower = figure.subplots(2, sharex=True, height_ratios=[3, 2])
    for axes, values in ((upper, whole), (lower, energy)):
        axes.plot(numbers[: len(known)], values[: len(known)], ".-", markersize=3)
        axes.plot(numbers[len(known) :], values[len(known) :], ":", color="C0")

    cuts = [(basis.rank, f"kept: {basis.rank}", "0.2", "-")]
    if energy[-1] >= 100 * DEFAULT_ENERGY:
        enough = int(np.searchsorted(energy, 100 * DEFAULT_ENERGY)) + 1
        about = "about " * (enough > len(known))
        cuts.append((enough, f"{100 * DEFAULT_ENERGY:g} % energy: {about}{enough}", "C1", "--"))
    if threshold is not None:
        text = f"hard threshold: {'about ' * threshold.estimated}{threshold.modes}"
        cuts.append((max(threshold.modes, 1), text, "C2", "-."))
    for modes, text, colour, dashes in cuts:
        for axes in (upper, lower):
            axes.axvline(modes, color=colour, linestyle=dashes, linewidth=1.1, label=text)
    upper.set(xscale="log", yscale="log", ylabel=f"singular value ({'m²' if by_area else 'm'}/s)")
    upper.legend(loc="lower left")
    lower.set(xlabel="mode", ylabel="energy (%)", ylim=(0, 104))

    caption = "Singular values and cumulative energy, with the cut-offs."
    if threshold is None:
        caption += " The hard threshold is not shown: it needs the median singular value, which"
        caption += " the randomized POD did not reach. `pod.method: exact` finds it."
    elif threshold.estimated:
        caption += " The dotted tail is extrapolated from the energy left over, so the hard"
        caption += " threshold is an estimate. `pod.method: exact` finds it."
    return picture(figure, caption)


def _modal_spectra(case: Case, slices: list[Projection]) -> Picture:
    step = slices[0].dt * case.wind_speed / case.diameter
    count = min(len(each.coefficients) for each in slices)
    segment = max(count // 4, min(count, 64))
    series = np.array([each.coefficients[:count, :6].T for each in slices], float)
    series /= case.wind_speed * (case.diameter if case.weights == "area" else 1)
    density = np.mean(np.abs(segment_spectra(series, segment, step)) ** 2, axis=(0, 2))
    figure = new_figure(HALF_WIDTH, 4.4)
    axes = figure.subplots()
    for number, values in enumerate(density, start=1):
        axes.loglog(np.fft.rfftfreq(segment, step)[1:], values[1:], label=f"mode {number}")
    axes.set(xlabel="frequency fD/U", ylabel="spectral density (dimensionless)")
    axes.legend(loc="upper left", ncols=1)
    return picture(figure, "Spectra of the leading modes' time series, averaged over the slices.")


def _modes(basis: Basis, diameter: float) -> Picture:
    drawn = thin(basis.points, DRAWN_POINTS)
    points, shown = basis.points[drawn] / diameter, basis.modes[:DRAWN_MODES][:, :, drawn]
    shown = shown[:, : shown_components(shown.swapaxes(0, 1))]
    shown = shown / np.abs(shown).max(axis=(1, 2), keepdims=True)
    figure, panels = plane_panels(points, *shown.shape[:2])
    style = diverging(shown)
    for number, (row, mode) in enumerate(zip(panels, shown, strict=True)):
        for axes, name, values in zip(row, "uvw", mode, strict=False):
            mesh = draw_plane(axes, points, values, 0.5, **style)
            share = 100 * basis.energy_fraction[number]
            axes.set_title(f"mode {number + 1} ({share:.1f} %), {name}")
    figure.colorbar(mesh, ax=panels, label="over the largest value", shrink=0.6, pad=0.02)
    return picture(figure, "The leading modes, each with its share of the energy.")


def _mac(case: Case, slices: list[Projection]) -> tuple[list[Block], dict[str, Any]]:
    pairs = travelling_pairs([each.coefficients for each in slices])
    permuted = [best_permutation(each.overlap) for each in slices]
    rotated = [best_rotation(each.overlap, pairs) for each in slices]
    heights, count = [plane.z for plane in case.slices], min(TABLED_MODES, len(permuted[0].mac))

    def table(caption: str, matches: list[Match]) -> Table:
        rows = [
            [f"{z:g}", *(f"{mac:.2f}" for mac in match.mac[:count])]
            for z, match in zip(heights, matches, strict=True)
        ]
        return Table(caption, ["z (m)", *(f"mode {k + 1}" for k in range(count))], rows)

    def listed(matches: list[Match]) -> dict[str, list[Array]]:
        return {"mac": [m.mac for m in matches], "slice_mode": [m.own + 1 for m in matches]}

    named = "; ".join(f"{a + 1} and {b + 1}" for a, b in pairs) or "none was found"
    blocks: list[Block] = [
        "The modal assurance criterion (MAC) compares each slice's own modes with the global ones. "
        "It is 1 for the same shape, and below about 0.8 for a different one. Modes of nearly "
        "equal energy mix freely, so low values beyond the leading pair are usual in turbulence.",
        table("MAC, with the slice's modes in their best order.", permuted),
        table(f"MAC, when each travelling pair ({named}) may also turn in its plane.", rotated),
    ]
    return blocks, {
        "heights": heights,
        "pairs": [[a + 1, b + 1] for a, b in pairs],
        "permuted": listed(permuted),
        "rotated": listed(rotated),
    }
