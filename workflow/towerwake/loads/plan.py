"""What the loads of a study need before any job runs. The Snakefile imports this: keep it light."""

from towerwake.ambient.plan import ambient_plans, frame_of
from towerwake.base.progress import log
from towerwake.config import Config, Loads
from towerwake.loads.placing import check_poses
from towerwake.turbine.rotor import Turbine


def check_loads(study: Config, loads: Loads, turbine: Turbine) -> None:
    """Refuse all that the config, the turbine and the ambient's headers show to be wrong."""
    if loads.flexible or loads.has_weight:
        log.debug("the blade's modes: %r", turbine.modes)  # an error if there are none
    plans = [plan for speed in study.speeds.values() for plan in ambient_plans(study, speed)]
    frames = {frame_of(plan): plan.files[0] for plan in plans if plan.files}
    check_poses(turbine, loads.poses, loads.idles, study.tower, frames)
