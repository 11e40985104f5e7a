# What a job reads, and the settings that take more than a line to gather.
from math import prod

from towerwake.ambient.plan import ambient_plans
from towerwake.export.notices import announce_exports
from towerwake.turbine.load import load_turbine


@cache
def turbine_files(source):
    return {f"turbine {source}": load_turbine(source).files} if source else {}


def wake_files(wake):
    return {f"wake {wake}": [wake_path(wake)]} if wake else {}


def wind_files(plans):
    """The files of an ambient wind's plan, or of a list of plans."""
    plans = plans if isinstance(plans, (list, tuple)) else [plans]
    return {f"ambient wind {plan.files[0]}": plan.files for plan in plans if plan and plan.files}


def snapshots_of(name):
    return [PATHS.snapshots(name, part) for part in STUDY.case(name).parts]


def projections_of(name):
    return [PATHS.projection(name, part) for part in STUDY.case(name).parts]


def identity(name):
    """What a case's model knows of it. Its files count through their snapshot stores."""
    case = STUDY.case(name)
    return {"name": name, "wind_speed": case.wind_speed, "diameter": case.diameter}


def ratios_of(name):
    """Each slice's own wind speed and diameter, over the case's."""
    case = STUDY.case(name)
    return [case.ratios(part) for part in case.parts]


def as_inputs(files):
    """Snakemake would expand a brace or an angle bracket. The settings track those files too."""
    return [file for file in map(str, files) if "{" not in file and "<" not in file]


def ingest_inputs(wildcards):
    return as_inputs(sources(wildcards.case, wildcards.part))


def ingest_settings(wildcards):
    case = STUDY.case(wildcards.case)
    z, path = case.parts[wildcards.part]
    record = {f"record {path}": sources(wildcards.case, wildcards.part)}
    return settings("ingest", record, path=path, z=z, reading=case.reading_of(wildcards.part))


def dask_settings(wildcards, resources):
    """Snakemake does not track a parameter that takes `resources`, so this one reruns nothing."""
    profile = {key: resources.get(f"slurm_{key}") for key in ("account", "partition")}
    return json.dumps({**profile, **STUDY.dask.model_dump(exclude_none=True)})


@cache
def ambient_at(speed):
    return ambient_plans(STUDY, STUDY.speeds[speed])


def ambient_plan(wildcards):
    """The plan from which a job gets its wind, by `open_ambient(AmbientPlan(**plan))`."""
    return ambient_at(wildcards.speed)[int(wildcards.number)] if STUDY.output.ambient else None


def ambient_inputs(wildcards):
    return as_inputs(ambient_plan(wildcards).files) if STUDY.output.ambient else []


def export_settings(wildcards, **options):
    output = STUDY.output
    return settings(
        "export",
        seed=STUDY.seed,
        index=wildcards.number,
        output=output.sampling,
        ambient=ambient_plan(wildcards),
        gusts=output.gusts if output.ambient else None,
        **options,
    )


def exported(ending):
    return PATHS.export("{speed}", "{number}", ending)


def analysed_snapshots(wildcards):
    analysis = ANALYSES[wildcards.name]
    parts = analysis.parts(STUDY.case(analysis.case))
    return [PATHS.snapshots(analysis.case, part) for part in parts]


def analysis_settings(wildcards):
    analysis = ANALYSES[wildcards.name]
    axes = STUDY.case(analysis.case).model_dump(include={"downwind", "vertical"})
    return settings("analyse", analysis=analysis, case=identity(analysis.case) | axes)


def each_realisation(file):
    """Each of its paths, with the wind speed."""
    return {
        str(file).replace("{speed}", name).replace("{number}", f"{index:04d}"): speed
        for name, speed in STUDY.speeds.items()
        for index in range(STUDY.output.realisations)
    }


def announce_missing_exports():
    firsts = {name: each_realisation(EXPORT_FILES[name][0]) for name in STUDY.output.formats}
    missing = {
        name: [speed for path, speed in paths.items() if not os.path.exists(path)]
        for name, paths in firsts.items()
    }
    announce_exports(STUDY, missing, prod(COSTS.grid))
