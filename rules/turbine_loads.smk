# Solvers `turbine` and `openfast`. Ours runs all poses of a wind in one job, and OpenFAST one pose.
from towerwake.loads.load_cases import SWEEP
from towerwake.loads.plan import OWN, in_openfast
from towerwake.wiring.load_costs import LoadCosts

LOAD_COSTS = LoadCosts(PLAN, COSTS)
BATCH = "{dlc}", "{wind}", "{speed}", "{number}"
DESIGN = STUDY.loads.design
TABLES = [PATHS.loads_summary]
if DESIGN:
    TABLES += map(PATHS.loads_table, ["extremes.csv", "extreme_events.csv"])
if DESIGN and "6.4" in DESIGN.cases:
    TABLES += [PATHS.loads_table("lifetime.csv")]
    TABLES += [directory(PATHS.loads_table("lifetime_cycles.zarr"))]
TARGETS += TABLES[1:]
REPORTED += TABLES[1:]

CHECKS.add(lambda: print(f"towerwake: {LOAD_COSTS.summary()}", file=sys.stderr))
for rule_name in ("turbine_loads", "sweep_loads", "openfast_loads"):
    CHECKS.needs[rule_name] = lambda name=rule_name: LOAD_COSTS.need(
        "openfast" if name == "openfast_loads" else "turbine"
    )


wildcard_constraints:
    dlc=r"sweep|\d\.\d",
    wind="[^/]+",
    pose="yaw[^/]+",


def batch_of(wildcards, solver=None):
    dlc, wind, pose = (
        wildcards.get(*each) for each in (("dlc", SWEEP), ("wind", OWN), ("pose", ""))
    )
    with refusing(workflow):
        batch = PLAN.batch(dlc, wind, wildcards.speed, int(wildcards.number), pose)
    return in_openfast(batch) if solver == "openfast" else batch


def batch_settings(wildcards, solver=None):
    batch = batch_of(wildcards, solver)
    reads = wake_files(batch.wake) | wind_files(batch.ambient)
    return settings("turbine_loads", reads, turbine=STUDY.turbine, batch=batch)


def batch_fits(wildcards):
    return [] if batch_of(wildcards).wake else [PATHS.fit(case.name) for case in STUDY.tower_cases]


def stored_history(w):
    """The store that holds a history. If none does, the history is drawn again."""
    key = w.dlc, w.wind, w.speed, int(w.number)
    if not STUDY.loads.keep_histories:
        return []
    if STUDY.loads.solver == "openfast":
        return PATHS.openfast(*key, w.pose, ".zarr")
    return PLAN.stores(*key)


def table_settings(table):
    keys = {"results", "wake", "cases", "turbine", "wind", "loads"}
    config = STUDY.model_dump(mode="json", include=keys)
    config["output"] = {"realisations": STUDY.output.realisations}
    return settings("load_tables", table=table, turbine=STUDY.turbine, config=config)


def reruns_in_openfast(wildcards):
    from towerwake.loads.tables import openfast_reruns

    checkpoints.governing.get()
    return [path for _, _, path in openfast_reruns(PLAN)]


BATCH_COST = lambda w: LOAD_COSTS.batch(w.get("dlc", SWEEP), w.speed)
CASE_COST = lambda w: LOAD_COSTS.one_case(w.dlc, w.speed, STUDY.loads.solver)
OPENFAST_COST = lambda w: LOAD_COSTS.one_case(w.dlc, w.speed, "openfast")
TABLES_COST = lambda w: LOAD_COSTS.tables()


rule turbine_loads:
    input:
        fits=batch_fits,
    output:
        directory(PATHS.batch(*BATCH)),
    log:
        PATHS.log("loads/{dlc}/{wind}/u{speed}/r{number}"),
    group:
        "loads" if LANE and LOAD_COSTS.are_short else None
    conda:
        "../envs/conda.yaml"
    resources:
        mem_mb=memory(BATCH_COST),
        runtime=runtime(BATCH_COST),
        lanes=LANE,
    params:
        settings=lambda w: batch_settings(w),
    shell:
        command("turbine_loads", "fits")


use rule turbine_loads as sweep_loads with:
    output:
        directory(PATHS.loads("{speed}", "{number}")),
    log:
        PATHS.log("loads/u{speed}/r{number}"),


rule openfast_loads:
    input:
        fits=batch_fits,
    output:
        directory(PATHS.openfast(*BATCH, "{pose}", ".zarr")),
    log:
        PATHS.log("loads/openfast/{dlc}/{wind}/u{speed}/r{number}_{pose}"),
    conda:
        "../envs/conda.yaml"
    resources:
        mem_mb=memory(OPENFAST_COST),
        runtime=runtime(OPENFAST_COST),
    params:
        settings=lambda w: batch_settings(w, "openfast"),
    shell:
        command("turbine_loads", "fits")


rule history:
    input:
        fits=batch_fits,
        stored=stored_history,
    output:
        PATHS.history(*BATCH, "{pose}"),
    log:
        PATHS.log("loads/histories/{dlc}/{wind}/u{speed}/r{number}_{pose}"),
    conda:
        "../envs/conda.yaml"
    resources:
        mem_mb=memory(CASE_COST),
        runtime=runtime(CASE_COST),
    params:
        settings=lambda w: batch_settings(w),
    shell:
        command("turbine_loads", "fits", "stored")


rule histories:
    input:
        lambda w: [
            PATHS.history(*key, pose)
            for key in PLAN.batch_keys()
            for pose in PLAN.poses(key[0], key[2])
        ],


rule loads:
    input:
        [path for key in PLAN.batch_keys() for path in PLAN.stores(*key)],
    output:
        TABLES,
    log:
        PATHS.log("loads/summary"),
    conda:
        "../envs/conda.yaml"
    resources:
        mem_mb=memory(TABLES_COST),
        runtime=runtime(TABLES_COST),
    params:
        settings=lambda w: table_settings("tables"),
    shell:
        command("load_tables")


if STUDY.loads.rerun_in_openfast:
    TARGETS += [PATHS.loads_table("openfast.csv")]
    REPORTED += [PATHS.loads_table("openfast.csv")]

    checkpoint governing:
        input:
            PATHS.loads_table("extremes.csv"),
        output:
            PATHS.loads_table("governing.csv"),
        log:
            PATHS.log("loads/governing"),
        conda:
            "../envs/conda.yaml"
        resources:
            mem_mb=memory(TABLES_COST),
            runtime=runtime(TABLES_COST),
        params:
            settings=lambda w: table_settings("governing"),
        shell:
            command("load_tables")

    use rule loads as beside_openfast with:
        input:
            reruns_in_openfast,
            PATHS.loads_table("governing.csv"),
        output:
            PATHS.loads_table("openfast.csv"),
        log:
            PATHS.log("loads/openfast"),
        params:
            settings=lambda w: table_settings("openfast"),
