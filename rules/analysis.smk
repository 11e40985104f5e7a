ANALYSES = {analysis.name: analysis for analysis in STUDY.analyses}
TARGETS += [PATHS.analysis(name) for name in ANALYSES]
REPORTED += [PATHS.analysis(name) for name in ANALYSES]


rule analyse:
    input:
        snapshots=analysed_snapshots,
    output:
        directory(PATHS.analysis("{name}")),
    log:
        PATHS.log("analyse/{name}"),
    conda:
        "../envs/conda.yaml"
    threads: threads_for(COSTS.analyse)
    resources:
        mem_mb=memory(COSTS.analyse),
        runtime=runtime(COSTS.analyse),
    params:
        settings=analysis_settings,
    shell:
        command("analyse", "snapshots")
