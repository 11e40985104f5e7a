"""Pictures at the probes: spectra, phase, probability densities and fatigue ranges."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from towerwake.base.arrays import Array
from towerwake.load_math.fatigue import EXPONENTS
from towerwake.report.parts import HALF_WIDTH, Picture, new_figure, picture, shown_components
from towerwake.validation.check import Validation
from towerwake.validation.scores import locked_probes
from towerwake.validation.statistics import SCORES

RECORD, MODEL, HALVES = "0.15", "C1", "0.8"  # colours


def probe_pictures(validation: Validation) -> list[Picture]:
    record = validation.statistics["record"]
    if not record.strong.any():
        return []
    row = np.flatnonzero(validation.row == validation.row.max() // 2)
    row = row[np.argsort(validation.sites[row, 1])]
    pictures = [_spectra(validation, row), _densities(validation, row), _fatigue(validation, row)]
    pictures.append(_fatigue_everywhere(validation))
    if locked_probes(record).any():
        pictures.append(_phase(validation))
    return pictures


def _draw_sources(axes: Axes, validation: Validation, x: Array, statistic: str, part: Any) -> None:
    """A curve of the record and of the realisations, over the band between the record's halves."""
    values = {
        source: getattr(each, statistic)[part] for source, each in validation.statistics.items()
    }
    halves = values["first_half"], values["second_half"]
    marker = "." if len(x) < 16 else ""
    axes.plot(x, values["record"], color=RECORD, marker=marker, label="CFD")
    axes.plot(x, values["model"], "--", color=MODEL, marker=marker, label="realisations")
    axes.fill_between(x, *halves, color=HALVES, linewidth=0, label="between the CFD's halves")


def legend_above(figure: Figure, axes: Axes) -> None:
    figure.legend(*axes.get_legend_handles_labels(), loc="outside upper center", ncols=5)


def place(validation: Validation, site: Any) -> str:
    x, y = validation.sites[site] / validation.origin.diameter
    return f"x/D = {x:z.3g}, y/D = {round(y, 3):z.3g}".replace("-", "−")


def _spectra(validation: Validation, row: Array) -> Picture:
    record = validation.statistics["record"]
    figure = new_figure(10, 3.3)
    panels = figure.subplots(1, shown_components(np.sqrt(record.variance)), sharey=True)
    top = record.spectrum[1:, :, row].max()
    for component, axes in enumerate(panels):
        site = row[record.variance[component, row].argmax()]
        probe = (slice(1, None), component, site)
        _draw_sources(axes, validation, validation.frequency[1:], "spectrum", probe)
        axes.set(xlabel="frequency (Hz)", title=f"{'uvw'[component]} at {place(validation, site)}")
    if top > 0:
        low = max(record.spectrum[1:, : len(panels), row].max(axis=2).min() / 4, 1e-8 * top)
        panels[0].set(ylim=(low, 2 * top), yscale="log")
    for axes in panels:
        axes.set_xscale("log")
    panels[0].set_ylabel("spectral density (m²/s² per Hz)")
    legend_above(figure, panels[0])
    return picture(figure, "Velocity spectra, where each component is strongest in one row.")


def _densities(validation: Validation, row: Array) -> Picture:
    record = validation.statistics["record"]
    kurtosis = np.where(record.strong, record.kurtosis, np.nan)
    chosen = [
        (0, row[record.variance[0, row].argmax()]),
        *(
            np.unravel_index(find(kurtosis), kurtosis.shape)
            for find in (np.nanargmin, np.nanargmax)
        ),
    ]
    figure = new_figure(10, 3.3)
    panels = figure.subplots(1, 3, sharey=True)
    for axes, (component, site) in zip(panels, chosen, strict=True):
        spread, name = np.sqrt(record.variance[component, site]) or 1.0, "uvw"[component]
        probe = (slice(None), component, site)
        _draw_sources(axes, validation, SCORES, "density", probe)
        normal = np.exp(-(SCORES**2) / 2) / np.sqrt(2 * np.pi)
        axes.plot(SCORES, normal, ":", color="C0", label="Gaussian")
        axes.set(ylim=(1e-4, 2), yscale="log", title=f"{name} at {place(validation, site)}")
        axes.set_xlabel(f"{name}′/σ, with σ = {spread:.3g} m/s")
    panels[0].set_ylabel("probability density")
    legend_above(figure, panels[0])
    return picture(
        figure,
        "Probability densities: where u is strongest, and at the probes with the lowest and the "
        "highest kurtosis. The tails decide fatigue.",
    )


def _fatigue(validation: Validation, row: Array) -> Picture:
    figure = new_figure(10, 3.3)
    deviations = np.sqrt(validation.statistics["record"].variance)
    panels = figure.subplots(1, shown_components(deviations), sharey=True)
    for component, axes in enumerate(panels):
        for number, exponent in enumerate(EXPONENTS):
            probe = (number, component, row)
            y = validation.sites[row, 1] / validation.origin.diameter
            _draw_sources(axes, validation, y, "fatigue_range", probe)
            ranges = validation.statistics["record"].fatigue_range[probe]
            at, offset = (y[ranges.argmax()], ranges.max()), (0, 5 if number else -26)
            axes.annotate(f"m = {exponent}", at, offset, textcoords="offset points", ha="center")
            if component == number == 0:
                legend_above(figure, axes)
        axes.set(xlabel="y/D", title="uvw"[component], ymargin=0.12)
    panels[0].set(ylabel="damage-equivalent range (m/s)", ylim=(0, None))
    x = validation.row_x[validation.row[row[0]]] / validation.origin.diameter
    return picture(
        figure,
        f"Damage-equivalent ranges at 1 Hz across the wake at x/D = {x:.3g}, for two Wöhler "
        "slopes m.",
    )


def _fatigue_everywhere(validation: Validation) -> Picture:
    record, model = validation.statistics["record"], validation.statistics["model"]
    figure = new_figure(HALF_WIDTH, 3.8)
    axes = figure.subplots()
    for number, (exponent, marker) in enumerate(zip(EXPONENTS, "o^", strict=True)):
        wanted, found = (each.fatigue_range[number][record.strong] for each in (record, model))
        axes.plot(wanted, 100 * (found / wanted - 1), marker, markersize=4, label=f"m = {exponent}")
    axes.axhline(0, color=RECORD, linewidth=0.8)
    axes.set(xlabel="damage-equivalent range in the CFD (m/s)", ylabel="error (%)")
    legend_above(figure, axes)
    return picture(figure, "The realisations' error in fatigue range, at every probe in the wake.")


def _phase(validation: Validation) -> Picture:
    record, frequency = validation.statistics["record"], validation.frequency
    power = np.where(locked_probes(record), record.spectrum[record.peak_bin], 0)
    component, site = np.unravel_index(power.argmax(), power.shape)
    shown = slice(1, 3 * record.peak_bin + 1)
    figure = new_figure(HALF_WIDTH, 3.8)
    axes = figure.subplots()
    wanted, found = (
        np.degrees(validation.statistics[source].phase[shown, component, site])
        for source in ("record", "model")
    )
    axes.plot(frequency[shown], wanted, "o", color=RECORD, fillstyle="none", label="CFD")
    axes.plot(frequency[shown], found, ".", color=MODEL, label="realisations")
    axes.axvline(record.peak * frequency[1], color="C0", linestyle=":", label="shedding")
    axes.set(xlabel="frequency (Hz)", ylabel="phase (degrees)", yticks=range(-180, 181, 90))
    legend_above(figure, axes)
    return picture(
        figure,
        f"The phase of the cross-spectrum of {'uvw'[component]} between "
        f"{place(validation, site)} and {place(validation, validation.partner[site])}. Its "
        "slope shows how fast the vortices travel.",
    )
