"""The answer of a sweep: the fatigue loads, their worst cases, and how far to trust them."""

from dataclasses import replace
from math import ceil
from typing import Any

import numpy as np

from towerwake.config import label
from towerwake.config.loads import CHANNELS
from towerwake.load_math.channels import TABLE_NAMES, all_channels
from towerwake.loads.governing import BLADE_ROOTS
from towerwake.loads.plan import LoadsPlan
from towerwake.loads.pooled import Sweep
from towerwake.report.loads.figures import (
    FEWEST_REALISATIONS,
    continued_share,
    figures,
    histories,
    load_map,
    over_speed,
    unit_of,
)
from towerwake.report.loads.lifetime import lifetime_loads
from towerwake.report.loads.trouble import wind_name
from towerwake.report.parts import Block, Section, Table, plural, verbatim

WANTED_ERROR, NEGLIGIBLE = 0.03, 0.001  # of a DEL
LONE_BLADE = (
    "These are the loads of one blade on a rigid hub. That leaves out the tower's loads, and the "
    "damping that a blade gets from the other blades, the drivetrain and the tower, without which "
    "an edgewise fatigue load can be twice too high. It also takes the wake at the nodes alone, "
    "which raises a flapwise one. Set `loads.solver: turbine` for the whole turbine."
)


def sweep_section(plan: LoadsPlan, cases: Sweep) -> Section:
    loads, is_whole = plan.loads, plan.loads.solver != "blade"
    mapped = replace(cases, channels=[*CHANNELS, *["TwrBsMyt", "TwrBsMxt"] * is_whole])
    channels = {
        TABLE_NAMES.get(name, name): each
        for name, each in all_channels(plan.turbine.blades).items()
    }
    moments = [
        name for name, each in channels.items() if each.units == "N m" and name not in CHANNELS
    ]
    every = replace(cases, channels=[*CHANNELS, *moments]) if is_whole else cases
    worst = {every.channels[case[0]]: _numbers(every, case) for case in every.worst}
    answer = _answer(cases) + (_other_blades(cases, worst) if is_whole and worst else "")
    blocks: list[Block] = [answer, load_map(mapped), _method(plan)]
    blocks += [] if is_whole else [LONE_BLADE]
    metrics: dict[str, Any] = {"worst": worst}
    warnings: list[str] = []
    if worst:
        blocks.append(_channel_table(plan, every) if is_whole else _worst_table(cases, worst))
        blocks += [histories(cases, plan)] if loads.keep_histories else []
        blocks += [over_speed(cases), _uncertainty(cases)]
        rows = np.arange(len(cases.table)).reshape(cases.column("del").shape)
        chosen = cases.table.iloc[[rows[case][0] for case in cases.worst]]
        blocks.append(continued_share(cases.summary, chosen, "largest ones"))
    if loads.lifetime:
        life = lifetime_loads(mapped, loads.lifetime)
        blocks.append(life.table)
        metrics["lifetime"], warnings = life.metrics, life.warnings
    title = "Turbine loads" if is_whole else "Blade loads"
    return Section(title, list(filter(None, blocks)), {"loads": metrics}, warnings, leads=True)


def _answer(cases: Sweep) -> str:
    if not cases.worst:
        if cases.is_unstable().all():
            return "There is negative damping in every case, so there is no wake load to give."
        return "Every case is unstable or has failed, so there is no wake load to give."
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
    elif np.max(shadow) < NEGLIGIBLE * min(cases.load()[case] for case in cases.worst) / size:
        sentences.append("A load code's steady tower shadow gives next to no fatigue load there.")
    elif not np.isnan(shadow).any():
        both = " and ".join(map(figures, shadow))
        sentences.append(f"A load code's steady tower shadow gives {both} {unit} there.")
    if count := int(cases.is_unstable().sum()):
        sentences.append(f"Left out here: {plural(count, 'unstable case')}.")
    if count := int(cases.column("failed")[0].any(axis=-1).sum()):
        sentences.append(f"No result: {plural(count, 'failed case')}.")
    return " ".join(sentences)


def _other_blades(cases: Sweep, worst: dict[str, dict[str, float]]) -> str:
    """The answer and the pictures are of blade 1, which need not be the one in the wake."""
    (size, unit), text = unit_of(cases), " These loads are of blade 1."
    for first, *others in BLADE_ROOTS:
        loads = {name: worst[name]["del"] for name in (first, *others) if name in worst}
        if (most := max(loads, key=loads.__getitem__)) != first:
            text += f" Blade {most[-1]} has more {first}wise: {figures(loads[most] / size)} {unit}."
    return text


def _method(plan: LoadsPlan) -> str:
    loads, output, name = plan.loads, plan.study.output, f"`{verbatim(plan.turbine.name)}`"
    state = {"free": "idles freely", 0: "is parked"}.get(loads.rpm) or f"idles at {loads.rpm:g} rpm"
    what, exponents = f"blade of {name}", f"a Wöhler exponent of {loads.wohler_exponent:g}"
    if loads.solver != "blade":
        what, exponents = (
            f"turbine {name}",
            f"{exponents} for blades and {loads.steel_wohler_exponent:g} for steel",
        )
    shadow = (
        "The steady shadow is Powles's, with the turbine's own drag coefficient of "
        f"{plan.turbine.tower_drag:g}. "
    ) * (loads.solver == "blade" or "shadow" in loads.compare)
    return (
        f"The {'flexible' if loads.flexible else 'rigid'} {what} {state}, "
        f"{'with' if loads.has_weight else 'without'} gravity. Each fatigue load is a "
        "damage-equivalent load (DEL): the range that does the same damage at one cycle a second, "
        f"with {exponents}, over {plural(output.realisations, 'realisation')} of "
        f"{output.duration:g} s. Its ± is "
        f"the standard error between them. {shadow}`loads/summary.csv` holds every case, and the "
        "verdict below says how far the wake can be trusted."
    )


def _channel_table(plan: LoadsPlan, cases: Sweep) -> Table:
    (size, unit), rows = unit_of(replace(cases, channels=CHANNELS)), []
    others = [replace(cases, wind=wind).load() for wind in plan.loads.compare]
    for case in cases.worst:
        numbers, pose = _numbers(cases, case), cases.settings.poses[case[2]]
        values = [
            *(numbers[key] for key in ("del", "mean", "min", "max")),
            *(each[case] for each in others),
        ]
        where = [
            label(each) for each in (numbers["wind_speed"], pose.yaw, pose.pitch, pose.azimuth)
        ]
        cells = ("unstable" if np.isnan(each) else figures(each / size) for each in values)
        rows.append([cases.channels[case[0]], f"{cases.exponents[case[0]]:g}", *where, *cells])
    header = [
        "Channel",
        "m",
        "Wind (m/s)",
        "Yaw (°)",
        "Pitch (°)",
        "Azimuth (°)",
        "DEL",
        "Mean",
        "Min",
        "Max",
    ]
    header += [f"DEL: {wind_name(wind).lower()}" for wind in plan.loads.compare]
    return Table(
        f"Each moment's worst stable case, in {unit}. The names are OpenFAST's.", header, rows
    )


def _numbers(cases: Sweep, case: tuple[int, int, int]) -> dict[str, float]:
    numbers = {"wind_speed": cases.speeds[case[1]], **cases.settings.poses[case[2]].model_dump()}
    for prefix in ("", "shadow_"):
        numbers[f"{prefix}del"] = cases.load(prefix)[case]
        for name, combine in (("mean", np.mean), ("min", np.min), ("max", np.max)):
            numbers[prefix + name] = combine(cases.column(prefix + name)[case])
    return numbers | {"standard_error": cases.error[case]}


def _worst_table(cases: Sweep, worst: dict[str, dict[str, float]]) -> Table:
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


def _uncertainty(cases: Sweep) -> str:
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
