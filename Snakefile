# towerwake: snapshots in, independent three-dimensional wake realisations out.


include: "rules/common.smk"
include: "rules/inputs.smk"
include: "rules/snapshots.smk"
include: "rules/pod.smk"
include: "rules/model.smk"
include: "rules/realise.smk"
include: "rules/export.smk"
include: "rules/loads.smk"
include: "rules/analysis.smk"
include: "rules/report.smk"


rule all:
    default_target: True
    input:
        TARGETS,


rule realisations:
    input:
        REALISATIONS,


share_processes(workflow, "ingest")
share_processes(workflow, "project")
share_processes(workflow, "model")
share_processes(workflow, "realise", "export", "deck", "blade_loads")
