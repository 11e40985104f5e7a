"""A blade's root moments in one pose, in any of the winds that a user may have."""

import os
from pathlib import Path

import numpy as np
import xarray as xr

from towerwake.ambient.field import Ambient
from towerwake.ambient.files import open_bts
from towerwake.base.arrays import Array
from towerwake.base.progress import log
from towerwake.config import Pose, Sampling
from towerwake.config.load import checked
from towerwake.config.loads import CHANNELS, BladeSettings
from towerwake.config.output import GustMode
from towerwake.errors import ConfigError
from towerwake.loads.blade_model import BladeModel, blade_model
from towerwake.loads.cautions import cautions
from towerwake.loads.placing import check_clearance, check_within, swept_nodes
from towerwake.loads.response import Response, blade_response
from towerwake.loads.time_axis import LONGEST_STEP, TimeAxis, repeats_after
from towerwake.loads.wake import node_paths, realisation_for
from towerwake.model.tower import TowerModel
from towerwake.turbine.load import load_turbine
from towerwake.turbine.rotor import Turbine


def blade_loads(
    turbine: Turbine | str | os.PathLike[str],
    wind: TowerModel | str | os.PathLike[str] | float,
    yaw: float = 180.0,
    pitch: float = 90.0,
    azimuth: float = 180.0,
    flexible: bool = True,
    *,
    rpm: float = 0.0,
    gravity: bool | None = None,
    damping: float | None = None,
    air_density: float | None = None,
    duration: float | None = None,
    dt: float | None = None,
    seed: int = 0,
    index: int = 0,
    ambient: Ambient | str | os.PathLike[str] | None = None,
    gusts: GustMode = "follow",
    shear_exponent: float = 0.0,
) -> xr.Dataset:
    """The root moments of a parked or idling blade, by strip theory without induction.

    With the wind (vx, vy) across a section, less the section's own velocity::

        φ = atan2(vx, vy),  α = φ − twist,  p = ½ρ·c·(vx² + vy²)
        fx = p·(Cl·cos φ + Cd·sin φ),  fy = −p·(Cl·sin φ − Cd·cos φ)
        flap = ∫ r·(fx − m·ẍ) dr,  edge = −∫ r·(fy − m·ÿ) dr

    The blade has settled into its motion when the record starts.

    Parameters
    ----------
    turbine : Turbine, str or path
        A turbine, or what `load_turbine` takes.
    wind : TowerModel, path or float
        A model, whose wind is sampled at the blade's nodes; a `.bts` file, read as InflowWind
        reads it; or a steady speed U at hub height in m/s, with no tower.
    yaw : float, optional
        The nacelle's turn from facing the wind, degrees. At 180 an upwind rotor is in the wake.
    pitch : float, optional
        Degrees. At 90 the blade is feathered.
    azimuth : float, optional
        Degrees from upright. At 180 the blade hangs down. An idling blade starts there.
    flexible : bool, optional
        Let the blade bend in its first modes. A rigid blade needs no structural data.
    rpm : float, optional
        The rotor's idling speed Ω, revolutions a minute. At 0 it is parked.
    gravity : bool, optional
        Include the blade's weight and centrifugal force. Default: only when it idles.
    damping : float, optional
        Structural damping ζ of every mode, as a fraction of critical. Default: the turbine's.
    air_density : float, optional
        ρ in kg/m³. Default: the turbine's.
    duration : float, optional
        Length of the record, s. Default: 600, or the length of a `.bts` file.
    dt : float, optional
        Time step of the record, s. Default: one that keeps the wind's frequencies.
    seed, index : int, optional
        With a model, they pick the realisation, as in `realise`.
    ambient : Ambient or path, optional
        With a model, the turbulent wind that meets the tower, or its `.bts` file.
    gusts : {"follow", "add"}, optional
        Whether the wake follows the gusts of `ambient`, or is only added to it.
    shear_exponent : float, optional
        With a steady speed, α in U·(z / hub height)^α.

    Returns
    -------
    xarray.Dataset
        `flap(time)` and `edge(time)` in N·m, which are ElastoDyn's RootMyb1 and RootMxb1;
        `tip_flap(time)` and `tip_edge(time)` in m; and each mode's `frequency(mode)` in Hz and
        `damping(mode)`, structural and aerodynamic together. If any damping is negative, the
        attribute `unstable` is 1 and a warning is logged: the moments are then no wake load.

    Examples
    --------
    >>> from towerwake import blade_loads
    >>> loads = blade_loads("IEA-15-240-RWT", 30.0, yaw=0, pitch=0, flexible=False, duration=1)
    >>> round(float(loads.flap.mean()) / 1e6)  # MN·m on a blade that stands flat to the wind
    17
    """
    pose = checked(Pose, yaw=yaw, pitch=pitch, azimuth=azimuth)
    settings = checked(
        BladeSettings,
        flexible=flexible,
        rpm=rpm,
        gravity=gravity,
        damping=damping,
        air_density=air_density,
    )
    blade = blade_model(load_turbine(turbine), settings)
    sampling = checked(Sampling, dt=dt, **({} if duration is None else {"duration": duration}))
    if ambient is not None and not isinstance(wind, TowerModel):
        raise ConfigError("ambient: goes with a model. Without a tower, give its file as `wind`")
    if shear_exponent and isinstance(wind, TowerModel | str | os.PathLike):
        raise ConfigError("shear_exponent: goes with a steady speed. Other winds have their own")

    if isinstance(wind, TowerModel):
        if isinstance(ambient, str | os.PathLike):
            ambient = open_bts(Path(ambient))
        drawn = realisation_for(blade.turbine, wind, sampling, seed, index, ambient, gusts)
        axis, ((_, response),) = drawn.axis, drawn.responses(blade, [pose])
    else:
        check_clearance(blade.turbine, pose, rpm > 0, blade.turbine.tower)
        if isinstance(wind, str | os.PathLike):
            axis, at_nodes = _file_wind(blade, pose, open_bts(Path(wind)), duration, dt)
        else:
            axis, at_nodes = _steady_wind(blade, pose, wind, shear_exponent, sampling)
        response = blade_response(blade, pose, at_nodes, axis)
    for caution in cautions(blade, pose, response):
        log.warning("%s", caution)
    return _dataset(blade, pose, axis, response)


def _file_wind(
    blade: BladeModel, pose: Pose, file: Ambient, duration: float | None, dt: float | None
) -> tuple[TimeAxis, Array]:
    """By default two samples to each of the file's steps, so that its kinks are followed."""
    nodes, frame = swept_nodes(blade.turbine, pose, bool(blade.spin)), file.frame
    check_within(frame, file.source, pose, nodes)
    dt = dt or frame.dt / max(2, np.ceil(frame.dt / LONGEST_STEP))
    # A file that is not periodic ends when the node furthest upwind has read its last plane.
    length = frame.duration - frame.dt - frame.lead + min(nodes[..., 0].min(), 0) / frame.speed
    if not frame.periodic and (duration or 4 * dt) > length + dt:
        raise ConfigError(f"{file.source}: is not periodic, and holds only {length:g} s of wind")
    steps = max(round((duration or file.period or length) / dt), 4)
    axis = TimeAxis(float(dt), steps, repeats_after(file, steps * dt))
    return axis, file.at(node_paths(blade, pose, axis), axis.time)


def _steady_wind(
    blade: BladeModel, pose: Pose, speed: float, shear_exponent: float, sampling: Sampling
) -> tuple[TimeAxis, Array]:
    if not isinstance(speed, int | float | np.number) or not 0 <= speed < np.inf:
        raise ConfigError(
            "wind: should be a TowerModel, the path of a .bts file, or a speed of 0 or more in "
            f"m/s (got {speed!r:.40})"
        )
    dt = sampling.dt or min(LONGEST_STEP, sampling.duration / 4)
    axis = TimeAxis(dt, round(sampling.duration / dt))
    height = np.atleast_2d(node_paths(blade, pose, axis)[..., 2]) / blade.turbine.hub_height
    return axis, height[..., None] ** shear_exponent * [speed, 0, 0]


def _dataset(blade: BladeModel, pose: Pose, axis: TimeAxis, response: Response) -> xr.Dataset:
    data = {}
    for name, moment, tip in zip(CHANNELS, response.moments, response.tip, strict=True):
        data[name] = ("time", moment, {"units": "N m", "long_name": f"{name}wise root moment"})
        data[f"tip_{name}"] = ("time", tip, {"units": "m", "long_name": f"{name}wise deflection"})
    frequency = blade.modes.frequency if blade.modes else np.zeros(0)
    data["frequency"] = ("mode", frequency, {"units": "Hz"})
    data["damping"] = ("mode", response.damping, {"units": "1"})
    return xr.Dataset(
        data,
        {"time": ("time", axis.time, {"units": "s"}), "mode": np.array(blade.mode_names, str)},
        {"turbine": blade.turbine.name, **pose.model_dump(), "unstable": int(response.is_unstable)},
    )
