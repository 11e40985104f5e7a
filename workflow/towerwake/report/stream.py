"""What the stream-function modes cost: the errors of chapter 5 of Wijngaarde (2025)."""

from dataclasses import replace

import numpy as np

from towerwake.base.arrays import Array
from towerwake.config import Config
from towerwake.model.store import open_fit
from towerwake.model.wake import WakeModel
from towerwake.pod.basis import open_basis
from towerwake.report.parts import HALF_WIDTH, Picture, Section, Table, new_figure, picture
from towerwake.report.planes import diverging, draw_plane, plane_panels
from towerwake.stores.layout import Layout
from towerwake.stream_function.errors import local_error
from towerwake.stream_function.functions import POLAR_TERMS, StreamErrors, StreamFunctions


def stream_sections(config: Config, layout: Layout) -> list[Section]:
    sections = []
    for case in config.tower_cases:
        wake = open_fit(layout.fit(case.name))
        if wake.stream_errors is not None:
            original = open_basis(layout.pod(case.name)).modes * np.float32(case.diameter)
            sections.append(_section(wake, wake.stream_errors, original))
    return sections


def _section(wake: WakeModel, errors: StreamErrors, original: Array) -> Section:
    name, expansion = wake.origin.name, wake.stream[0]
    (along, across), (xi, eta) = expansion.orders, expansion.scales
    counts = sorted({min(count, wake.rank) for count in (2, 10, 50, wake.rank)})
    rows = [
        (
            str(count),
            f"{errors.modes[:count].mean():.1%}",
            f"{errors.optimal[count - 1]:.3f}",
            f"{errors.fitted[count - 1]:.3f}",
            f"{errors.fitted[count - 1] - errors.optimal[count - 1]:z.3f}",
        )
        for count in counts
    ]
    blocks: list[str | Picture | Table] = [
        f"Each mode is the curl of a stream function with {along} Laguerre and {across} Hermite "
        f"terms, at the scales ξ₀ = {xi:.3g} and η₀ = {eta:.3g}, and {POLAR_TERMS} polar terms "
        "around the tower. It has no divergence, no vertical velocity and no slip at the wall.",
        Table(
            "The RMS error of the fitted u and v, and the RMS part of the record that each basis "
            "cannot represent.",
            ("Modes", "Mean error of a mode", "Left by the POD", "Left by the fits", "Penalty"),
            rows,
        ),
        _leading_mode(wake, original[0]),
        _by_mode(errors),
    ]
    if len(np.unique(errors.search[:, :2], axis=0)) > 1:
        blocks.append(_search(errors.search, expansion))
    blocks.append(_energy(wake, original))
    metrics = {
        "orders": [along, across],
        "scales": [xi, eta],
        "leading_mode_errors": errors.modes[:10].tolist(),
        "optimal_error": float(errors.optimal[-1]),
        "fitted_error": float(errors.fitted[-1]),
    }
    title = f"Stream-function modes of {name}"
    return Section(title, blocks, {"cases": {name: {"stream_function": metrics}}})


def _leading_mode(wake: WakeModel, mode: Array) -> Picture:
    figure, panels = plane_panels(wake.points, 2, 3)
    fitted = wake.modes[0]
    for row, name, ours, theirs in zip(panels, "uv", fitted, mode, strict=False):
        for axes, values, title in zip(row, (theirs, ours), ("POD", "fit"), strict=False):
            draw_plane(axes, wake.points, values, 0.5, **diverging(theirs))
            axes.set_title(f"{title}, {name}")
    absolute = np.hypot(*(fitted - mode)[:2]) / np.hypot(*mode[:2]).max()
    maps = {
        "error, % of the largest speed": (100 * absolute, None),
        "error, % of the local speed": (100 * local_error(mode, fitted), 100),
    }
    for axes, (title, (values, top)) in zip(panels[:, 2], maps.items(), strict=True):
        mesh = draw_plane(axes, wake.points, values, 0.5, cmap="magma_r", vmin=0, vmax=top)
        figure.colorbar(mesh, ax=axes, shrink=0.8)
        axes.set_title(title)
    return picture(figure, "The first mode, its fit, and the error.")


def _by_mode(errors: StreamErrors) -> Picture:
    figure = new_figure(HALF_WIDTH, 3.2)
    axes, numbers = figure.subplots(), np.arange(1, len(errors.modes) + 1)
    axes.semilogx(numbers, errors.modes, ".", color="C2", label="error of mode k")
    axes.plot(numbers, errors.optimal, color="0.15", label="left by k POD modes")
    axes.plot(numbers, errors.fitted, "--", color="C1", label="left by k fitted modes")
    axes.set(xlabel="k", ylabel="relative RMS error", ylim=(0, None))
    axes.legend()
    return picture(figure, "The error of each mode, and of the record in the first k modes.")


def _search(search: Array, expansion: StreamFunctions) -> Picture:
    trials = search[(search[:, 2:4] == expansion.scales).all(axis=1)]
    figure = new_figure(HALF_WIDTH, 3.2)
    axes = figure.subplots()
    for across in np.unique(trials[:, 1]):
        along, error = trials[trials[:, 1] == across][:, [0, 4]].T
        axes.plot(along, error, ".-", label=f"{across:g}")
    axes.plot(*trials[trials[:, 4].argmin(), [0, 4]], "o", color="0.15", fillstyle="none", ms=10)
    axes.set(xlabel="Laguerre terms", ylabel="relative RMS error", ylim=(0, None))
    axes.legend(title="Hermite terms", ncols=3)
    return picture(
        figure,
        "The search over the orders, at the chosen scales: the error of all modes together, at "
        "points that the trial fits did not see. The ring marks the choice.",
    )


def _energy(wake: WakeModel, original: Array) -> Picture:
    record = np.maximum(wake.variance[:2].sum(axis=0), 1e-30)
    bases = replace(wake, modes=original), wake
    errors = [100 * np.abs(each.point_variance()[:2].sum(axis=0) / record - 1) for each in bases]
    figure, (panels,) = plane_panels(wake.points, 1, 3)
    for axes, error, title in zip(panels, errors, ("POD modes", "fitted modes"), strict=False):
        mesh = draw_plane(axes, wake.points, error, 0.5, cmap="magma_r", vmin=0, vmax=100)
        axes.set_title(title)
    figure.colorbar(mesh, ax=panels[:2], location="bottom", label="|Δk|/k (%)", aspect=42)
    mesh = draw_plane(
        panels[2], wake.points, errors[1] - errors[0], 0.5, cmap="RdBu_r", vmin=-100, vmax=100
    )
    panels[2].set_title("difference")
    figure.colorbar(mesh, ax=panels[2], location="bottom", label="percentage points", aspect=20)
    figure.set_figheight(figure.get_figheight() + 0.7)
    return picture(figure, "The error in the TKE of u and v with each basis, before any marginals.")
