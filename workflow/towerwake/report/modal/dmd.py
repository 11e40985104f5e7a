"""The figures of DMD, sparse DMD and HODMD."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import NullFormatter

from towerwake.analysis.exponentials import POOR_FIT, Expansion
from towerwake.analysis.methods.dmd import Dmd
from towerwake.analysis.methods.hodmd import Hodmd
from towerwake.analysis.methods.sparse_dmd import SparseDmd
from towerwake.config import Case
from towerwake.report.modal.common import (
    STROUHAL,
    TABLE_ROWS,
    Findings,
    mode_maps,
    percent,
    strouhal,
    units,
)
from towerwake.report.parts import Picture, Table, new_figure, picture

SHOWN_MODES = 3


def dmd_findings(result: Dmd, case: Case) -> Findings:
    figure = new_figure(10, 3.2)
    spectrum, residual = figure.subplots(1, 2)
    spectrum.semilogy(strouhal(result.spectrum_frequency[1:], case), result.spectrum[1:])
    spectrum.set(xlabel=STROUHAL, ylabel=f"amplitude ({units(result)})")
    residual.loglog(result.record_length, result.residual, ".-")
    residual.set(xlabel="snapshots in the fit", ylabel="residual of one step")
    caption = (
        "The Welch-averaged amplitude spectrum, and the relative error of one step over the whole "
        "record for the operator fitted to its opening."
    )
    residual.xaxis.set_minor_formatter(NullFormatter())
    blocks = (_summary(result, case), _spectrum(result, case), picture(figure, caption))
    return Findings((*blocks, *_modes(result, case)), _metrics(result, case))


def sparse_findings(result: SparseDmd, case: Case) -> Findings:
    some = result.cardinality > 0
    gamma, count = result.sweep_gamma[some], result.cardinality[some]
    figure = new_figure(10, 3.2)
    cardinality, loss = figure.subplots(1, 2)
    cardinality.semilogx(gamma, count, ".-")
    cardinality.axvline(result.gamma, color="0.3", linestyle=":")
    cardinality.set(xlabel=f"γ ({units(result)})", ylabel="modes kept")
    loss.semilogy(count, 100 * result.fluctuation_loss[some], ".-", label="of the variance")
    loss.semilogy(count, 100 * result.loss[some], ".-", label="of the full data")
    loss.semilogy(count, 100 * result.projected_loss[some], ".-", label="of the projected data")
    loss.axvline(len(result.modes), color="0.3", linestyle=":")
    loss.set(xlabel="modes kept", ylabel="loss (%)")
    loss.legend()
    blocks = (
        f"γ = {result.gamma:.3g} {units(result)} keeps {len(result.modes)} of "
        f"{len(result.dense_eigenvalues)} modes. {_summary(result, case)}",
        picture(figure, "The sweep of the penalty γ. The dotted lines mark the choice."),
        _spectrum(result, case),
    )
    metrics = _metrics(result, case) | {"gamma": result.gamma}
    return Findings((*blocks, *_modes(result, case)), metrics)


def hodmd_findings(result: Hodmd, case: Case) -> Findings:
    figure = new_figure(10, 4.6)
    probe, error = figure.subplots(2, 1, sharex=True, height_ratios=(3, 2))
    probe.plot(result.time, result.probe_record, color="0.6", linewidth=2.2, label="record")
    limits = probe.get_ylim()  # a forecast that runs away must not flatten the record
    probe.plot(result.time, result.probe_forecast, "C0", linewidth=1, label="model")
    name = result.components[result.probe_component].replace("_", " ")
    probe.set(ylabel=f"{name} ({units(result)})", ylim=limits)
    error.plot(result.time, 100 * result.error_history)
    wide = result.error_history.max() > 10 * result.error_history.min() > 0
    error.set(xlabel="time (s)", ylabel="RMS error (%)", yscale="log" if wide else "linear")
    for axes in (probe, error):
        fitted = result.time[[0, result.snapshots - 1]]
        axes.axvspan(*fitted, color="0.92", zorder=0, label="fitted")
    figure.legend(*probe.get_legend_handles_labels(), loc="outside upper right", ncols=3)
    place = ", ".join(f"{value:.4g}" for value in result.points[result.probe_point])
    caption = f"The model beside the record at ({place}) m, and its error over the whole domain."

    text = f"With {result.delays} delays: {_summary(result, case)}"
    if result.forecast_error is not None and result.forecast_fluctuation_error is not None:
        text += (
            f" On the {len(result.time) - result.snapshots} snapshots left out of the fit, the "
            f"error is {percent(result.forecast_error)} of the field and "
            f"{percent(result.forecast_fluctuation_error)} of its fluctuation."
        )
    metrics = _metrics(result, case) | {
        "forecast_error": result.forecast_error,
        "forecast_fluctuation_error": result.forecast_fluctuation_error,
    }
    blocks = (text, picture(figure, caption), _spectrum(result, case), *_modes(result, case))
    return Findings(blocks, metrics)


def _summary(result: Expansion, case: Case) -> str:
    peak = result.dominant_frequency
    strongest = f"The strongest oscillation is at St = {strouhal(peak, case):.4g} ({peak:.4g} Hz)."
    if result.fluctuation_error > POOR_FIT:
        strongest = "That is too poor a fit to tell which oscillation is the strongest."
    elif not peak:
        strongest = "No mode oscillates."
    return (
        f"{len(result.modes)} modes fit {result.snapshots} snapshots with an RMS error of "
        f"{percent(result.error)} of the field and {percent(result.fluctuation_error)} of its "
        f"fluctuation. {strongest}"
    )


def _metrics(result: Expansion, case: Case) -> dict[str, Any]:
    return {
        "modes": len(result.modes),
        "strouhal": strouhal(result.dominant_frequency, case),
        "error": result.error,
        "fluctuation_error": result.fluctuation_error,
    }


def _spectrum(result: Expansion, case: Case) -> Picture:
    figure = new_figure(10, 3.3)
    circle, amplitude, growth = figure.subplots(1, 3)
    caption = "The eigenvalues and the unit circle; mean amplitude and growth against frequency."
    if isinstance(result, SparseDmd):
        _dropped_modes(circle, amplitude, growth, result, case)
        caption += " Grey rings are the modes of plain DMD."
    turn = np.exp(2j * np.pi * np.linspace(0, 1, 200))
    circle.plot(turn.real, turn.imag, color="0.6", linewidth=0.8, zorder=0)
    circle.plot(result.eigenvalues.real, result.eigenvalues.imag, "C0.")
    circle.set(xlabel="Re λ", ylabel="Im λ", aspect="equal")
    upper = result.frequency >= 0
    frequency, sizes = strouhal(result.frequency[upper], case), result.mean_amplitude[upper]
    amplitude.semilogy(frequency, sizes, "C0.")
    bottom = amplitude.get_ylim()[0]
    amplitude.vlines(frequency, bottom, sizes, linewidth=0.7)
    amplitude.set(xlabel=STROUHAL, ylabel=f"amplitude ({units(result)})")
    amplitude.set_ylim(bottom=bottom)
    growth.axhline(0, color="0.6", linewidth=0.8)
    growth.plot(frequency, strouhal(result.growth_rate[upper], case), "C0.")
    growth.set(xlabel=STROUHAL, ylabel="growth rate δD/U")
    return picture(figure, caption)


def _dropped_modes(
    circle: Axes, amplitude: Axes, growth: Axes, result: SparseDmd, case: Case
) -> None:
    style: dict[str, Any] = {"marker": "o", "linestyle": "", "color": "0.7", "fillstyle": "none"}
    values = result.dense_eigenvalues
    upper = (values.imag >= 0) & (values != 0)
    rates = strouhal(np.log(values[upper]) / result.dt, case)
    circle.plot(values.real, values.imag, **style)
    amplitude.plot(rates.imag / (2 * np.pi), result.dense_mean_amplitude[upper], **style)
    growth.plot(rates.imag / (2 * np.pi), rates.real, **style)


def _modes(result: Expansion, case: Case) -> tuple[Table, Picture]:
    numbers, peaks = np.flatnonzero(result.frequency >= 0), strouhal(result.frequency, case)
    columns = (result.frequency, peaks, result.growth_rate, result.amplitude, result.mean_amplitude)
    rows = [[str(n + 1), *(f"{c[n]:.4g}" for c in columns)] for n in numbers[:TABLE_ROWS]]
    header = ["Mode", "Frequency (Hz)", "St", "Growth rate (1/s)"]
    header += [f"{which} amplitude ({units(result)})" for which in ("First", "Mean")]
    shown = np.flatnonzero(peaks > 0) if peaks.max() > 0 else numbers
    shapes = [(f"St = {peaks[n]:.3g}", result.modes[n]) for n in shown[:SHOWN_MODES]]
    return (
        Table("The strongest modes, with one row for each conjugate pair.", header, rows),
        mode_maps(result, case, shapes, "The real part of the strongest modes."),
    )
