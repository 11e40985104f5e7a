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
    threads: 8
    params:
        settings=lambda w: settings("pod", pod=STUDY.pod),
    shell:
        command("pod", "snapshots")


rule project:
    input:
        snapshots=PATHS.snapshots("{case}", "{part}"),
        basis=PATHS.pod("{case}"),
    output:
        directory(PATHS.projection("{case}", "{part}")),
    log:
        PATHS.log("project/{case}/{part}"),
    conda:
        "../envs/conda.yaml"
    params:
        settings=lambda w: settings("project"),
    shell:
        command("project", "snapshots", "basis")
