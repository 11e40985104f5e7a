"""What the loads rest on: their inputs, the versions, and the model's limits."""

import hashlib
from collections.abc import Sequence
from datetime import UTC, datetime
from pathlib import Path

from towerwake import __version__
from towerwake.config import Config, Turbulence
from towerwake.config.design import Design, design_speeds
from towerwake.config.loads import settling_time
from towerwake.loads.blade_model import blade_model
from towerwake.loads.cautions import model_limits
from towerwake.loads.load_cases import ANGLES, LoadCase, safety_factor
from towerwake.loads.plan import LoadsPlan
from towerwake.loads.whole.machine import whole_turbine
from towerwake.openfast.checks import check_openfast
from towerwake.openfast.library import library_version
from towerwake.report.parts import Block, Section, Table, plural
from towerwake.report.regime import LEARNT_FROM
from towerwake.stores.wakes import wake_path

LIMITS = (
    "No wake of towerwake is validated at a real tower's Reynolds number, and the wake responds "
    "neither to the blades nor to the tower's own vibration. The tower feels its mean drag, and "
    "not the lift of its shedding. The polars are steady and there is no induction, unless "
    "OpenFAST's switches say otherwise. No controller acts."
)
OWN_LIMITS = " Blades and tower bend linearly and do not twist, and the nacelle has no drag."


def inputs_section(plan: LoadsPlan) -> Section:
    loads, turbine = plan.loads, plan.turbine
    blocks: list[Block] = [Table("The inputs of the loads.", ["Input", "Value"], _inputs(plan))]
    if loads.design:
        blocks.append(_cases(plan, loads.design))
    warnings = (
        [] if loads.solver == "openfast" else [*turbine.warnings, *model_limits(turbine, loads)]
    ) + plan.warnings
    compared = [
        f"The compared wake {name} was learnt from {LEARNT_FROM[name]}. It is for screening."
        for name in loads.compare
        if name in LEARNT_FROM
    ]
    blocks += [*compared, LIMITS + OWN_LIMITS * (loads.solver == "turbine"), *warnings]
    return Section("Inputs and limits of the loads", blocks, warnings=warnings)


def wake_name(study: Config) -> str:
    name = study.wake or "learnt from " + ", ".join(case.name for case in study.tower_cases)
    if regime := study.tower.regime:
        name += ", moved to " + " and ".join(f"{k} {v:g}" for k, v in regime if v is not None)
    if sway := study.tower.sway:
        name += f", behind a tower that sways by {sway.amplitude:g} D at {sway.frequency:g} Hz"
    return name


def _hash(wake: str) -> str:
    path = wake_path(wake)
    files = sorted(filter(Path.is_file, path.rglob("[!.]*"))) if path.is_dir() else [path]
    return hashlib.sha256(b"".join(map(Path.read_bytes, files))).hexdigest()[:12]


def _inputs(plan: LoadsPlan) -> list[list[str]]:
    study, loads, turbine = plan.study, plan.loads, plan.turbine
    output, versions = study.output, f"towerwake {__version__}"
    if loads.solver == "openfast" or loads.rerun_in_openfast:
        found = library_version(check_openfast(turbine, loads.openfast))
        versions += f", OpenFAST {'.'.join(map(str, found or ['of unknown version']))}"
    seeds = plural(output.realisations, "seed")
    rows = {
        "Date": f"{datetime.now(UTC):%Y-%m-%d %H:%M} UTC",
        "Versions": versions,
        "Turbine": f"{study.turbine} ({plural(len(turbine.files), 'file')}, hash {turbine.digest})",
        "Wake": wake_name(study) + (f" (hash {_hash(study.wake)})" if study.wake else ""),
        "Solver": loads.solver + ", with Sears's admittance" * bool(loads.admittance),
        "Air density": f"{loads.air_density or turbine.air_density:g} kg/m³",
        "Records": f"{seeds} of {output.duration:g} s, from seed {study.seed}",
    }
    if loads.solver != "blade":
        rows["Records"] += f", after {settling_time(loads, output.duration):g} s of settling"
    rows |= _structure(plan)
    if design := loads.design:
        fifty, one, mean = design_speeds(design)
        rows["Class"] = (
            f"{design.turbine_class} {design.turbulence_class}: {fifty:g} m/s in 50 years, {one:g} "
            f"in one year, and a mean of {mean:g}, at {study.wind.reference_height:g} m"
        )
        rows["Turbulence"] = "Mann's, over the whole turbine; " + _gusts(output.gusts)
        rows["Life"] = (
            f"{design.years:g} years, idle outside {design.cut_in:g} to {design.cut_out:g} m/s and "
            f"for {100 * design.idle_share:g} % of the time within"
        )
    else:
        rows["Shear exponent"] = (
            f"{study.wind.shear_exponent:g}, from {study.wind.reference_height:g} m"
        )
        rows["Turbulence"] = _turbulence(plan)
        rows["Poses (°)"] = "; ".join(f"{key} {_some(getattr(loads, key))}" for key in ANGLES) + (
            f"; the other blades' pitch {loads.other_pitch:g}"
            if loads.other_pitch is not None
            else ""
        )
    if loads.openfast.overrides:
        rows["OpenFAST's switches"] = ", ".join(
            f"{k} = {v}" for k, v in loads.openfast.overrides.items()
        )
    return [list(row) for row in rows.items()]


def _structure(plan: LoadsPlan) -> dict[str, str]:
    loads, turbine = plan.loads, plan.turbine
    if loads.solver == "blade":
        blade = blade_model(turbine, loads)
        modes, nodes, rows = blade.modes, len(blade.turbine.blade.nodes), {}
    elif isinstance(turbine.whole, str):
        return {"Structure": "the deck's"}
    else:
        whole = whole_turbine(turbine, loads)
        modes, nodes, tower = whole.modes, len(whole.turbine.blade.nodes), whole.tower
        ratios = tower.damping.diagonal() / (2 * tower.stiffness**0.5)
        base = next((f"{k} {v:g}" for k, v in loads.foundation or () if v), "")
        rows = {
            "Tower": f"{plural(len(ratios), 'mode')}, "
            + (
                f"the first with {100 * ratios[0]:.2g} % of critical damping, "
                if len(ratios)
                else ""
            )
            + (
                "on the deck's foundation"
                if loads.solver == "openfast"
                else f"on a foundation of {base}"
                if base
                else "clamped at its base"
            )
        }
    text = "rigid"
    if modes and modes.names:
        first = zip(modes.names[:2], modes.damping_ratio, strict=False)
        damping = " and ".join(f"{100 * ratio:.2g} % in {name}" for name, ratio in first)
        text = f"{plural(len(modes.names), 'mode')}, with a damping of {damping}"
    return {"Blade": f"{nodes} nodes, {text}", **rows}


def _turbulence(plan: LoadsPlan) -> str:
    output = plan.study.output
    if not output.ambient:
        return "none"
    if isinstance(given := output.ambient, Turbulence):
        strength = (
            f"class {given.turbulence_class}"
            if given.turbulence_class
            else f"{100 * (given.intensity or 0):g} %"
        )
        return f"Mann's, {strength}; {_gusts(output.gusts)}"
    files = given if isinstance(given, tuple) else given.boxes
    return f"{', '.join(files)}; {_gusts(output.gusts)}"


def _gusts(mode: str) -> str:
    return "the wake follows its gusts" if mode == "follow" else "the wake is added to it"


def _cases(plan: LoadsPlan, design: Design) -> Table:
    rows = []
    for dlc in design.cases:
        cases: list[LoadCase] = [case for case in plan.cases.values() if case.dlc == dlc]
        last, intensity = cases[-1], sorted({round(100 * c.sigma_u / c.speed) for c in cases})
        rotor = {"free": "idles freely", 0: "locked"}.get(last.rpm, f"{last.rpm} rpm")
        rows.append(
            [
                dlc,
                _some([case.speed for case in cases]),
                _some(intensity, 1),
                f"{last.profile.shear_exponent:g}",
                _some(last.yaw),
                _some(last.pitch)
                + (f", others {last.other_pitch:g}" if last.other_pitch is not None else ""),
                rotor + f" at {_some(last.azimuth, 2)}°" * (last.rpm == 0),
                f"{safety_factor(design, dlc):g}",
                f"{sum(case.count for case in cases):,}",
            ]
        )
    header = [
        "DLC",
        "Wind (m/s)",
        "Turbulence (%)",
        "Shear",
        "Yaw (°)",
        "Pitch (°)",
        "Rotor",
        "Factor",
        "Conditions",
    ]
    return Table(
        f"The design load cases. With all seeds and winds they are {plan.count:,} records.",
        header,
        rows,
    )


def _some(values: Sequence[float], most: int = 3) -> str:
    if len(values) > most:
        return f"{values[0]:g} to {values[-1]:g}".replace("-", "−")
    return ", ".join(f"{value:g}" for value in values).replace("-", "−")
