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


# A process that has run one of these scripts runs the next too. Dask's jobs need their own signals.
share_processes(
    workflow,
    *"ingest project fit model pack_wake validate predict analyse report".split(),
    *"realise export deck blade_loads loads turbine_loads load_tables".split(),
    *["pod"] * (STUDY.dask.cluster == "threads"),
)
