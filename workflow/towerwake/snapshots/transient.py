"""Whether a record starts before its flow has settled."""

import numpy as np

from towerwake.base.arrays import Array

FEWEST_SNAPSHOTS = 24
WINDOWS = 12  # statistics are averaged over this share of the record


def likely_transient(series: Array) -> int:
    """The snapshots to skip at the start of (time, signal) series, or 0 if they look stationary.

    The second half is taken as settled. The start is a transient if its running mean or its
    running energy lies far outside their range there, and lasts until both have come back.
    Signals count in proportion to their variance, so they should share a unit.
    """
    count = len(series)
    if count < FEWEST_SNAPSHOTS:
        return 0
    signals = np.asarray(series, dtype=float).reshape(count, -1)
    width, half = max(4, count // WINDOWS), count // 2
    signals = signals - signals[half:].mean(axis=0)
    drift = np.square(_running_mean(signals, width)).sum(axis=1)
    energy = _running_mean(np.square(signals).sum(axis=1), width)
    level = energy[half:].mean()
    most_drift = max(drift[half:].max(), 0.02 * level)
    low, high = min(energy[half:].min(), 0.95 * level), max(energy[half:].max(), 1.05 * level)
    # A wake whose energy wanders when settled must start further off to be called transient.
    margin = max(2.0, (high / low) ** 3) if low > 0 else 2.0
    far = (drift > max(6 * most_drift, 0.25 * level)) | (energy < low / margin)
    far |= energy > high * margin
    if not far[:width].any():
        return 0
    last_far = int(np.flatnonzero(far[:half])[-1])
    settled = (drift <= most_drift) & (energy >= low) & (energy <= high)
    return min(half, last_far + int(settled[last_far:].argmax()) + width // 2)


def _running_mean(values: Array, width: int) -> Array:
    """Row i is the mean of the rows i to i + width − 1."""
    total = np.cumsum(np.concatenate([np.zeros_like(values[:1]), values]), axis=0)
    return np.asarray((total[width:] - total[:-width]) / width)
