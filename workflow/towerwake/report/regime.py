"""What kind of wake a case or a model has, beside what is known of real towers."""

from dataclasses import asdict, astuple

from towerwake.config import Config
from towerwake.model.store import open_model
from towerwake.model.wake import WakeModel
from towerwake.report.deficit import deficit_sections
from towerwake.report.parts import Block, Finding, Section, Table
from towerwake.stores.layout import Layout
from towerwake.turbine.load import load_turbine
from towerwake.validation.regime import MeasuredRegime, measure_regime

# Each quantity, the range outside which it draws a warning, and what is known of it.
KNOWN = [
    (
        "Strouhal number",
        (0.18, 0.30),
        "0.24 (Adachi 1997 and Kurniawati 2024, as Wijngaarde 2025 quotes them) and 0.27 (Roshko "
        "1961). We take 0.18 to 0.30 as the range.",
    ),
    ("recirculation length (D)", (0.4, 1.1), "We found no measurement. We take 0.5 to 1."),
    (
        "peak width",
        (0.08, 0.7),
        "0.17 in smooth wind and 0.35 at 11 % turbulence, in Vickery and Basu's chimney model.",
    ),
    (
        "correlation length (D)",
        (0.5, 2.6),
        "1.1 to 1.3 in LES at Re 0.4 to 0.8 million (Yeon 2016, as Wijngaarde 2025 quotes it).",
    ),
]
CAPTION = (
    "The recirculation runs from the tower's rear face to the end of the mean backflow. The peak's "
    "width is at half height, over its frequency. It and the correlation along the tower are those "
    "of v where the shedding is strongest; the published values are those of the tower's lift."
)
LEARNT_FROM = {
    "storm-regular": "a coarse LES at Re 3,900 with strong, regular shedding, still and swaying, "
    "and moved to St 0.24 and a recirculation of 1 D",
    "storm-irregular": "a coarse LES at Re 3,900 whose wall slips, which gives a narrow wake with "
    "weak shedding and a broad peak, and moved to St 0.24",
}
SCREENING = (
    "It is for screening, and is not validated at a real tower's Reynolds number. The choice of "
    "wake can change a blade's load several times over, so try both built-in wakes and a range of "
    "`tower.regime`."
)


def regime_section(wake: WakeModel) -> Section:
    """The regime of one case's record."""
    name, regime = wake.origin.name, measure_regime(wake)
    given = wake.origin.reynolds
    blocks: list[Block] = [
        "The regime changes a blade's load far more than the model's own error does. "
        + (f"This record was run at a Reynolds number of {given:,.0f}." if given else ""),
        _table(regime),
    ]
    warnings = [
        f"The wake of case {name} is unlike a real tower's in its {unlike}. `tower.regime` moves a "
        "wake to another Strouhal number and recirculation length."
        for unlike in _unlike(regime)
    ]
    return Section(
        f"Regime of {name}", blocks, {"cases": {name: {"regime": asdict(regime)}}}, warnings
    )


def wake_sections(config: Config, layout: Layout) -> list[Section]:
    """The wake in use, if it is not simply that of the study's own cases."""
    if not config.speeds or not (config.wake or config.tower.regime):
        return []
    speed = max(config.speeds, key=config.speeds.__getitem__)
    wake, finding = open_model(layout.model(speed)).wake, None
    name, regime = wake.origin.name, measure_regime(wake)
    if name in LEARNT_FROM:
        source = f"It was learnt from {LEARNT_FROM[name]}."
        headline = f"The wake is the built-in {name}: for screening, and not validated."
        finding = Finding(headline, [], [f"{source} {SCREENING}"])
    elif config.wake:
        source = (
            f"It was learnt from case {name}, with {len(wake.origin.heights)} slices of "
            f"{wake.origin.snapshots:,} snapshots. That study's report compares it with its CFD."
        )
        finding = Finding(f"The wake comes from {config.wake}.", [], [source])
    blocks: list[Block] = ["The verdict says where this wake comes from."] if finding else []
    if moved := wake.origin.moved_from:
        blocks.append(
            f"Its record sheds at St {moved[0]:.3f}, with a recirculation of {moved[1]:.2f} D. The "
            "move to the values below keeps the shedding's strength and its correlation."
        )
    warnings = [f"The wake in use is unlike a real tower's in its {e}." for e in _unlike(regime)]
    if config.wake and any(case.slices for case in config.cases):
        warnings.append("The study has a `wake`, so no model is learnt from its `cases`.")
    (deficit,) = deficit_sections(wake, shadow_drag(config)) or [Section("", [])]
    shadow = deficit.metrics.get("cases", {}).get(name, {})
    metrics = {"wake": {"source": config.wake, "regime": asdict(regime), **shadow}}
    return [
        Section("The wake", [*blocks, _table(regime), *deficit.blocks], metrics, warnings, finding)
    ]


def shadow_drag(config: Config) -> float | None:
    """The drag coefficient of the steady shadow of the study's turbine, if it has one."""
    return load_turbine(config.turbine).tower_drag if config.turbine else None


def _table(regime: MeasuredRegime) -> Table:
    rows = [
        [name[0].upper() + name[1:], "unknown" if value is None else f"{value:#.3g}", known]
        for (name, _, known), value in zip(KNOWN, astuple(regime), strict=True)
    ]
    return Table(CAPTION, ["", "This wake", "At high Reynolds numbers"], rows)


def _unlike(regime: MeasuredRegime) -> list[str]:
    """The quantities that lie outside their ranges, in one phrase, if there are any."""
    outside = [
        f"{name.removesuffix(' (D)')} ({value:.2g})"
        for (name, (low, high), _), value in zip(KNOWN, astuple(regime), strict=True)
        if value is not None and not low <= round(value, 3) <= high
    ]
    return [" and ".join(outside)] if outside else []
