"""The settings of a study, as pydantic models that refuse unknown keys."""

from towerwake.config.ambient import MannBoxes, Turbulence
from towerwake.config.base import label
from towerwake.config.cases import Case, Conditions, Slice
from towerwake.config.cluster import DaskSettings
from towerwake.config.load import load_config
from towerwake.config.loads import Lifetime, Loads, Pose
from towerwake.config.model import (
    CorrelationSettings,
    PodSettings,
    StreamFunctionSettings,
    SynthesisSettings,
)
from towerwake.config.output import (
    CurtainPoint,
    Hawc2Settings,
    Output,
    Range,
    Sampling,
    VtkSettings,
    axis_values,
)
from towerwake.config.reading import Box, Flattened, Reading, Units
from towerwake.config.root import Config
from towerwake.config.site import Station, Sway, Tower, TowerSway, Wind, WindProfile

__all__ = [
    "Box",
    "Case",
    "Conditions",
    "Config",
    "CorrelationSettings",
    "CurtainPoint",
    "DaskSettings",
    "Flattened",
    "Hawc2Settings",
    "Lifetime",
    "Loads",
    "MannBoxes",
    "Output",
    "PodSettings",
    "Pose",
    "Range",
    "Reading",
    "Sampling",
    "Slice",
    "Station",
    "StreamFunctionSettings",
    "Sway",
    "SynthesisSettings",
    "Tower",
    "TowerSway",
    "Turbulence",
    "Units",
    "VtkSettings",
    "Wind",
    "WindProfile",
    "axis_values",
    "label",
    "load_config",
]
