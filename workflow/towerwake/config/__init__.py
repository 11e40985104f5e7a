"""The settings of a study, as pydantic models that refuse unknown keys."""

from towerwake.config.base import label
from towerwake.config.cases import Box, Case, Conditions, Reading, Slice
from towerwake.config.cluster import DaskSettings
from towerwake.config.load import load_config
from towerwake.config.model import CorrelationSettings, PodSettings, SynthesisSettings
from towerwake.config.output import Output, Range, Sampling, axis_values
from towerwake.config.root import Config
from towerwake.config.site import Station, Tower, Wind, WindProfile

__all__ = [
    "Box",
    "Case",
    "Conditions",
    "Config",
    "CorrelationSettings",
    "DaskSettings",
    "Output",
    "PodSettings",
    "Range",
    "Reading",
    "Sampling",
    "Slice",
    "Station",
    "SynthesisSettings",
    "Tower",
    "Wind",
    "WindProfile",
    "axis_values",
    "label",
    "load_config",
]
