# Solvers `turbine` and `openfast`. Ours runs all poses of a wind in one job, and OpenFAST one pose.
from towerwake.wiring.load_costs import LoadCosts


include: "batches.smk"


LOAD_COSTS = LoadCosts(PLAN, COSTS)
BATCH = "{dlc}", "{wind}", "{speed}", "{number}"
TABLES = [directory(path) if path.endswith(".zarr") else path for path in PLAN.tables]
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
