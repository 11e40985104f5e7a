"""Which cases the model of a wind speed is made from. The Snakefile imports this: keep it light."""

from towerwake.config import Case, Config


def source_cases(config: Config, speed: str) -> list[Case]:
    """The cases for the wind speed with the given label."""
    wanted = config.speeds[speed]
    return [min(config.tower_cases, key=lambda case: abs(case.wind_speed - wanted))]
