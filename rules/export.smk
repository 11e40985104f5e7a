from towerwake.ambient.plan import check_ambient_files
from towerwake.export.names import (
    BOX_INFLOW,
    BTS_INFLOW,
    DECKS,
    SUFFIXES,
    VTK_FOLDER,
    hawc2_endings,
)
from towerwake.turbine.load import load_turbine

if STUDY.output.ambient:
    CHECKS.add(check_ambient_files, STUDY)

EXPORT_FILES = {  # the script reads the format from the first file's ending
    "bts": [exported(".bts"), exported(BTS_INFLOW)],
    "hawc2": [exported(ending) for ending in hawc2_endings(STUDY.output.hawc2)],
    "netcdf": [exported(".nc")],
    "vtk": [exported(".pvd"), directory(exported(VTK_FOLDER))],
}
EXPORT_OPTIONS = {"hawc2": {"hawc2": STUDY.output.hawc2}, "vtk": {"vtk": STUDY.output.vtk}}
EXPORTED_TURBINE = load_turbine(STUDY.turbine) if STUDY.turbine and STUDY.output.formats else None
DECK_FILES = {  # for each format that InflowWind reads, if the turbine is an OpenFAST deck
    name: [exported(ending) for ending in endings]
    for name, endings in DECKS.items()
    if EXPORTED_TURBINE and EXPORTED_TURBINE.deck
    if name == "bts" or BOX_INFLOW in hawc2_endings(STUDY.output.hawc2)
}
EXPORTS = [
    path
    for name in STUDY.output.formats
    for file in EXPORT_FILES[name] + DECK_FILES.get(name, [])
    for path in each_realisation(file)
]
TARGETS += EXPORTS
if EXPORTS:
    CHECKS.add(announce_missing_exports)


for format_name in SUFFIXES.values():

    rule:
        name:
            f"export_{format_name}"
        input:
            model=PATHS.model("{speed}"),
            ambient=ambient_inputs,
        output:
            EXPORT_FILES[format_name],
        log:
            PATHS.log(f"export/u{{speed}}/r{{number}}_{format_name}"),
        group:
            group_of("realise")
        conda:
            "../envs/conda.yaml"
        resources:
            mem_mb=same_for_all_jobs(memory(COSTS.export)),
            runtime=same_for_all_jobs(runtime(COSTS.export)),
            lanes=LANE,
        params:
            settings=lambda w, name=format_name: export_settings(w, **EXPORT_OPTIONS.get(name, {})),
        shell:
            command("export", "model")


for format_name in DECK_FILES:

    rule:
        name:
            f"deck_{format_name}"
        input:
            wind=EXPORT_FILES[format_name][0],
        output:
            DECK_FILES[format_name],
        log:
            PATHS.log(f"deck/u{{speed}}/r{{number}}_{format_name}"),
        group:
            group_of("realise")
        conda:
            "../envs/conda.yaml"
        resources:
            mem_mb=same_for_all_jobs(memory(COSTS.export)),
            runtime=same_for_all_jobs(runtime(COSTS.deck)),
            lanes=LANE,
        params:
            settings=settings("deck", turbine=STUDY.turbine, pose=STUDY.output.pose),
        shell:
            command("deck", "wind")


rule exports:
    input:
        EXPORTS,
        KEPT_REALISATIONS if EXPORTS else [],
