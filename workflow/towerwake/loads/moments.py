"""The loads of one case, of a lone blade or of the whole turbine, in any wind that a user has."""

from collections.abc import Sequence
from typing import Any, Literal

import numpy as np
import xarray as xr

from towerwake.ambient.field import Ambient
from towerwake.base.progress import log
from towerwake.config import Pose
from towerwake.config.load import checked
from towerwake.config.loads import CHANNELS, SolverSettings
from towerwake.config.output import GustMode
from towerwake.errors import ConfigError
from towerwake.load_math.stability import Stability
from towerwake.loads.blade_model import blade_model
from towerwake.loads.cautions import model_limits
from towerwake.loads.lone_blade import blade_cautions, winds_at_nodes
from towerwake.loads.response import blade_response
from towerwake.loads.wind import StrPath, given_wind
from towerwake.model.tower import TowerModel
from towerwake.turbine.load import load_turbine
from towerwake.turbine.rotor import Turbine
from towerwake.turbine.state import RotorState


def blade_loads(
    turbine: Turbine | StrPath,
    wind: TowerModel | StrPath | float,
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
    ambient: Ambient | StrPath | None = None,
    gusts: GustMode = "follow",
    shear_exponent: float = 0.0,
    nodes: int | None = None,
    modes: int | None = None,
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
    nodes, modes : int, optional
        The blade's aerodynamic nodes, and the most modes. Default: the turbine's own, and 4.

    Returns
    -------
    xarray.Dataset
        `flap(time)` and `edge(time)` in N·m, which are ElastoDyn's RootMyb1 and RootMxb1;
        `tip_flap(time)` and `tip_edge(time)` in m; and each mode's `frequency(mode)` in Hz and
        `damping(mode)`, structural and aerodynamic together. If any damping is negative, or a
        vibration grows threefold in a gust or in a part of a turn, the attribute `unstable` is 1
        and a warning is logged: the moments are then no wake load.

    Examples
    --------
    >>> from towerwake import blade_loads
    >>> loads = blade_loads("IEA-15-240-RWT", 30.0, yaw=0, pitch=0, flexible=False, duration=1)
    >>> round(float(loads.flap.mean()) / 1e6)  # MN·m on a blade that stands flat to the wind
    17
    """
    pose = checked(Pose, yaw=yaw, pitch=pitch, azimuth=azimuth)
    options = {"damping": damping, "air_density": air_density, "nodes": nodes, "modes": modes}
    settings = checked(SolverSettings, flexible=flexible, rpm=rpm, gravity=gravity, **options)
    blade = blade_model(load_turbine(turbine), settings)
    record = duration, dt, (seed, index), ambient, gusts, shear_exponent
    drawn = given_wind(blade.turbine, wind, [pose], settings.idles, *record)
    ((_, at_nodes),) = winds_at_nodes(drawn, blade, [pose])
    response = blade_response(blade, pose, at_nodes, drawn.axis)
    for caution in blade_cautions(drawn, blade, pose, response):
        log.warning("%s", caution)
    data = {}
    for name, moment, tip in zip(CHANNELS, response.moments, response.tip, strict=True):
        data[name] = ("time", moment, {"units": "N m", "long_name": f"{name}wise root moment"})
        data[f"tip_{name}"] = ("time", tip, {"units": "m", "long_name": f"{name}wise deflection"})
    attributes = {"turbine": blade.turbine.name, **pose.model_dump()}
    loads = xr.Dataset(data, {"time": ("time", drawn.axis.time, {"units": "s"})}, attributes)
    loads = with_modes(loads, response.stability)
    if blade.modes:  # in still air, as for a turbine's `modes`
        loads["frequency"].data = blade.modes.frequency
    return loads


def turbine_loads(
    turbine: Turbine | StrPath,
    wind: TowerModel | StrPath | float,
    yaw: float = 180.0,
    pitch: float | Sequence[float] = 90.0,
    azimuth: float = 180.0,
    flexible: bool = True,
    *,
    rpm: float | Literal["free"] = 0.0,
    solver: Literal["turbine", "openfast"] = "turbine",
    duration: float | None = None,
    dt: float | None = None,
    seed: int = 0,
    index: int = 0,
    ambient: Ambient | StrPath | None = None,
    gusts: GustMode = "follow",
    shear_exponent: float = 0.0,
    **settings: Any,
) -> xr.Dataset:
    """The loads of a whole parked or idling turbine: blades, drivetrain and tower.

    Gravity acts. With an OpenFAST deck, the parts that bend are those that it switches on. For a
    seed and an index, both solvers meet the same wind.

    Parameters
    ----------
    turbine : Turbine, str or path
        A turbine, or what `load_turbine` takes. OpenFAST needs a deck.
    wind : TowerModel, path or float
        A model; a `.bts` file; or a steady speed U at hub height in m/s, with no wake.
    yaw, azimuth : float, optional
        Degrees, as for `blade_loads`. The azimuth is blade 1's at time 0. A free rotor starts
        there from rest, before the settling time.
    pitch : float or sequence of float, optional
        Degrees, for all blades or for each. At 90 a blade is feathered.
    flexible : bool, optional
        If false, nothing bends or twists.
    rpm : float or "free", optional
        The generator holds this speed, in revolutions of the rotor a minute, or lets it idle.
    solver : {"turbine", "openfast"}, optional
        Our own solver, or real OpenFAST.
    duration, dt : float, optional
        Length and time step of the record, s, as for `blade_loads`.
    seed, index : int, optional
        With a model, they pick the realisation.
    ambient : Ambient or path, optional
        With a model, the turbulent wind that meets the tower, or its `.bts` file.
    gusts : {"follow", "add"}, optional
        Whether the wake follows the gusts of `ambient`, or is only added to it.
    shear_exponent : float, optional
        With a steady speed, α in U·(z / hub height)^α.
    **settings
        Keys of the config's `loads`: `gravity`, `damping`, `tower_damping`, `foundation`,
        `air_density`, `nodes`, `modes`, `step`, `wake_spacing`, `settling`, `admittance` and
        `openfast`.

    Returns
    -------
    xarray.Dataset
        Channels over `time` with OpenFAST's names and signs, such as `RootMyb1` and `TwrBsMyt`, in
        N·m and m, but for `Azimuth` in degrees and `RotSpeed` in rpm. `frequency(mode)` in Hz and
        `damping(mode)` are those of the whole turbine in this wind. The attribute `unstable` is 1,
        and a warning is logged, if it vibrates by itself.

    Examples
    --------
    >>> from towerwake import turbine_loads
    >>> loads = turbine_loads("IEA-15-240-RWT", 40.0, yaw=0, rpm="free", duration=30)
    >>> round(float(loads.TwrBsMyt.mean()) / 1e6)  # MN m: the overhang outweighs the drag
    -23
    """
    from towerwake.loads.solvers import CaseRunner  # a lone blade need not wait for this import

    if solver not in ("turbine", "openfast"):
        raise ConfigError(f"solver: should be 'turbine' or 'openfast' (got {solver!r})")
    chosen = checked(SolverSettings, solver=solver, flexible=flexible, rpm=rpm, **settings)
    turbine = load_turbine(turbine)
    pitches = list(pitch) if isinstance(pitch, Sequence | np.ndarray) else [pitch] * turbine.blades
    if len(pitches) != turbine.blades:
        raise ConfigError(f"pitch: has {len(pitches)} angles, for {turbine.blades} blades")
    poses = [checked(Pose, yaw=yaw, pitch=each, azimuth=azimuth) for each in pitches]
    state = RotorState(
        poses[0].yaw, tuple(pose.pitch for pose in poses), poses[0].azimuth, chosen.rpm
    )
    record = duration, dt, (seed, index), ambient, gusts, shear_exponent
    result = CaseRunner(given_wind(turbine, wind, state.poses, state.turns, *record), chosen).run(
        state
    )
    for caution in (*model_limits(turbine, chosen), *result.cautions):
        log.warning("%s", caution)
    attributes = {"turbine": turbine.name, "solver": solver, **poses[0].model_dump()}
    return with_modes(result.channels.assign_attrs(attributes), result.stability)


def with_modes(loads: xr.Dataset, stability: Stability) -> xr.Dataset:
    """The loads with each mode's frequency and damping, and the attributes of instability."""
    modes = {
        "frequency": ("mode", stability.frequency, {"units": "Hz"}),
        "damping": ("mode", stability.damping, {"units": "1"}),
    }
    loads = loads.assign(modes).assign_coords(mode=np.array(stability.names, str))
    return loads.assign_attrs(unstable=int(stability.is_unstable), growth=stability.growth)
