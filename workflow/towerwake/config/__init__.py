"""The settings of a study, as pydantic models that refuse unknown keys."""

from towerwake.config.ambient import MannBoxes, Turbulence
from towerwake.config.base import label
from towerwake.config.cases import Case, Conditions, Slice
from towerwake.config.cluster import DaskSettings
from towerwake.config.design import CaseChanges, Design
from towerwake.config.load import load_config
from towerwake.config.loads import Foundation, Lifetime, Loads, Pose
from towerwake.config.model import (
    CorrelationSettings,
    PodSettings,
    StreamFunctionSettings,
    SynthesisSettings,
)
from towerwake.config.openfast import OpenfastSettings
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
from towerwake.config.site import Regime, Station, Sway, Tower, TowerSway, Wind, WindProfile

__all__ = [
    "Box",
    "Case",
    "CaseChanges",
    "Conditions",
    "Config",
    "CorrelationSettings",
    "CurtainPoint",
    "DaskSettings",
    "Design",
    "Flattened",
    "Foundation",
    "Hawc2Settings",
    "Lifetime",
    "Loads",
    "MannBoxes",
    "OpenfastSettings",
    "Output",
    "PodSettings",
    "Pose",
    "Range",
    "Reading",
    "Regime",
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
