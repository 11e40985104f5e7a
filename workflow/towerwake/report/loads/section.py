"""The report's sections on the loads: those of a sweep, or those of design load cases."""

from towerwake.config import Config
from towerwake.loads.plan import LoadsPlan
from towerwake.loads.pooled import read_sweep
from towerwake.report.loads.design import design_sections
from towerwake.report.loads.inputs import inputs_section
from towerwake.report.loads.resonance import resonance_section
from towerwake.report.loads.sweep import sweep_section
from towerwake.report.loads.trouble import trouble_section
from towerwake.report.parts import Section
from towerwake.stores.layout import Layout
from towerwake.turbine.load import load_turbine


def loads_sections(config: Config, layout: Layout) -> list[Section]:
    if not config.loads or not config.turbine:
        return []
    plan = LoadsPlan(config, load_turbine(config.turbine))
    sweep = read_sweep(layout.loads_summary, config.loads)
    answer = (
        design_sections(plan, sweep.summary)
        if config.loads.design
        else [sweep_section(plan, sweep)]
    )
    return [
        *answer,
        trouble_section(plan, sweep.summary),
        resonance_section(plan),
        inputs_section(plan),
    ]
