"""The figures of POD, permuted POD and SPOD."""

import numpy as np
from matplotlib.ticker import NullFormatter

from towerwake.analysis.methods.permuted_pod import PermutedPod
from towerwake.analysis.methods.pod import Pod
from towerwake.analysis.methods.spod import Spod
from towerwake.config import Case
from towerwake.report.modal.common import (
    STROUHAL,
    TABLE_ROWS,
    Findings,
    mode_maps,
    percent,
    strouhal,
    units,
    whole_ticks,
)
from towerwake.report.parts import Table, new_figure, picture
from towerwake.report.planes import diverging

SHOWN_MODES = 4
SHOWN_PERIODS = 8


def pod_findings(result: Pod, case: Case) -> Findings:
    numbers, peaks = 1 + np.arange(len(result.energy)), strouhal(result.frequency, case)
    figure = new_figure()
    shares, spectra = figure.subplots(1, 2)
    for paired, colour, name in ((True, "C0", "in a pair"), (False, "0.65", "alone")):
        chosen = (result.partner > 0) == paired
        if chosen.any():
            heights = 100 * result.energy_fraction[chosen]
            shares.bar(numbers[chosen], heights, color=colour, label=name, log=True)
    shares.set(xlabel="mode", ylabel="share of the variance (%)")
    whole_ticks(shares)
    shares.legend()
    frequency = strouhal(result.spectrum_frequency[1:], case)
    for number, density in zip(numbers[:SHOWN_MODES], result.spectrum, strict=False):
        spectra.loglog(frequency, density[1:], label=f"mode {number}")
    spectra.set(xlabel=STROUHAL, ylabel=f"spectral density ({units(result, 'U2')} / Hz)")
    spectra.xaxis.set_minor_formatter(NullFormatter())
    spectra.legend()

    convergence = new_figure(10, 3)
    energies, overlaps = convergence.subplots(1, 2)
    energies.plot(
        result.record_length, result.convergence_energy / result.convergence_energy[-1], ".-"
    )
    energies.set(xlabel="snapshots", ylabel="energy over its final value")
    lines = overlaps.plot(result.record_length, result.convergence_overlap, ".-")
    overlaps.set(xlabel="snapshots", ylabel="share of the final mode found", ylim=(0, 1.05))
    convergence.legend(
        lines, [f"mode {n}" for n in numbers[: len(lines)]], loc="outside right center"
    )

    rows = [
        [str(number), percent(share), f"{frequency:.4g}", f"{peak:.4g}", str(partner or "")]
        for number, share, frequency, peak, partner in zip(
            numbers, result.energy_fraction, result.frequency, peaks, result.partner, strict=True
        )
    ]
    header = ["Mode", "Variance", "Peak (Hz)", "St", "Pairs with"]
    shapes = [(f"mode {n}", result.modes[n - 1]) for n in numbers[:SHOWN_MODES]]
    blocks = (
        picture(figure, "The energy of each mode, and the spectra of the leading coefficients."),
        Table("The leading modes.", header, rows[:TABLE_ROWS]),
        mode_maps(result, case, shapes, "The leading modes."),
        picture(convergence, "Convergence with the length of the record."),
    )
    pairs = [
        {"modes": [int(number), int(partner)], "strouhal": float(peak)}
        for number, partner, peak in zip(numbers, result.partner, peaks, strict=True)
        if partner > number
    ]
    return Findings(blocks, {"leading_energy": result.energy_fraction[:5].tolist(), "pairs": pairs})


def permuted_findings(result: PermutedPod, case: Case) -> Findings:
    shown = min(3, len(result.modes))
    times = result.time - result.start <= SHOWN_PERIODS / result.frequency[0]
    elapsed = (result.time[times] - result.start) * case.wind_speed / case.diameter
    # One row of lines across the stream: that through the strongest of them.
    strongest = result.lines[np.abs(result.profiles[0]).argmax()]
    row = np.all(result.lines[:, 1:] == strongest[1:], axis=1)
    figure = new_figure(10, 5.5)
    grid = figure.subplots(2, shown, squeeze=False, sharey="row", height_ratios=(3, 2))
    for number, (above, below) in enumerate(grid.T):
        component = np.sum(result.modes[number] ** 2, axis=(1, 2)).argmax()
        values = result.modes[number, component][:, times].T
        above.pcolormesh(result.station / case.diameter, elapsed, values, **diverging(values))
        name = result.components[component].replace("_", " ")
        above.set(xlabel="x/D", title=f"mode {number + 1}: {name}")
        below.plot(result.lines[row, 0] / case.diameter, result.profiles[number, row], ".-")
        below.set(xlabel="y/D")
    grid[0, 0].set_ylabel("tU/D")
    grid[1, 0].set_ylabel(f"coefficient ({units(result)})")

    speeds = result.convection_speed / case.wind_speed
    peaks = strouhal(result.frequency, case)
    rows = [
        [str(n + 1), percent(share), f"{peaks[n]:.4g}", f"{speeds[n]:.3g}".replace("nan", "stands")]
        for n, share in enumerate(result.energy_fraction[:TABLE_ROWS])
    ]
    caption = (
        "The leading modes over x and time, where a travelling structure leaves slanted stripes, "
        "and their coefficients across the stream."
    )
    table = Table("The leading modes.", ["Mode", "Variance", "St", "Convection speed / U"], rows)
    metrics = {"leading_energy": result.energy_fraction[:5].tolist(), "strouhal": float(peaks[0])}
    return Findings((picture(figure, caption), table), metrics)


def spod_findings(result: Spod, case: Case) -> Findings:
    frequency, values = strouhal(result.frequency, case)[1:], result.eigenvalues[1:]
    figure = new_figure(10, 4)
    axes = figure.subplots()
    axes.loglog(frequency, values.sum(axis=1), "C1--", label="sum of all")
    for number, line in enumerate(values.T[:10]):
        name = {0: "first", 1: "second and later"}.get(number)
        axes.loglog(
            frequency, line, color=str(0.35 + 0.05 * number) if number else "C0", label=name
        )
    bounds = result.lower_bound[1:, 0], result.upper_bound[1:, 0]
    axes.fill_between(frequency, *bounds, alpha=0.25, label=f"{percent(result.confidence)} bounds")
    axes.set(xlabel=STROUHAL, ylabel=f"eigenvalue ({units(result, 'U2')} / Hz)")
    axes.xaxis.set_minor_formatter(NullFormatter())
    axes.legend()

    line, peak = 1 + values[:, 0].argmax(), strouhal(result.peak_frequency, case)
    shapes = [(f"mode {n}", mode) for n, mode in enumerate(result.modes[line, :3], start=1)]
    ratio = result.integral / result.reduced_variance
    blocks = (
        f"From {result.blocks} blocks, the first eigenvalue peaks at St = {peak:.3g} "
        f"({result.peak_frequency:.4g} Hz), where it holds "
        f"{percent(values[line - 1, 0] / values[line - 1].sum())} of the energy. The eigenvalues "
        f"integrate to {ratio:.3f} times the variance of the reduced data.",
        picture(figure, "The leading eigenvalues, as one-sided spectral densities."),
        mode_maps(
            result, case, shapes, f"The real part of the modes at St = {frequency[line - 1]:.3g}."
        ),
    )
    return Findings(blocks, {"strouhal": peak, "integral_over_variance": ratio})
