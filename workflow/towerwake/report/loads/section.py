"""The answer: the blade's fatigue loads, their worst case, and how far to trust them."""

from math import ceil
from typing import Any

import numpy as np

from towerwake.config import Config, label
from towerwake.config.loads import CHANNELS
from towerwake.loads.cases import LoadCases, read_cases
from towerwake.report.loads.figures import figures, histories, load_map, over_speed, unit_of
from towerwake.report.loads.lifetime import lifetime_loads
from towerwake.report.loads.resonance import resonance_blocks
from towerwake.report.parts import Block, Section, Table, plural
from towerwake.stores.layout import Layout
from towerwake.turbine.load import load_turbine
from towerwake.turbine.rotor import Turbine

WANTED_ERROR = 0.03  # of a DEL
FEWEST_REALISATIONS = 6  # IEC 61400-1 asks for as many
MOST_ROWS = 12


def loads_sections(config: Config, layout: Layout) -> list[Section]:
    if not config.loads or not config.turbine:
        return []
    turbine, cases = load_turbine(config.turbine), read_cases(layout.loads_summary, config.loads)
    blocks: list[Block] = [_answer(cases), load_map(cases), _method(config, cases, turbine)]
    worst = {CHANNELS[case[0]]: _numbers(cases, case) for case in cases.worst}
    metrics: dict[str, Any] = {"worst": worst, "unstable_cases": cases.is_unstable().sum()}
    warnings = _large_deflections(cases, turbine)
    if worst:
        blocks += [_worst_table(cases, worst), histories(cases, layout)]
        blocks += [over_speed(cases), _uncertainty(cases)]
    if cases.is_unstable().any():
        warnings.append(_instability(cases))
        blocks += [warnings[-1], _unstable_table(cases)]
    resonance, metrics["modes"] = resonance_blocks(config, layout, turbine)
    blocks += resonance
    if config.loads.lifetime:
        life = lifetime_loads(cases, config.loads.lifetime)
        blocks.append(life.table)
        metrics["lifetime"] = life.metrics
        warnings += life.warnings
    return [Section("Blade loads", blocks, {"loads": metrics}, warnings, leads=True)]


def _answer(cases: LoadCases) -> str:
    if not cases.worst:
        return "The blade has negative damping in every case, so there is no wake load to give."
    (size, unit), sentences = unit_of(cases), []
    for case in cases.worst:
        value, error = cases.load()[case] / size, cases.error[case] / size
        load = figures(value) + ("" if np.isnan(error) else f" ± {figures(error, value)}")
        sentences.append(
            f"The largest {CHANNELS[case[0]]}wise fatigue load is {load} {unit}, at "
            f"{cases.speeds[case[1]]:g} m/s, {cases.settings.poses[case[2]]}."
        )
    shadow = [cases.load("shadow_")[case] / size for case in cases.worst]
    if not any(shadow):
        sentences.append("A load code's steady tower shadow gives no fatigue load there at all.")
    elif not np.isnan(shadow).any():
        both = " and ".join(map(figures, shadow))
        sentences.append(f"A load code's steady tower shadow gives {both} {unit} there.")
    if count := int(cases.is_unstable().sum()):
        sentences.append(f"The blade is unstable in {plural(count, 'other case')}, left out here.")
    return " ".join(sentences)


def _method(config: Config, cases: LoadCases, turbine: Turbine) -> str:
    loads, records = cases.settings, plural(config.output.realisations, "realisation")
    state = f"idles at {loads.rpm:g} rpm" if loads.idles else "is parked"
    return (
        f"The {'flexible' if loads.flexible else 'rigid'} blade of `{turbine.name}` {state}, "
        f"{'with' if loads.has_weight else 'without'} gravity. Each fatigue load is a "
        "damage-equivalent load (DEL): the range of the root moment that does the same damage at "
        f"one cycle a second, with a Wöhler exponent of {loads.wohler_exponent:g}, over {records} "
        f"of {config.output.duration:g} s. The steady shadow is Powles's, with the turbine's own "
        f"drag coefficient of {turbine.tower_drag:g}. `loads/summary.csv` holds every case, and "
        "the verdict below says how far the wake's model can be trusted."
    )


def _numbers(cases: LoadCases, case: tuple[int, int, int]) -> dict[str, float]:
    numbers = {"wind_speed": cases.speeds[case[1]], **cases.settings.poses[case[2]].model_dump()}
    for prefix in ("", "shadow_"):
        numbers[f"{prefix}del"] = cases.load(prefix)[case]
        for name, combine in (("mean", np.mean), ("min", np.min), ("max", np.max)):
            numbers[prefix + name] = combine(cases.column(prefix + name)[case])
    return numbers | {"standard_error": cases.error[case]}


def _worst_table(cases: LoadCases, worst: dict[str, dict[str, float]]) -> Table:
    (size, unit), rows = unit_of(cases), []
    for name, numbers in worst.items():
        for prefix, wind in (("", "in the wake"), ("shadow_", "in Powles's shadow")):
            values = [numbers[prefix + key] / size for key in ("del", "mean", "min", "max")]
            rows.append(
                [
                    f"{name.capitalize()} {wind}",
                    *(label(numbers[key]) for key in ("wind_speed", "yaw", "pitch", "azimuth")),
                    *("unstable" if np.isnan(values[0]) else figures(each) for each in values),
                ]
            )
    header = ["", "Wind (m/s)", "Yaw (°)", "Pitch (°)", "Azimuth (°)", "DEL", "Mean", "Min", "Max"]
    return Table(f"Each channel's worst case. Moments are in {unit}.", header, rows)


def _uncertainty(cases: LoadCases) -> str:
    if (count := cases.column("del").shape[-1]) == 1:
        return (
            "A single realisation cannot show how uncertain a DEL is. Set `output.realisations` to "
            f"{FEWEST_REALISATIONS} or more."
        )
    shares = [cases.error[case] / (cases.load()[case] or 1) for case in cases.worst]
    text = (
        f"With {count} realisations, the worst DELs have standard errors of "
        f"{100 * shares[0]:.1f} % (flap) and {100 * shares[1]:.1f} % (edge)."
    )
    if count < FEWEST_REALISATIONS:
        return f"{text} From so few, these are rough themselves: use {FEWEST_REALISATIONS} or more."
    if (needed := ceil(count * (max(shares) / WANTED_ERROR) ** 2)) > count:
        text += f" About {needed} would bring both within {100 * WANTED_ERROR:g} %."
    return text


def _instability(cases: LoadCases) -> str:
    unstable = cases.is_unstable()
    return (
        f"The blade has negative damping in {unstable.sum()} of {plural(unstable.size, 'case')}. "
        "It vibrates by itself in stall there, which is no wake load and may be far worse. Steady "
        "polars cannot give its size: check those cases with a dynamic-stall model."
    )


def _unstable_table(cases: LoadCases) -> Table:
    damping, modes = cases.column("damping")[0], cases.column("least_damped")[0]
    found = sorted(map(tuple, np.argwhere(cases.is_unstable())), key=lambda at: damping[at].min())
    rows = [
        [
            f"{cases.speeds[at[0]]:g} m/s, {cases.settings.poses[at[1]]}",
            modes[at][damping[at].argmin()],
            figures(100 * damping[at].min()),
            "unstable" if cases.is_unstable("shadow_")[at] else "stable",
        ]
        for at in found[:MOST_ROWS]
    ]
    caption = "The cases with negative damping, the worst first."
    if len(found) > MOST_ROWS:
        caption += f" `loads/summary.csv` marks {len(found) - MOST_ROWS} more."
    return Table(caption, ["Case", "Mode", "Damping (% of critical)", "In Powles's shadow"], rows)


def _large_deflections(cases: LoadCases, turbine: Turbine) -> list[str]:
    stable = cases.column("tip_deflection")[:, ~cases.is_unstable()]
    return turbine.blade.beyond_linear(stable.max(initial=0))
