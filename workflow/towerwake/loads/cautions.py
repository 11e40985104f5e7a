"""When a load case's numbers are not what they seem."""

from collections.abc import Mapping

import numpy as np
import xarray as xr

from towerwake.base.arrays import Array
from towerwake.config.loads import SolverSettings
from towerwake.load_math.stability import MOST_GROWTH, Stability
from towerwake.turbine.blade import Blade
from towerwake.turbine.rotor import Turbine
from towerwake.turbine.structure import MONOPILE

FEWEST_DECAYS = 2.0  # π·ζ·f·T, below which a periodic record's lines are too far apart for a mode
MOST_UNSETTLED = 0.25  # of a mode's variance
MOST_RINGING = 1.5  # OpenFAST's standard deviation of a root moment over that of our solver
FASTEST_IDLING = 3.0  # tip speed over wind speed, beyond which the rotor slows the wind


def cautions(
    where: str, blade: Blade, stability: Stability, tip: float, clearance: float
) -> list[str]:
    """`where` reads as "At yaw 10° the blade". `tip` and `clearance` are the worst values in m."""
    found = []
    if stability.is_unstable:
        how = f"has a negative damping of {100 * stability.damping.min():.2g} %"
        if stability.growth > MOST_GROWTH and stability.damping.min() >= 0:
            how = f"grows by a factor of {stability.growth:.2g} in a gust or in a part of the turn"
        found.append(
            f"{where} is unstable: mode {stability.least_damped} {how}. It vibrates by itself in "
            "stall, so these moments are no wake load, and steady polars cannot give their size."
        )
    else:
        found += blade.beyond_linear(tip)
    if clearance <= 0:
        found.append(
            f"{where} strikes the tower: a tip bends by up to {tip:.3g} m, which takes up its gap "
            f"to the tower's wall and {-clearance:.2g} m more."
        )
    return found


def short_period(stability: Stability, duration: float) -> list[str]:
    """A periodic wind has only the frequencies k/T, and a narrow resonance may fall between two."""
    decays = -stability.values.real * duration / 2
    if stability.is_unstable or not len(decays) or decays.min() >= FEWEST_DECAYS:
        return []
    mode, needed = stability.names[decays.argmin()], FEWEST_DECAYS / max(decays.min(), 1e-9)
    return [
        f"A periodic record of {duration:g} s is too short for mode {mode}, whose resonance is "
        "narrower than the spacing of its frequencies. The load depends on the duration's last "
        f"digits, in every seed alike. Use {duration * needed:.0f} s or more."
    ]


def unsettled(stability: Stability, settling: float, duration: float) -> list[str]:
    """A mode that starts from rest lacks exp(2·Re λ·t) of its variance at the time t."""
    if stability.is_unstable or not len(stability.names):
        return []
    rate = 2 * min(stability.values.real.max(), -1e-9)
    lacking = np.exp(rate * settling) * np.expm1(rate * duration) / (rate * duration)
    if lacking <= MOST_UNSETTLED:
        return []
    return [
        f"Mode {stability.names[stability.values.real.argmax()]} is so lightly damped that it "
        f"lacks {100 * lacking:.0f} % of its variance in a record of {duration:g} s after "
        f"{settling:g} s of settling. Lengthen the record or `settling`."
    ]


def negligible_moment(series: Mapping[str, Array]) -> float:
    """A thousandth of the largest root moment."""
    return 1e-3 * max(np.abs(series[name]).max() for name in series if name.startswith("RootM"))


def ringing(where: str, theirs: xr.Dataset, ours: Mapping[str, Array]) -> list[str]:
    """OpenFAST's blades start unbent, so their weight strikes them. Ours start at rest."""
    roots = [name for name in ours if name.startswith("RootM") and name in theirs]
    negligible = negligible_moment(ours)
    for name in roots:
        series, own = theirs[name].data, ours[name].std()
        early, late = (half.std() for half in np.array_split(series, 2))
        if series.std() > max(MOST_RINGING * own, negligible) and early > late:
            return [
                f"{where} still rings from OpenFAST's start with unbent blades. The standard "
                f"deviation of {name} falls from {early / 1e3:.3g} to {late / 1e3:.3g} kN·m over "
                f"the record, where the wind explains {own / 1e3:.3g}. Lengthen `settling`."
            ]
    return []


def model_limits(turbine: Turbine, settings: SolverSettings) -> list[str]:
    """What the turbine's files hold and our solver of the whole turbine leaves out."""
    if settings.solver != "turbine":
        return []
    return [each for each in turbine.omissions if not (settings.foundation and each == MONOPILE)]


def induction(where: str, tip_speed: float, wind_speed: float) -> list[str]:
    if tip_speed <= FASTEST_IDLING * wind_speed or not wind_speed:
        return []
    return [
        f"{where} turns with its tips at {tip_speed / wind_speed:.2g} times the wind speed. Such a "
        "rotor slows the wind, and the model has no induction, so the loads are too high."
    ]
