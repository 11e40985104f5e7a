# Solver `blade`: a job for each wind speed and realisation.
BLADE_SETTINGS = {
    "turbine": STUDY.turbine,
    "loads": STUDY.loads.model_dump(mode="json", exclude={"lifetime", "openfast"}),
    "output": STUDY.output.model_dump(include={"duration", "dt"}),
    "gusts": STUDY.output.gusts if STUDY.output.ambient else "follow",
    "seed": STUDY.seed,
}
BLADE_NODES = STUDY.loads.nodes or len(PLAN.turbine.blade.nodes)
BLADE_COST = lambda wildcards: COSTS.blade_loads(BLADE_NODES)
CHECKS.needs["blade_loads"] = lambda: Need(
    COSTS.certain.blade_loads(BLADE_NODES).megabytes,
    8 * COSTS.steps * next(iter(PLAN.cases.values())).count / 2**20,
    "`output.duration` or the number of poses",
)


rule blade_loads:
    input:
        model=PATHS.model("{speed}"),
        ambient=ambient_inputs,
    output:
        directory(PATHS.loads("{speed}", "{number}")),
    log:
        PATHS.log("loads/u{speed}/r{number}"),
    group:
        "loads" if LANE and BLADE_COST(None).seconds < LONGEST_GROUPED else None
    conda:
        "../envs/conda.yaml"
    resources:
        mem_mb=same_for_all_jobs(memory(BLADE_COST)),
        runtime=same_for_all_jobs(runtime(BLADE_COST)),
        lanes=LANE,
    params:
        settings=lambda w: settings(
            "blade_loads", index=w.number, ambient=ambient_plan(w), **BLADE_SETTINGS
        ),
    shell:
        command("blade_loads", "model")


rule loads:
    input:
        [path for key in PLAN.batch_keys() for path in PLAN.stores(*key)],
    output:
        PATHS.loads_summary,
    log:
        PATHS.log("loads/summary"),
    conda:
        "../envs/conda.yaml"
    resources:
        mem_mb=memory(COSTS.loads),
        runtime=runtime(COSTS.loads),
    params:
        settings=settings(
            "loads",
            results=STUDY.results,
            speeds=list(STUDY.speeds),
            realisations=STUDY.output.realisations,
        ),
    shell:
        command("loads")
