TARGETS += [PATHS.report("index.html")]


rule report:
    input:
        REPORTED,
        REALISATIONS,
        [PATHS.pod(case.name) for case in STUDY.cases if case.slices],
    output:
        PATHS.report("index.html"),
        PATHS.report("metrics.json"),
    log:
        PATHS.log("report"),
    conda:
        "../envs/conda.yaml"
    params:
        settings=lambda w: settings(
            "report", config=STUDY.model_dump(mode="json", exclude={"dask"})
        ),
    shell:
        command("report")
