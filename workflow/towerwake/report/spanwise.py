"""The correlation between heights: as measured, as the model has it, and as the formulas fit it."""

from typing import Any, get_args

import numpy as np
from matplotlib.axes import Axes

from towerwake.base.arrays import Array
from towerwake.config.model import Family
from towerwake.model.formulas import Formula, fit_formula
from towerwake.model.wake import WakeModel
from towerwake.report.parts import HALF_WIDTH, Block, Picture, Section, Table, new_figure, picture
from towerwake.report.probes import MODEL, RECORD, legend_above

SYMBOLS = {"length": "L", "alpha": "α", "beta": "β"}
FORMULA_COLOURS = ("C4", "C2", "C0")


def correlation_section(wake: WakeModel) -> Section:
    name, measured, formula = wake.origin.name, wake.measured, wake.formula
    follows = "a measured curve for each mode"
    if formula is not None:
        follows = f"the {_words(formula.family)} with {_parameters(formula)}"
    text = f"Between heights, the model follows {follows}."
    if wake.spectrum.dominant < wake.rank:
        text += f" The modes after the first {wake.spectrum.dominant} are independent."
    metrics: dict[str, Any] = {"model": "measured" if formula is None else formula.family}
    blocks: list[Block]
    if measured.separations.size:
        variance = np.diag(wake.covariance)
        weightings = {"weighted": variance, "plain": None}
        fits = {
            (family, weighting): fit_formula(family, measured, weights)
            for family in get_args(Family)
            for weighting, weights in weightings.items()
        }
        shown = [fit for (_, weighting), fit in fits.items() if weighting == "weighted"]
        rows, metrics["fits"] = [], {}
        for (family, weighting), fit in fits.items():
            errors = fit(wake.rank, measured.separations) - measured.values
            misfit = float(np.sqrt(np.average(np.mean(errors**2, axis=1), weights=variance)))
            rows.append([_words(family).capitalize(), weighting, _parameters(fit), f"{misfit:.3f}"])
            found = {"parameters": dict(fit.parameters), "misfit": misfit}
            metrics["fits"].setdefault(family, {})[weighting] = found
        reach = float(measured.separations.max())
        caption = "The formulas, fitted to this case. The misfit is an RMS, weighted by energy."
        blocks = [
            f"{text} The slices are at most {reach:.3g} D apart, and beyond that every curve is "
            "an extrapolation.",
            _against_separation(wake, shown, reach),
            _against_mode(wake, shown),
            Table(caption, ["Formula", "Fit", "Parameters", "Misfit"], rows),
        ]
    else:
        blocks = [f"{text} One slice cannot confirm it.", _against_separation(wake, [], 2.5)]
    title = f"Spanwise correlation of {name}"
    return Section(title, blocks, {"cases": {name: {"correlation": metrics}}}, wake.notes)


def _words(family: str) -> str:
    return family.replace("_", " ")


def _parameters(formula: Formula) -> str:
    return ", ".join(f"{SYMBOLS.get(k, k)} = {v:.3g}" for k, v in formula.parameters.items())


def _against_separation(wake: WakeModel, fits: list[Formula], reach: float) -> Picture:
    modes = np.unique(np.minimum([0, 2, 19], wake.rank - 1))
    separations = 1.6 * reach * np.linspace(0, 1, 100) ** 2
    curves = [fit(modes[-1] + 1, separations) for fit in fits]
    own, measured = wake.mode_correlation(separations), wake.measured
    figure = new_figure(10 if len(modes) > 1 else 1.5 * HALF_WIDTH, 3.3)
    panels = figure.subplots(1, len(modes), sharey=True, squeeze=False)[0]
    for axes, mode in zip(panels, modes, strict=True):
        if fits:
            axes.plot(measured.separations, measured.values[mode], ".", color=RECORD, label="CFD")
            axes.axvspan(reach, separations[-1], color="0.94", zorder=0)
        _draw_curves(axes, separations, own[mode], fits, [curve[mode] for curve in curves])
        axes.set(xlabel="separation Δz/D", title=f"mode {mode + 1}", xlim=(0, separations[-1]))
    panels[0].set_ylabel("correlation")
    legend_above(figure, panels[0])
    shaded = ", with the weighted fits. The shaded part lies beyond the data" * bool(fits)
    return picture(figure, f"Correlation against separation{shaded}.")


def _against_mode(wake: WakeModel, fits: list[Formula]) -> Picture:
    measured, numbers = wake.measured, np.arange(1, wake.rank + 1)
    distinct = np.unique(measured.separations.round(6))
    separations = np.unique(distinct[[0, len(distinct) // 2, -1]])
    own, curves = wake.mode_correlation(separations), [f(wake.rank, separations) for f in fits]
    figure = new_figure(10 if len(separations) > 1 else 1.5 * HALF_WIDTH, 3.3)
    panels = figure.subplots(1, len(separations), sharey=True, squeeze=False)[0]
    for column, (axes, separation) in enumerate(zip(panels, separations, strict=True)):
        values = measured.values[:, measured.separations.round(6) == separation].mean(axis=1)
        axes.semilogx(numbers, values, ".", color=RECORD, markersize=4, label="CFD")
        _draw_curves(axes, numbers, own[:, column], fits, [curve[:, column] for curve in curves])
        axes.set(xlabel="mode", title=f"Δz/D = {separation:.3g}")
    panels[0].set_ylabel("correlation")
    legend_above(figure, panels[0])
    return picture(figure, "Correlation against mode number, with the weighted fits.")


def _draw_curves(
    axes: Axes, x: Array, own: Array, fits: list[Formula], curves: list[Array]
) -> None:
    axes.update_datalim([(x[0], 0), (x[0], 1)])
    axes.plot(x, own, color=MODEL, label="the model", zorder=1.9)
    for fit, curve, colour in zip(fits, curves, FORMULA_COLOURS, strict=False):
        axes.plot(x, curve, "--", color=colour, linewidth=1.1, label=_words(fit.family))
