REALISATIONS = [
    PATHS.realisation(speed, index)
    for speed in STUDY.speeds
    for index in range(STUDY.output.realisations)
]
KEPT_REALISATIONS = REALISATIONS if STUDY.realises_grid and STUDY.output.keep_realisations else []
TARGETS += KEPT_REALISATIONS


rule realise:
    input:
        model=PATHS.model("{speed}"),
    output:
        directory(PATHS.realisation("{speed}", "{number}")),
    log:
        PATHS.log("realise/u{speed}/r{number}"),
    group:
        group_of("realise")
    conda:
        "../envs/conda.yaml"
    resources:
        mem_mb=same_for_all_jobs(memory(COSTS.realise)),
        runtime=same_for_all_jobs(runtime(COSTS.realise)),
        lanes=LANE,
    params:
        settings=settings(
            "realise", seed=STUDY.seed, index="{number}", output=STUDY.output.sampling
        ),
    shell:
        command("realise", "model")
