rule ingest:
    input:
        lambda w: SOURCES[w.case, w.part],
    output:
        directory(PATHS.snapshots("{case}", "{part}")),
    log:
        PATHS.log("ingest/{case}/{part}"),
    conda:
        "../envs/conda.yaml"
    params:
        settings=ingest_settings,
    shell:
        command("ingest")
