"""The correlation between heights: in the CFD, in realisations, and as the formulas fit it."""

from typing import Any, get_args

import numpy as np
from matplotlib.axes import Axes

from towerwake.base.arrays import Array
from towerwake.config.model import Family
from towerwake.model.formulas import Formula, fit_formula
from towerwake.model.wake import Origin, WakeModel
from towerwake.report.parts import (
    HALF_WIDTH,
    Block,
    Picture,
    Section,
    Table,
    new_figure,
    picture,
    plural,
)
from towerwake.report.probes import MODEL, RECORD, legend_above, place
from towerwake.validation.check import Validation
from towerwake.validation.span import BLADE, AlongSpan, pod_rank, shown_modes

SYMBOLS = {"length": "L", "alpha": "α", "beta": "β"}
FORMULA_STYLES = ("C4--", "C2-.", "C0:")  # two fits often coincide


def correlation_section(wake: WakeModel, validation: Validation) -> Section:
    name, measured, formula = wake.origin.name, wake.measured, wake.formula
    follows = "a measured curve for each mode"
    if wake.coherence is not None:
        follows = "a coherence that was measured for each range of frequencies"
    if formula is not None:
        follows = f"the {_words(formula.family)} with {_parameters(formula)}"
    text = f"Between heights, the model follows {follows}."
    if wake.oscillator is not None:
        text += " The shedding of each height pulls on that of its neighbours."
    if wake.spectrum.dominant < wake.rank:
        text += f" The modes after the first {wake.spectrum.dominant} are independent."
    metrics: dict[str, Any] = {"model": "measured" if formula is None else formula.family}
    span = validation.span
    if span is not None:
        metrics["extrapolated_share"] = span.extrapolated
    blocks: list[Block]
    if measured.separations.size:
        variance = np.diag(wake.covariance)[: pod_rank(wake)]
        weightings = {"weighted": variance, "plain": None}
        fits = {
            (family, weighting): fit_formula(family, measured, weights)
            for family in get_args(Family)
            for weighting, weights in weightings.items()
        }
        shown = [fit for (_, weighting), fit in fits.items() if weighting == "weighted"]
        rows, metrics["fits"] = [], {}
        for (family, weighting), fit in fits.items():
            errors = fit(pod_rank(wake), measured.separations) - measured.values
            misfit = float(np.sqrt(np.average(np.mean(errors**2, axis=1), weights=variance)))
            rows.append([_words(family).capitalize(), weighting, _parameters(fit), f"{misfit:.3f}"])
            found = {"parameters": dict(fit.parameters), "misfit": misfit}
            metrics["fits"].setdefault(family, {})[weighting] = found
        reach = float(measured.separations.max())
        caption = "The formulas, fitted to this case. The misfit is an RMS, weighted by energy."
        blocks = [
            f"{text} The slices are at most {reach:.3g} D apart, and beyond that every curve is "
            "an extrapolation.",
            *extrapolation_note(validation),
            *_of_velocity(validation),
            _against_separation(wake, span, shown, reach),
            _against_mode(wake, span, shown),
            Table(caption, ["Formula", "Fit", "Parameters", "Misfit"], rows),
        ]
    else:
        blocks = [
            f"{text} One slice cannot confirm it.",
            *extrapolation_note(validation),
            *_of_velocity(validation),
        ]
    title = f"Spanwise correlation of {name}"
    return Section(title, blocks, {"cases": {name: {"correlation": metrics}}}, wake.notes)


def extrapolation_note(validation: Validation) -> list[str]:
    """How much of a blade's load rests on separations that the slices do not have."""
    span, reach = validation.span, float(np.ptp(validation.origin.span))
    if span is None or reach >= BLADE[-1]:
        return []
    apart = (
        f"further apart than the slices, which span {reach:.3g} D"
        if reach
        else "that one slice cannot compare"
    )
    share = f"{100 * span.extrapolated:z.0f} %".replace("-", "−")
    return [
        f"On a blade {BLADE[-1]:g} diameters long, {share} of the variance of the moment rests on "
        f"extrapolation: it comes from pairs of heights {apart}. They would carry "
        f"{100 * span.beyond:.0f} % if the wake were in step all along the blade. Slices further "
        "apart would measure their share."
    ]


def _of_velocity(validation: Validation) -> list[Picture]:
    """u and v along a blade, each at the probe where it is strongest."""
    span, record = validation.span, validation.statistics["record"]
    if span is None:
        return []
    figure = new_figure(10, 3.3)
    panels = figure.subplots(1, 2, sharey=True)
    for component, axes in enumerate(panels):
        site = record.variance[component].argmax()
        measured = record.correlation[:, component, site]
        axes.plot(_pairs(validation.origin), measured, "o", color=RECORD, label="CFD")
        axes.plot(BLADE, span.velocity[component, site], color=MODEL, label="realisations")
        axes.update_datalim([(0, 0)])
        axes.axvspan(
            min(np.ptp(validation.origin.span), BLADE[-1]), BLADE[-1], color="0.94", zorder=0
        )
        title = f"{'uv'[component]} at {place(validation, site)}"
        axes.set(xlabel="separation Δz/D", title=title, xlim=(0, BLADE[-1]))
    panels[0].set_ylabel("correlation")
    legend_above(figure, panels[0])
    caption = (
        "The correlation of the velocity along a blade, measured on realisations in an even wind. "
        "The shaded part lies beyond the data."
    )
    return [picture(figure, caption)]


def _words(family: str) -> str:
    return family.replace("_", " ")


def _parameters(formula: Formula) -> str:
    return ", ".join(f"{SYMBOLS.get(k, k)} = {v:.3g}" for k, v in formula.parameters.items())


def _against_separation(
    wake: WakeModel, span: AlongSpan | None, fits: list[Formula], reach: float
) -> Picture:
    modes = shown_modes(wake)
    separations = 1.6 * reach * np.linspace(0, 1, 100) ** 2
    curves = [fit(modes[-1] + 1, separations) for fit in fits]
    measured = wake.measured
    figure = new_figure(10 if len(modes) > 1 else 1.5 * HALF_WIDTH, 3.3)
    panels = figure.subplots(1, len(modes), sharey=True, squeeze=False)[0]
    for number, (axes, mode) in enumerate(zip(panels, modes, strict=True)):
        axes.plot(measured.separations, measured.values[mode], ".", color=RECORD, label="CFD")
        axes.axvspan(reach, separations[-1], color="0.94", zorder=0)
        if span is not None:
            axes.plot(BLADE, span.modes[number], color=MODEL, label="realisations", zorder=1.9)
            axes.plot(_pairs(wake.origin), span.at_slices[mode], "x", color=MODEL, markersize=4)
        _draw_fits(axes, separations, fits, [curve[mode] for curve in curves])
        axes.set(xlabel="separation Δz/D", title=f"mode {mode + 1}", xlim=(0, separations[-1]))
    panels[0].set_ylabel("correlation")
    legend_above(figure, panels[0])
    caption = (
        f"The correlation of {plural(len(modes), 'mode')} against separation, with the weighted "
        "fits. The crosses are realisations at the slices' heights."
    )
    return picture(figure, caption)


def _against_mode(wake: WakeModel, span: AlongSpan | None, fits: list[Formula]) -> Picture:
    measured, numbers = wake.measured, np.arange(1, pod_rank(wake) + 1)
    distinct = np.unique(measured.separations.round(6))
    separations = np.unique(distinct[[0, len(distinct) // 2, -1]])
    curves = [fit(len(numbers), separations) for fit in fits]
    figure = new_figure(10 if len(separations) > 1 else 1.5 * HALF_WIDTH, 3.3)
    panels = figure.subplots(1, len(separations), sharey=True, squeeze=False)[0]
    for column, (axes, separation) in enumerate(zip(panels, separations, strict=True)):
        values = measured.values[:, measured.separations.round(6) == separation].mean(axis=1)
        axes.semilogx(numbers, values, ".", color=RECORD, markersize=4, label="CFD")
        if span is not None:
            pairs = np.abs(_pairs(wake.origin) - separation)
            realised = span.at_slices[:, pairs <= pairs.min() + 1e-6].mean(axis=1)
            axes.plot(numbers, realised, color=MODEL, label="realisations", linewidth=1)
        _draw_fits(axes, numbers, fits, [curve[:, column] for curve in curves])
        axes.set(xlabel="mode", title=f"Δz/D = {separation:.3g}")
    panels[0].set_ylabel("correlation")
    legend_above(figure, panels[0])
    return picture(figure, "Correlation against mode number, with the weighted fits.")


def _pairs(origin: Origin) -> Array:
    """(pair of slices,) their separations in diameters."""
    heights = origin.span
    low, high = np.triu_indices(len(heights), 1)
    return np.asarray(np.abs(heights[high] - heights[low]))


def _draw_fits(axes: Axes, x: Array, fits: list[Formula], curves: list[Array]) -> None:
    axes.update_datalim([(x[0], 0), (x[0], 1)])
    for fit, curve, style in zip(fits, curves, FORMULA_STYLES, strict=False):
        axes.plot(x, curve, style, linewidth=1.3, label=_words(fit.family))
