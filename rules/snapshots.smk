VOLUMES = [PATHS.snapshots(case.name, "volume") for case in STUDY.cases if case.volume]
TARGETS += VOLUMES
REPORTED += VOLUMES


rule ingest:
    input:
        ingest_inputs,
    output:
        directory(PATHS.snapshots("{case}", "{part}")),
    log:
        PATHS.log("ingest/{case}/{part}"),
    group:
        group_of("ingest")
    conda:
        "../envs/conda.yaml"
    threads: threads_for(COSTS.ingest)
    resources:
        mem_mb=memory(COSTS.ingest),
        runtime=runtime(COSTS.ingest),
        lanes=LANE,
    params:
        settings=ingest_settings,
    shell:
        command("ingest")
