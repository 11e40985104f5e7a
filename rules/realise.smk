SAMPLING = STUDY.output.sampling.model_dump(mode="json")
REALISATIONS = [
    PATHS.realisation(speed, index)
    for speed in STUDY.speeds
    for index in range(STUDY.output.realisations)
]
TARGETS += REALISATIONS


rule realise:
    input:
        model=PATHS.model("{speed}"),
    output:
        directory(PATHS.realisation("{speed}", "{number}")),
    log:
        PATHS.log("realise/u{speed}/r{number}"),
    group:
        COSTS.group("realise")
    conda:
        "../envs/conda.yaml"
    resources:
        mem_mb=memory(COSTS.realise),
        runtime=runtime(COSTS.realise),
        lanes=1,
    params:
        settings=lambda w: settings(
            "realise", seed=STUDY.seed, index=int(w.number), output=SAMPLING
        ),
    shell:
        command("realise", "model")
