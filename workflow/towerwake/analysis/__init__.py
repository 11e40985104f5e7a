"""Modal analyses of any wake. docs/analyses.md tells which method answers which question.

Each method takes snapshots, in memory or in a store, or an array whose first axis is time. Its
keyword arguments are its keys in the config, and it returns a frozen dataclass.
"""

from towerwake.analysis.exponentials import Expansion
from towerwake.analysis.fields import as_snapshots
from towerwake.analysis.methods.dmd import Dmd, dmd
from towerwake.analysis.methods.entrainment import Entrainment, entrainment
from towerwake.analysis.methods.hodmd import Hodmd, hodmd
from towerwake.analysis.methods.permuted_pod import PermutedPod, permuted_pod
from towerwake.analysis.methods.phase_average import PhaseAverage, phase_average
from towerwake.analysis.methods.pod import Pod, pod
from towerwake.analysis.methods.sparse_dmd import SparseDmd, sparse_dmd
from towerwake.analysis.methods.spatial_growth import (
    SpatialGrowth,
    near_wake_length,
    spatial_growth,
)
from towerwake.analysis.methods.spod import Spod, spod
from towerwake.analysis.result import Result, open_analysis, save_analysis
from towerwake.analysis.run import analyse
from towerwake.analysis.views import select

__all__ = [
    "Dmd",
    "Entrainment",
    "Expansion",
    "Hodmd",
    "PermutedPod",
    "PhaseAverage",
    "Pod",
    "Result",
    "SparseDmd",
    "SpatialGrowth",
    "Spod",
    "analyse",
    "as_snapshots",
    "dmd",
    "entrainment",
    "hodmd",
    "near_wake_length",
    "open_analysis",
    "permuted_pod",
    "phase_average",
    "pod",
    "save_analysis",
    "select",
    "sparse_dmd",
    "spatial_growth",
    "spod",
]
