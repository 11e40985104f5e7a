from towerwake.loads.plan import LoadsPlan
from towerwake.wiring.checks import Need, warn
from towerwake.wiring.costs import LONGEST_GROUPED

if STUDY.loads:
    with refusing(workflow):
        PLAN = LoadsPlan(STUDY, load_turbine(STUDY.turbine))
    CHECKS.add(PLAN.check)
    CHECKS.add(warn, *PLAN.warnings)
    TARGETS += [PATHS.loads_summary]
    REPORTED += [PATHS.loads_summary]

    include: "blade_loads.smk" if STUDY.loads.solver == "blade" else "turbine_loads.smk"
