"""How well the wake between two cases is predicted: each inner case is left out in turn."""

from typing import Any

import numpy as np

from towerwake.config import Config
from towerwake.report.parts import HALF_WIDTH, Picture, Section, Table, new_figure, picture
from towerwake.report.planes import diverging, draw_plane, plane_panels
from towerwake.report.probes import legend_above
from towerwake.speeds.bracket import (
    bracket,
    neighbours,
    source_cases,
    speed_times_diameter,
    still_cases,
)
from towerwake.stores.layout import Layout
from towerwake.validation.leave_one_out import POSITIONS, SOURCES, Prediction, open_prediction

LABELS = ("CFD", "interpolated", "nearest case, scaled")
COLOURS = ("0.15", "C1", "C0")
ROWS = {  # metric: its heading and format
    "tke_error": ("TKE error, Σ|Δk| / Σk", "{:.1%}"),
    "strouhal_error": ("Strouhal number error", "{:+z.1%}"),
    "leading_pair_mac": ("MAC of the leading pair", "{:.4f}"),
    "phase_error_u": ("Two-point phase error of u at the peak", "{:+z.1f}°"),
    "phase_error_v": ("Two-point phase error of v at the peak", "{:+z.1f}°"),
    "geodesic_distance": ("Geodesic distance from the case's first {count} modes", "{:.3f} rad"),
    "asimov_distance": ("Asimov distance from them", "{:.3f} rad"),
}


def speed_sections(config: Config, layout: Layout) -> list[Section]:
    if len(config.tower_cases) < 2 or len(still_cases(config.tower_cases)) < 2:
        return []
    inner = neighbours(config.tower_cases)
    left_out = [_left_out(open_prediction(layout.prediction(name))) for name in inner]
    return [_sources(config, bool(inner)), *left_out]


def _sources(config: Config, checked: bool) -> Section:
    names = {speed: [case.name for case in source_cases(config, speed)] for speed in config.speeds}
    rows = [(speed, " and ".join(cases)) for speed, cases in names.items()]
    blocks: list[str | Table] = [Table("What each model is made from.", ("m/s", "Cases"), rows)]
    if not checked and any(len(cases) == 2 for cases in names.values()):
        blocks.append("The interpolation is unchecked: that takes cases at three Reynolds numbers.")
    used, warnings = {name for cases in names.values() for name in cases}, []
    for case in config.tower_cases:
        (stand_in,) = bracket(config.tower_cases, speed_times_diameter(case))
        if stand_in != case and case.name not in used:
            warnings.append(
                f"No model uses case {case.name}: case {stand_in.name} has the same Reynolds "
                "number, and comes first by name."
            )
    metrics = {"speeds": {speed: {"cases": cases} for speed, cases in names.items()}}
    return Section("Between wind speeds", blocks, metrics, warnings)


def _left_out(found: Prediction) -> Section:
    scores = {SOURCES[source]: _scores(found, source) for source in (1, 2)}
    rows = [
        (
            heading.format(count=found.angles.shape[1]),
            *(form.format(each[key]).replace("-", "−") for each in scores.values()),
        )
        for key, (heading, form) in ROWS.items()
    ]
    blocks: list[str | Picture | Table] = [
        f"Case {found.case} lies {found.fraction:.0%} of the way from {found.low} to {found.high}, "
        "and is predicted from those two alone. The gap is wider than any that the models bridge "
        "around this case, so their errors should be smaller.",
        Table(
            f"Errors against case {found.case}.",
            ("", "Interpolated", f"Case {found.nearest}, scaled"),
            rows,
        ),
        _energy(found),
        _path(found),
        _angles(found),
        _spectra(found),
    ]
    errors, warnings = found.tke_error, []
    if errors[1] > errors[2]:
        warnings.append(
            f"Interpolating between {found.low} and {found.high} misses the TKE of case "
            f"{found.case} by {errors[1]:.1%}, and scaling {found.nearest} by only {errors[2]:.1%}."
        )
    metrics = {
        "from": [found.low, found.high],
        "position": found.fraction,
        "bracket_geodesic_distance": float(np.linalg.norm(found.bracket_angles)),
        "bracket_asimov_distance": float(found.bracket_angles.max()),
        **scores,
    }
    title = f"Leaving out {found.case}"
    return Section(title, blocks, {"cases": {found.case: {"leave_one_out": metrics}}}, warnings)


def _scores(found: Prediction, source: int) -> dict[str, Any]:
    return {
        "tke_error": float(found.tke_error[source]),
        "strouhal_error": float(found.strouhal[source] / found.strouhal[0] - 1),
        "leading_pair_mac": float(found.mac[source]),
        "phase_error_u": float(found.phase_error[source, 0]),
        "phase_error_v": float(found.phase_error[source, 1]),
        "geodesic_distance": float(np.linalg.norm(found.angles[source])),
        "asimov_distance": float(found.angles[source].max()),
    }


def _energy(found: Prediction) -> Picture:
    figure, (panels,) = plane_panels(found.points, 1, 3)
    mesh = draw_plane(panels[0], found.points, found.tke[0], 0.5, cmap="magma_r", vmin=0)
    panels[0].plot(*found.probes.T, "+", color="C5")
    figure.colorbar(mesh, ax=panels[0], location="bottom", label="k/U²", aspect=20)
    errors = found.tke[1:] - found.tke[0]
    for axes, error in zip(panels[1:], errors, strict=True):
        mesh = draw_plane(axes, found.points, error, 0.5, **diverging(errors))
    figure.colorbar(mesh, ax=panels[1:], location="bottom", label="Δk/U²", aspect=42)
    for axes, label in zip(panels, LABELS, strict=True):
        axes.set_title(label)
    figure.set_figheight(figure.get_figheight() + 0.7)
    return picture(figure, "The case's TKE, and the error of each prediction. + marks the probes.")


def _path(found: Prediction) -> Picture:
    figure = new_figure(HALF_WIDTH, 3.2)
    axes = figure.subplots()
    for pairs, curve in enumerate(found.path_mac, start=1):
        label = "leading pair" if pairs == 1 else f"first {pairs} pairs"
        axes.plot(POSITIONS, curve, color=f"C{pairs + 1}", label=label)
    axes.axvline(found.fraction, color=COLOURS[1], linestyle="--", label="position used")
    axes.set(xlabel="position on the geodesic", ylabel="MAC", xlim=(0, 1))
    axes.legend()
    return picture(
        figure,
        f"The modes on the geodesic from {found.low} to {found.high}, against those of "
        f"{found.case}, after the best rotation.",
    )


def _angles(found: Prediction) -> Picture:
    figure = new_figure(HALF_WIDTH, 3.2)
    against, apart = figure.subplots(1, 2, sharey=True)
    for angles, label, colour in zip(found.angles[1:], LABELS[1:], COLOURS[1:], strict=True):
        numbers = np.arange(1, len(angles) + 1)
        against.plot(numbers, np.degrees(angles), ".-", color=colour, label=label)
    between = np.degrees(found.bracket_angles)
    apart.plot(np.arange(1, len(between) + 1), between, ".-", color=COLOURS[0])
    against.set(title="from the case", ylabel="principal angle (°)", ylim=(0, None))
    apart.set_title("between the neighbours")
    for axes in (against, apart):
        axes.set_xlabel("number")
        axes.locator_params("x", integer=True, nbins=4)
    legend_above(figure, against)
    return picture(
        figure,
        f"Principal angles. The bases of {found.low} and {found.high} are a geodesic distance of "
        f"{np.linalg.norm(found.bracket_angles):.3f} rad and an Asimov distance of "
        f"{found.bracket_angles.max():.3f} rad apart.",
    )


def _spectra(found: Prediction) -> Picture:
    figure = new_figure(10, 5)
    panels = figure.subplots(2, 2, sharex=True, sharey="row")
    shown = (found.frequency > 0) & (found.frequency < 4.5 * found.strouhal[0])
    frequency, power = found.frequency[shown], found.spectra[:, shown]
    # Where there is next to no power, the phase is that of rounding errors.
    phase = np.where(power > 1e-3 * power[0].max(axis=0), found.phase[:, shown], np.nan)
    for component, (above, below) in enumerate(panels.T):
        for source, (label, colour) in enumerate(zip(LABELS, COLOURS, strict=True)):
            style: dict[str, Any] = {
                "color": colour,
                "label": label,
                "markersize": 9 - 2.5 * source,
            }
            above.semilogy(frequency, power[source, :, component], "--" if source else "-", **style)
            below.plot(frequency, phase[source, :, component], ".", **style)
        above.set(title="uv"[component], ylim=(1e-6 * power.max(), 3 * power.max()))
        below.set(xlabel="fD/U", ylim=(-190, 190), yticks=range(-180, 181, 90))
    panels[0, 0].set_ylabel("S/(UD)")
    panels[1, 0].set_ylabel("phase (°)")
    legend_above(figure, panels[0, 0])
    places = " and ".join(f"({x:z.3g}, {y:z.3g})" for x, y in found.probes.round(3))
    caption = (
        f"The mean spectrum of the probes at (x/D, y/D) = {places}, and the phase between them."
    )
    return picture(figure, caption)
