from towerwake.ambient.plan import check_ambient_files
from towerwake.export.names import BTS_INFLOW, SUFFIXES, VTK_FOLDER, hawc2_endings

if STUDY.output.ambient and workflow.is_main_process:
    try:
        check_ambient_files(STUDY)
    except TowerwakeError as error:
        sys.exit(f"towerwake ERROR: {error}")


EXPORT_FILES = {  # the first of each names the format to the script
    "bts": [exported(".bts"), exported(BTS_INFLOW)],
    "hawc2": [exported(ending) for ending in hawc2_endings(STUDY.output.hawc2)],
    "netcdf": [exported(".nc")],
    "vtk": [exported(".pvd"), directory(exported(VTK_FOLDER))],
}
EXPORT_OPTIONS = {"hawc2": {"hawc2": STUDY.output.hawc2}, "vtk": {"vtk": STUDY.output.vtk}}
EXPORTS = [
    str(file).replace("{speed}", speed).replace("{number}", f"{index:04d}")
    for name in STUDY.output.formats
    for file in EXPORT_FILES[name]
    for speed in STUDY.speeds
    for index in range(STUDY.output.realisations)
]
TARGETS += EXPORTS


for format_name in SUFFIXES.values():

    rule:
        name:
            f"export_{format_name}"
        input:
            realisation=PATHS.realisation("{speed}", "{number}"),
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
            mem_mb=alike(memory(COSTS.export)),
            runtime=alike(runtime(COSTS.export)),
            lanes=LANE,
        params:
            settings=lambda w, name=format_name: settings(
                "export", ambient=ambient_plan(w), **EXPORT_OPTIONS.get(name, {})
            ),
        shell:
            command("export", "realisation")


rule exports:
    input:
        EXPORTS,
