from towerwake.config import Sampling

TARGETS += [PATHS.report("index.html")]

DECOMPOSED = [case.name for case in STUDY.cases if case.slices]
VALIDATED = [case.name for case in STUDY.tower_cases]

# The page learns the other settings from its stores, and shows nothing of the exports.
PAGE_SETTINGS = {
    **STUDY.model_dump(mode="json", exclude={"pod", "correlation", "synthesis", "dask"}),
    "output": STUDY.output.model_dump(
        mode="json", include={*Sampling.model_fields, "realisations"}
    ),
}
REPORT_COST = lambda wildcards: COSTS.report(wildcards, PLAN.count if STUDY.loads else 0)
SHOWN_AMBIENT = None  # the first at the highest wind speed
if STUDY.output.ambient and STUDY.speeds:
    SHOWN_AMBIENT = ambient_at(max(STUDY.speeds, key=STUDY.speeds.get))[0]
    PAGE_SETTINGS["output"]["gusts"] = STUDY.output.gusts


rule validate:
    input:
        snapshots=lambda w: snapshots_of(w.case),
        fit=PATHS.fit("{case}"),
    output:
        directory(PATHS.validation("{case}")),
    log:
        PATHS.log("validate/{case}"),
    conda:
        "../envs/conda.yaml"
    threads: threads_for(COSTS.validate)
    resources:
        mem_mb=memory(COSTS.validate),
        runtime=runtime(COSTS.validate),
    params:
        settings=lambda w: settings(
            "validate",
            seed=STUDY.seed,
            pod=STUDY.pod,
            correlation=STUDY.correlation,
            synthesis=STUDY.synthesis,
        ),
    shell:
        command("validate", "snapshots", "fit")


rule report:
    input:
        REPORTED,
        ambient=as_inputs(SHOWN_AMBIENT.files) if SHOWN_AMBIENT else [],
        bases=[PATHS.pod(name) for name in DECOMPOSED],
        projections=[path for name in DECOMPOSED for path in projections_of(name)],
        fits=[PATHS.fit(name) for name in VALIDATED],
        validations=[PATHS.validation(name) for name in VALIDATED],
        models=[PATHS.model(speed) for speed in STUDY.speeds],
    output:
        PATHS.report("index.html"),
        PATHS.report("metrics.json"),
    log:
        PATHS.log("report"),
    conda:
        "../envs/conda.yaml"
    resources:
        mem_mb=memory(REPORT_COST),
        runtime=runtime(REPORT_COST),
    params:
        settings=lambda w: settings(
            "report",
            turbine_files(STUDY.turbine) | wake_files(STUDY.wake),
            config=PAGE_SETTINGS,
            ambient=SHOWN_AMBIENT,
        ),
    shell:
        command("report")
