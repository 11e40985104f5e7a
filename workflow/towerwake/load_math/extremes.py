"""Extreme loads with the loads that act beside them, and cycles as range-mean matrices."""

import numpy as np

from towerwake.base.arrays import Array

EXTREMES = ("max", "min")
RANGE_BINS, MEAN_BINS = 32, 16


def events(series: Array, time: Array) -> Array:
    """(channel, extreme, 1 + channel) each extreme's time, and all (channel, time) loads then."""
    when = np.column_stack([series.argmax(axis=1), series.argmin(axis=1)])
    return np.vstack([time, series]).T[when]


def cycle_limits(cycles: Array) -> Array:
    """(3,) the largest range, and the least and the largest mean, of (cycle, 3) cycles."""
    if not len(cycles):
        return np.zeros(3)
    return np.array([cycles[:, 0].max(), cycles[:, 1].min(), cycles[:, 1].max()])


def cycle_matrix(cycles: Array, limits: Array) -> Array:
    """(range, mean) the counts in even bins between the `cycle_limits`."""
    shares = cycles[:, 0] / (limits[0] or 1), (cycles[:, 1] - limits[1]) / (np.ptp(limits[1:]) or 1)
    row, column = (
        np.clip(share * bins, 0, bins - 1).astype(int)
        for share, bins in zip(shares, (RANGE_BINS, MEAN_BINS), strict=True)
    )
    counts = np.bincount(row * MEAN_BINS + column, cycles[:, 2], RANGE_BINS * MEAN_BINS)
    return counts.reshape(RANGE_BINS, MEAN_BINS)


def bin_centres(limits: Array) -> tuple[Array, Array]:
    """The (range,) and the (mean,) centres of a `cycle_matrix`."""
    ranges, means = ((np.arange(bins) + 0.5) / bins for bins in (RANGE_BINS, MEAN_BINS))
    return limits[0] * ranges, limits[1] + (limits[2] - limits[1]) * means


def matrix_cycles(matrix: Array, limits: Array) -> Array:
    """(cycle, 3) the cycles of a `cycle_matrix`, each at the centre of its bin."""
    ranges, means = np.meshgrid(*bin_centres(limits), indexing="ij")
    return np.column_stack([ranges.ravel(), means.ravel(), matrix.ravel()])
