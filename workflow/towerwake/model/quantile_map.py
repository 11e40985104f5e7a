"""The marginal map Q, which is held at QUANTILE_SCORES and is straight between and beyond them.

Q(s) = Qⱼ + (Qⱼ₊₁ − Qⱼ)·(s − sⱼ)/(sⱼ₊₁ − sⱼ)
"""

import numpy as np

from towerwake.base.arrays import Array
from towerwake.base.compiled import compiled
from towerwake.model.fields import QUANTILE_SCORES

FIRST, PER_STEP = (
    np.float32(QUANTILE_SCORES[0]),
    np.float32(1 / (QUANTILE_SCORES[1] - QUANTILE_SCORES[0])),
)
LAST_SEGMENT = np.float32(len(QUANTILE_SCORES) - 2)


@compiled
def segment(standard: np.float32) -> tuple[np.uint32, np.float32]:
    """j, and (s − sⱼ)/(sⱼ₊₁ − sⱼ)."""
    position = (standard - FIRST) * PER_STEP
    node = np.uint32(min(position, LAST_SEGMENT) if position > 0 else np.float32(0))
    return node, position - np.float32(node)


def apply_tables(standard: Array, tables: Array) -> Array:
    """Map each row of (row, sample) float32 s through its (row, node) table, in place if it can."""
    values = np.ascontiguousarray(standard, np.float32)
    _map_rows(values, np.ascontiguousarray(tables, np.float32))
    return values


@compiled
def _map_rows(values: Array, tables: Array) -> None:
    for row in range(len(values)):
        series, table = values[row], tables[row].copy()
        for sample in range(len(series)):
            node, share = segment(series[sample])
            series[sample] = table[node] + share * (table[node + np.uint32(1)] - table[node])
