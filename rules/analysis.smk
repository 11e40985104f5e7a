ANALYSES = {analysis.name: analysis for analysis in STUDY.analyses}
TARGETS += [PATHS.analysis(name) for name in ANALYSES]
REPORTED += [PATHS.analysis(name) for name in ANALYSES]


def analysed_snapshots(wildcards):
    analysis = ANALYSES[wildcards.name]
    parts = analysis.parts(STUDY.case(analysis.case))
    return [PATHS.snapshots(analysis.case, part) for part in parts]


rule analyse:
    input:
        snapshots=analysed_snapshots,
    output:
        directory(PATHS.analysis("{name}")),
    log:
        PATHS.log("analyse/{name}"),
    conda:
        "../envs/conda.yaml"
    params:
        settings=lambda w: settings(
            "analyse", analysis=ANALYSES[w.name], case=identity(ANALYSES[w.name].case)
        ),
    shell:
        command("analyse", "snapshots")
