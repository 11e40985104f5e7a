"""The basis of a case: its singular values and leading modes."""

import numpy as np

from towerwake.config import Case
from towerwake.layout import Layout
from towerwake.pod.basis import open_basis
from towerwake.report.parts import Section, new_figure, picture
from towerwake.report.planes import diverging, draw_plane


def basis_section(case: Case, layout: Layout) -> Section:
    basis = open_basis(layout.pod(case.name))
    values = new_figure()
    axes = values.subplots()
    axes.loglog(np.arange(1, basis.rank + 1), basis.singular_values, ".")
    axes.set(xlabel="mode", ylabel="singular value (m²/s)")

    shown = basis.modes[:4] * case.diameter
    modes = new_figure(10, 1.8 * len(shown))
    for row, mode in zip(modes.subplots(*shown.shape[:2], squeeze=False), shown, strict=True):
        for axes, component in zip(row, mode, strict=True):
            draw_plane(axes, basis.points / case.diameter, component, 0.5, **diverging(mode))
            axes.set(xlabel="x/D", ylabel="y/D")
    metrics = {"modes": basis.rank, "leading_energy": basis.energy_fraction[:5].tolist()}
    blocks = [picture(values, "Singular values."), picture(modes, "The leading modes: u, v, w.")]
    return Section(f"Basis of {case.name}", blocks, {"cases": {case.name: metrics}})
