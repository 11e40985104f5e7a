from towerwake.loads.plan import check_loads
from towerwake.turbine.load import load_turbine
from towerwake.wiring.costs import LONGEST_GROUPED

if STUDY.loads:
    try:
        TURBINE = load_turbine(STUDY.turbine)
        if workflow.is_main_process:
            check_loads(STUDY, STUDY.loads, TURBINE)
    except TowerwakeError as error:
        sys.exit(f"towerwake ERROR: {error}")

    LOADS_SETTINGS = {
        "turbine": STUDY.turbine,
        "files": TURBINE.digest,
        "loads": STUDY.loads.model_dump(mode="json", exclude={"lifetime"}),
        "output": STUDY.output.model_dump(include={"duration", "dt"}),
        "gusts": STUDY.output.gusts if STUDY.output.ambient else "follow",
        "seed": STUDY.seed,
    }
    TARGETS += [PATHS.loads_summary]
    REPORTED += [PATHS.loads_summary]

    rule blade_loads:
        input:
            model=PATHS.model("{speed}"),
            ambient=ambient_inputs,
        output:
            directory(PATHS.loads("{speed}", "{number}")),
        log:
            PATHS.log("loads/u{speed}/r{number}"),
        group:
            "loads" if LANE and loads_cost(None).seconds < LONGEST_GROUPED else None
        conda:
            "../envs/conda.yaml"
        resources:
            mem_mb=same_for_all_jobs(memory(loads_cost)),
            runtime=same_for_all_jobs(runtime(loads_cost)),
            lanes=LANE,
        params:
            settings=loads_settings,
        shell:
            command("blade_loads", "model")

    rule loads:
        input:
            [
                PATHS.loads(speed, index)
                for speed in STUDY.speeds
                for index in range(STUDY.output.realisations)
            ],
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
