"""The figures of the phase average, the entrainment and the spatial growth rate."""

from typing import Any

import numpy as np

from towerwake.analysis.methods.entrainment import Entrainment
from towerwake.analysis.methods.phase_average import PhaseAverage
from towerwake.analysis.methods.spatial_growth import SpatialGrowth
from towerwake.base.arrays import Array
from towerwake.config import Case
from towerwake.report.modal.common import (
    STROUHAL,
    TABLE_ROWS,
    Findings,
    maps,
    mode_maps,
    percent,
    strouhal,
    units,
    whole_ticks,
)
from towerwake.report.parts import Table, new_figure, picture

SHOWN_MODES = 4


def phase_findings(result: PhaseAverage, case: Case) -> Findings:
    x, peak = result.station / case.diameter, result.coherent_energy.max() or 1.0
    figure = new_figure(10, 3.2)
    axes = figure.subplots()
    axes.semilogy(x, result.coherent_energy / peak, ".-", label="coherent")
    axes.semilogy(x, result.random_energy / peak, label="random")
    axes.axhline(result.threshold, color="0.3", linestyle=":", label="threshold")
    axes.set(xlabel="x/D", ylabel="energy over the coherent peak")
    end = f"does not fall below {percent(result.threshold)} of its peak within the data"
    if result.coherent_fraction <= (result.noise_floor or 0):
        end = "has no end within the data that stands out of that floor"
    if result.near_wake_end is not None:
        diameters = result.near_wake_end / case.diameter
        axes.axvline(diameters, color="C3", label="end of the near wake")
        end = f"falls below {percent(result.threshold)} of its peak at x/D = {diameters:.3g}"
    axes.legend()

    name, unit = result.components[0], units(result)
    rms = np.sqrt(result.random_variance[0])
    panels: list[tuple[str, Array, dict[str, Any] | None]] = [
        (f"mean {name} ({unit})", result.mean[0], {"cmap": "viridis"}),
        (f"coherent {name} ({unit})", result.coherent[0, 0], None),
        (f"RMS of the random {name} ({unit})", rms, {"cmap": "viridis", "vmin": 0}),
    ]
    rows = [panels]
    if result.q_criterion is not None:
        rows = [
            panels[:2],
            [panels[2], ("Q (s⁻²), above 0 in a vortex", result.q_criterion[0], None)],
        ]
    blocks = (
        f"At a period of {result.period:.5g} s (St = {strouhal(1 / result.period, case):.4g}), "
        f"{len(result.frequency)} harmonics hold {percent(result.coherent_fraction)} of the "
        f"variance, above a noise floor of {percent(result.noise_floor or 0)}. The coherent energy "
        f"{end}.",
        picture(figure, "Kinetic energy, averaged over each cross-section."),
        maps(result, case, rows, "The three parts, at the phase of the first snapshot.", True),
    )
    keys = ("period", "coherent_fraction", "noise_floor", "near_wake_end")
    return Findings(blocks, {key: getattr(result, key) for key in keys})


def entrainment_findings(result: Entrainment, case: Case) -> Findings:
    ring, scale = int(np.abs(result.radius - result.main_radius).argmin()), case.wind_speed**-3
    strongest = np.sort(np.argsort(-np.abs(result.flux).max(axis=1))[:SHOWN_MODES])
    figure = new_figure(10, 3.8)
    along, outward = figure.subplots(1, 2)
    for axes, place, modal, direct in (
        (along, result.station, result.local_flux[:, ring], result.direct_local_flux[ring]),
        (outward, result.radius, result.flux, result.direct_flux),
    ):
        place = place / case.diameter
        axes.axhline(0, color="0.8", linewidth=0.8)
        axes.plot(place, scale * direct, "k.-", label="Reynolds stresses")
        axes.plot(place, scale * modal.sum(axis=0), "--", color="0.55", label=f"{len(modal)} modes")
        for number in strongest:
            axes.plot(place, scale * modal[number], label=f"mode {number + 1}")
    along.set(xlabel="x/D", ylabel="local flux / U³")
    outward.set(xlabel="radius / D", ylabel="mean flux / U³")
    figure.legend(*along.get_legend_handles_labels(), loc="outside upper center", ncols=6)

    bars = new_figure(10, 2.6)
    axes, flux = bars.subplots(), result.flux[:, ring]
    axes.bar(1 + np.arange(len(flux)), scale * flux, color=np.where(flux > 0, "C0", "C3"))
    axes.set(xlabel="mode", ylabel="mean flux / U³")
    whole_ticks(axes)
    direct = float(result.direct_flux[ring])
    blocks = (
        f"At a radius of {result.main_radius:g} m, the Reynolds stresses carry {direct:.3g} m³/s³ "
        f"of mean kinetic energy inward, per unit of area and density. The {len(flux)} modes carry "
        f"{flux.sum():.3g} m³/s³.",
        picture(figure, "The inward flux along the cylinder, and against the cylinder's radius."),
        picture(bars, "The flux of each mode. One below zero holds the wake's recovery back."),
    )
    return Findings(blocks, {"direct_flux": direct, "modal_flux": float(flux.sum())})


def growth_findings(result: SpatialGrowth, case: Case) -> Findings:
    peaks, rates = strouhal(result.frequency, case), result.spatial_growth_rate * case.diameter
    scaled = result.scaled_growth_rate
    figure = new_figure(10, 3.8)
    curves, spectrum = figure.subplots(1, 2)
    for n, amplitude in enumerate(result.peak_amplitude[:SHOWN_MODES]):
        curves.semilogy(
            result.station / case.diameter, amplitude, ".", label=f"St = {peaks[n]:.3g}"
        )
        curves.semilogy(result.fit_range[n] / case.diameter, result.fit_amplitude[n], "k", lw=1)
    curves.set(xlabel="x/D", ylabel=f"peak amplitude ({units(result)})")
    curves.legend()
    colours = {"c": result.mean_amplitude, "cmap": "Reds", "norm": "log", "edgecolors": "k"}
    dots = spectrum.scatter(peaks, rates if scaled is None else scaled, **colours)
    figure.colorbar(dots, ax=spectrum, label=f"amplitude ({units(result)})")
    spectrum.set(xlabel=STROUHAL, ylabel="σD" if scaled is None else "σ·2h²Uc/Γ")
    spectrum.set_xlim(left=0)

    header = ["St", "Fitted from x/D", "to x/D", "R²", "σD"]
    columns = [peaks, *(result.fit_range.T / case.diameter), result.r_squared, rates]
    fastest = int(rates.argmax())
    metrics = {
        "strouhal": float(peaks[fastest]),
        "spatial_growth_rate": float(result.spatial_growth_rate[fastest]),
    }
    if scaled is not None:
        spectrum.axhline(np.pi / 2, color="0.3", linestyle="--", label="π/2, vortex pairing")
        spectrum.legend(loc="center right")
        header, columns = [*header, "σ·2h²Uc/Γ"], [*columns, scaled]
        metrics["scaled_growth_rate"] = float(scaled[fastest])
    rows = [[f"{value:.4g}" for value in row] for row in zip(*columns, strict=True)]
    shape = [(f"St = {peaks[fastest]:.3g}", result.modes[fastest])]
    blocks = (
        picture(figure, "The strongest modes along the stream, and the fitted slope of each mode."),
        Table("The strongest modes.", header, rows[:TABLE_ROWS]),
        mode_maps(result, case, shape, "The real part of the mode that grows the fastest."),
    )
    return Findings(blocks, metrics)
