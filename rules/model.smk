from towerwake.config import Conditions
from towerwake.speeds.bracket import neighbours, sized_tower, source_cases
from towerwake.stores.wakes import wake_headers

NEIGHBOURS = neighbours(STUDY.tower_cases)
REPORTED += [PATHS.prediction(name) for name in NEIGHBOURS]
if STUDY.wake:
    CHECKS.add(wake_headers, STUDY.wake)


rule fit:
    input:
        snapshots=lambda w: snapshots_of(w.case),
        basis=PATHS.pod("{case}"),
        projections=lambda w: projections_of(w.case),
    output:
        directory(PATHS.fit("{case}")),
    log:
        PATHS.log("fit/{case}"),
    conda:
        "../envs/conda.yaml"
    resources:
        mem_mb=memory(COSTS.fit),
        runtime=runtime(COSTS.fit),
    params:
        settings=lambda w: settings(
            "fit",
            case=STUDY.case(w.case).model_dump(include=set(Conditions.model_fields)),
            ratios=ratios_of(w.case),
            correlation=STUDY.correlation,
            synthesis=STUDY.synthesis,
        ),
    shell:
        command("fit", "snapshots", "basis", "projections")


rule model:
    input:
        fits=lambda w: [PATHS.fit(case.name) for case in source_cases(STUDY, w.speed)],
    output:
        directory(PATHS.model("{speed}")),
    log:
        PATHS.log("model/u{speed}"),
    group:
        group_of("model")
    conda:
        "../envs/conda.yaml"
    resources:
        mem_mb=memory(COSTS.model),
        runtime=runtime(COSTS.model),
        lanes=LANE,
    params:
        settings=lambda w: settings(
            "model",
            wake_files(STUDY.wake),
            wake=STUDY.wake,
            speed=STUDY.speeds[w.speed],
            tower=sized_tower(STUDY.tower, STUDY.tower_cases, STUDY.speeds[w.speed]),
            wind=STUDY.wind.profile,
        ),
    shell:
        command("model", "fits")


if STUDY.tower_cases:

    rule pack_wake:
        input:
            fits=[PATHS.fit(case.name) for case in STUDY.tower_cases],
        output:
            str(Path(STUDY.results, "wake.zip")),
        log:
            PATHS.log("pack_wake"),
        conda:
            "../envs/conda.yaml"
        resources:
            mem_mb=memory(COSTS.model),
            runtime=runtime(COSTS.model),
        params:
            settings=lambda w: settings("pack_wake"),
        shell:
            command("pack_wake", "fits")


rule predict:
    input:
        fit=PATHS.fit("{case}"),
        snapshots=lambda w: snapshots_of(w.case),
        neighbours=lambda w: [PATHS.fit(case.name) for case in NEIGHBOURS[w.case]],
    output:
        directory(PATHS.prediction("{case}")),
    log:
        PATHS.log("predict/{case}"),
    conda:
        "../envs/conda.yaml"
    resources:
        mem_mb=memory(COSTS.predict),
        runtime=runtime(COSTS.predict),
    params:
        settings=lambda w: settings("predict", seed=STUDY.seed),
    shell:
        command("predict", "fit", "snapshots", "neighbours")
