# What the rules of turbine_loads.smk read, and their settings.
from towerwake.loads.load_cases import SWEEP
from towerwake.loads.plan import OWN, in_openfast


def batch_of(wildcards, solver=None):
    dlc, wind, pose = (
        wildcards.get(*each) for each in (("dlc", SWEEP), ("wind", OWN), ("pose", ""))
    )
    with refusing(workflow):
        batch = PLAN.batch(dlc, wind, wildcards.speed, int(wildcards.number), pose)
    return in_openfast(batch) if solver == "openfast" else batch


def batch_settings(wildcards, solver=None):
    batch = batch_of(wildcards, solver)
    reads = wake_files(batch.wake) | wind_files(batch.ambient)
    return settings("turbine_loads", reads, turbine=STUDY.turbine, batch=batch)


def batch_fits(wildcards):
    return [] if batch_of(wildcards).wake else [PATHS.fit(case.name) for case in STUDY.tower_cases]


def stored_history(w):
    """The store that holds a history. If none does, the history is drawn again."""
    key = w.dlc, w.wind, w.speed, int(w.number)
    if not STUDY.loads.keep_histories:
        return []
    if STUDY.loads.solver == "openfast":
        return PATHS.openfast(*key, w.pose, ".zarr")
    return PLAN.stores(*key)


def table_settings(table):
    keys = {"results", "wake", "cases", "turbine", "wind", "loads"}
    config = STUDY.model_dump(mode="json", include=keys)
    config["output"] = {"realisations": STUDY.output.realisations}
    return settings("load_tables", table=table, turbine=STUDY.turbine, config=config)


def reruns_in_openfast(wildcards):
    from towerwake.loads.tables import openfast_reruns

    checkpoints.governing.get()
    return [path for _, _, path in openfast_reruns(PLAN)]
