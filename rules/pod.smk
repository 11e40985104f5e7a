TARGETS += [PATHS.pod(case.name) for case in STUDY.cases if case.slices]


rule pod:
    input:
        snapshots=lambda w: snapshots_of(w.case),
    output:
        directory(PATHS.pod("{case}")),
    log:
        PATHS.log("pod/{case}"),
    conda:
        "../envs/conda.yaml"
    threads: threads_for(COSTS.pod)
    resources:
        mem_mb=memory(COSTS.pod),
        runtime=runtime(COSTS.pod),
    params:
        settings=lambda w: settings("pod", pod=STUDY.pod, ratios=ratios_of(w.case)),
        dask=dask_settings,
    shell:
        command("pod", "snapshots") + " --dask {params.dask:q}"


rule project:
    input:
        snapshots=PATHS.snapshots("{case}", "{part}"),
        basis=PATHS.pod("{case}"),
    output:
        directory(PATHS.projection("{case}", "{part}")),
    log:
        PATHS.log("project/{case}/{part}"),
    group:
        group_of("project")
    conda:
        "../envs/conda.yaml"
    resources:
        mem_mb=memory(COSTS.project),
        runtime=runtime(COSTS.project),
        lanes=LANE,
    params:
        settings=lambda w: settings("project", ratios=STUDY.case(w.case).ratios(w.part)),
    shell:
        command("project", "snapshots", "basis")
