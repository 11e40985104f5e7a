"""Checks of the values themselves, which hold whatever format they were read from."""

import re
from collections import Counter
from collections.abc import Callable
from itertools import combinations

import numpy as np

from towerwake.base.arrays import Array
from towerwake.base.progress import log
from towerwake.base.units import si_factor
from towerwake.config import Reading
from towerwake.errors import DataError
from towerwake.readers import Record
from towerwake.readers.guards import Remediable
from towerwake.readers.naming import FLAGS, is_derived, is_in_pixels, split_label

FILL_VALUES = re.compile(r"-99|-?(9{3,}0*|8{4,}|7{4,}|10{5,}|3276[78]|65535)")  # without the point
PROBES = 256  # points of each snapshot that show what is usual
OCTAVES, UNIT = 200, 160  # of speed, and the one that ends at 1 m/s
GAP, WIDE_GAP = 2, 5  # empty octaves between the flow and isolated values that warn, and stop
LEAST_FLOW = 0.75  # share of the values below such a gap


class Screen:
    """Takes fill values out of a record's snapshots, and watches for what is odd in the rest."""

    def __init__(self, record: Record, reading: Reading, wanted: Array) -> None:
        self.record, self.reading = record, reading
        unit = record.findings.units["velocity"] if record.findings else None
        self.scale = si_factor(unit or 1.0, "velocity") or 1.0
        self.wanted = slice(None) if wanted.all() else wanted
        self.fills = Counter[str]()
        self.octaves = np.zeros(OCTAVES, int)  # the values in each
        self.peaks = np.zeros(OCTAVES)  # m/s, the largest of each
        self.highest = (0.0, 0)  # m/s with its sign, and the snapshot
        self.twins = set(combinations(range(len(record.components)), 2))
        self.varied = np.zeros(len(record.components), bool)
        self.zeros = np.zeros(np.count_nonzero(wanted), int)  # how often each point stood still
        self.blank: list[int] = []
        self.count, self.energy = 0, 0.0

    @property
    def speed(self) -> float:
        """The root mean square, m/s."""
        return float(np.sqrt(self.energy / max(self.count, 1)))

    def cleaned(self, batch: Array) -> Array:
        """The (snapshot, component, point) batch with NaN for fill values and excessive speeds."""
        for component in range(batch.shape[1]):
            values = batch[:, component]
            for extreme in (np.fmin.reduce(values, None), np.fmax.reduce(values, None)):
                text = f"{extreme / self.scale:.6g}"
                plain = f"{float(text):.5f}".rstrip("0").replace(".", "")
                if abs(float(text)) > 9 and FILL_VALUES.fullmatch(plain):
                    hit = _isolated(batch, component, extreme)
                    self.fills[text] += int(hit.sum())
                    batch = np.where(hit[:, None], np.nan, batch)
        if self.reading.max_speed is not None:
            batch = np.where(np.abs(batch) > self.reading.max_speed, np.nan, batch)
        return batch

    def watch(self, batch: Array) -> None:
        """Take note of snapshots whose invalid vectors are NaN."""
        batch = batch[..., self.wanted]
        if batch.size:
            sample = np.abs(batch[..., :: max(1, batch.shape[2] // PROBES) | 1])
            self.twins = {
                (a, b) for a, b in self.twins if np.array_equal(sample[:, a], sample[:, b], True)
            }
            self.varied |= np.fmax.reduce(sample, (0, 2)) > np.fmin.reduce(sample, (0, 2))
            usual = sample.max(axis=1)
            usual = usual[usual > 0]
            if usual.size:
                self.energy += len(batch) * float(np.nansum(sample**2)) / usual.size
            self._count_speeds(batch, float(np.median(usual)) if usual.size else 0.0)
            if not batch[:, 0].all():
                still = np.asarray(~batch.any(axis=1))
                self.blank += (self.count + np.flatnonzero(still.all(axis=1))).tolist()
                moved = ~still.all(axis=1) & (self.count + np.arange(len(batch)) > 0)
                self.zeros += still[moved].sum(axis=0)  # a run may start from rest
        self.count += len(batch)

    def report(self, name: Callable[[int], str]) -> None:
        """Stop or warn. `name` names a snapshot."""
        source = self.record.source
        for text, count in (+self.fills).items():
            log.warning(
                "%s: %d vectors hold the fill value %s, so they are invalid", source, count, text
            )
        if self.blank:
            log.warning(
                "%s: is zero everywhere, as %d snapshots are in all",
                name(self.blank[0]),
                len(self.blank),
            )
        strays = int(self.zeros[2 * self.zeros < self.count - len(self.blank) - 1].sum())
        if strays > 1e-4 * self.count * len(self.zeros) and self.reading.mask_zeros is None:
            log.warning(
                "%s: %d vectors are exactly zero where the flow moves at other times; set "
                "`mask_zeros: true` if they mark invalid vectors",
                *(source, strays),
            )
        for a, b in sorted(self.twins) if self.record.findings else ():
            if self.varied[a]:
                first, second = "uvw"[a], "uvw"[b]
                raise DataError(
                    f"{source}: its {first} and {second} hold the same values; export them again, "
                    f"or set `names.{first}` and `names.{second}` to the right variables"
                )
        if self.reading.max_speed is None:
            self._report_isolated(name)

    def _count_speeds(self, batch: Array, median: float) -> None:
        """A histogram by octaves. Snapshots with no large value go into one of them whole."""
        ends = np.array([np.fmin.reduce(batch, (1, 2)), np.fmax.reduce(batch, (1, 2))])
        ends = np.nan_to_num(ends)
        end, row = np.unravel_index(np.abs(ends).argmax(), ends.shape)
        if (top := abs(float(ends[end, row]))) > abs(self.highest[0]):
            self.highest = float(ends[end, row]), self.count + int(row)
        speeds, each = np.array([top]), batch.size // batch.shape[1]
        if top > 2**GAP * median:
            speeds, each = np.abs(batch).max(axis=1).ravel(), 1
        speeds = speeds[speeds > 0]
        octave = np.clip(np.frexp(speeds)[1] + UNIT, 0, OCTAVES - 1)
        self.octaves += each * np.bincount(octave, minlength=OCTAVES)
        np.maximum.at(self.peaks, octave, speeds.astype(float))

    def _report_isolated(self, name: Callable[[int], str]) -> None:
        filled = np.flatnonzero(self.octaves)
        below = np.cumsum(self.octaves[filled])[:-1] / max(self.octaves.sum(), 1)
        gaps = np.flatnonzero((np.diff(filled) > GAP) & (below >= LEAST_FLOW))
        if not len(gaps):
            return
        flow, (value, number) = float(self.peaks[filled[gaps[0]]]), self.highest
        limit = float(f"{2 * flow:.2g}")
        message = (
            f"{name(number)}: holds {value:.6g} m/s, and {1 - below[gaps[0]]:.2%} of the record's "
            f"vectors lie far above the rest, which stays below {flow:.3g} m/s; set `max_speed: "
            f"{limit:g}` to take them as invalid"
        )
        if abs(value) > 2**WIDE_GAP * flow:
            raise Remediable(message, max_speed=limit)
        log.warning("%s", message)


def warn_of_means(record: Record, mean: Array) -> None:
    """A second u that was taken for v differs from the first only in its fluctuations."""
    for name, other in zip("vw", mean[1:], strict=False):
        if record.findings and np.linalg.norm(other - mean[0]) < 0.1 * np.linalg.norm(mean[0]):
            log.warning(
                "%s: its %s has the mean of u; unless the wind blows at 45°, set `names.%s`",
                *(record.source, name, name),
            )


def warn_of_flags(record: Record, reading: Reading) -> None:
    """Variables that are named as flags are, or hold only 0 and 1, and that nothing heeds."""
    if (found := record.findings) is None or {"valid", "masked"} & reading.names.keys():
        return
    used = {name for role, name in found.names.items() if role != "flagged"}
    for label in [label for label in found.variables if label not in used][:100]:
        values = found.peek(label)
        kinds = set() if values is None else set(np.unique(values)[:20].tolist())
        named = FLAGS.search(split_label(label)[0]) and 0 < len(kinds) < 20
        if label == found.names.get("flagged"):
            kept = np.count_nonzero(values) if values is not None else 0
            if kept > np.isnan(next(record.batches(range(1)))[0, 0]).sum():
                log.warning(
                    "%s: vectors that '%s' marks and OpenPIV has replaced are kept; set "
                    "`names.masked` to it to fill them anew",
                    *(record.source, label),
                )
        elif named or (len(kinds) > 1 and kinds <= {-1, 0, 1}):
            log.warning(
                "%s: '%s' looks like a flag, but is not used; set `names.valid` to it if it is "
                "positive on good vectors, or `names.masked` if it is 0 on them",
                *(record.source, label),
            )


def warn_of_names(record: Record, reading: Reading) -> None:
    """A variable that was taken in spite of a sign in its name, or beside one that is as likely."""
    if (found := record.findings) is None:
        return
    guessed = {role: name for role, name in found.names.items() if role not in reading.names}
    if signed := {role: name for role, name in guessed.items() if is_derived(name)}:
        log.warning(
            "%s: %s may be normalised, a fluctuation or a magnitude, but is taken as it is; set "
            "`units`, or `names.%s` to confirm or change it",
            *(record.source, ", ".join(signed.values()), next(iter(signed))),
        )
    rivals = {
        split_label(label)[0]: label
        for label in found.variables
        if label not in found.names.values() and not (is_derived(label) or is_in_pixels(label))
    }
    taken = [guessed[role] for role in "uv" if role in guessed]
    if len(others := [rivals[k] for k, _ in map(split_label, taken) if k in rivals]) == 2:
        log.warning(
            "%s: its velocity is taken from '%s' and '%s'; if it is in '%s' and '%s', set "
            "`names.u` and `names.v`",
            *(record.source, *taken, *others),
        )


def warn_of_indices(record: Record, reading: Reading) -> None:
    """Coordinates that count 0, 1, 2 along both axes may be the indices of a grid."""
    if (found := record.findings) is None or {"x", "y"} & reading.names.keys():
        return
    labels = [found.names[axis] for axis in "xy" if axis in found.names]
    if len(labels) < 2 or any(split_label(label)[1] for label in labels):
        return
    size = si_factor(found.units["length"] or 1.0, "length") or 1.0
    for values in map(np.unique, record.points.T[:2] / size):
        if not any(np.allclose(values, start + np.arange(len(values))) for start in (0, 1)):
            return
    unused = [label for label in found.variables if label not in found.names.values()]
    others = [label for label in unused if re.search("^[xy]|[xy]$", split_label(label)[0])]
    if others or reading.units.length is None:
        log.warning(
            "%s: '%s' and '%s' count the points as indices do; if they are no lengths, set %s",
            *(record.source, *labels),
            f"`names.x` and `names.y`, perhaps to {others[:2]}"
            if others
            else "`units.length` to the grid's step",
        )


def warn_of_step(record: Record, dt: float, speed: float) -> None:
    """A time step that was read from the files, beside the time that the flow takes to pass."""
    extent = np.ptp(record.points, axis=0)
    extent = extent[extent > 1e-3 * extent.max()]
    if not speed or not len(extent) or record.findings is None:
        return
    cell = (extent.prod() / len(record.points)) ** (1 / len(extent))
    if speed * dt * max(record.count, 30) < cell:
        finding = "would not cross one cell in the whole record"
    elif speed * dt > 3 * extent.max() and record.findings.units.get("time") is None:
        finding = "would pass all of its points several times in one step"
    else:
        return
    log.warning(
        "%s: with a step of %g s from %s, the flow %s; if those numbers are no seconds, set `dt` "
        "or `units.time`",
        *(record.source, dt, record.findings.clock, finding),
    )


def _isolated(batch: Array, component: int, extreme: float) -> Array:
    """(snapshot, point) where a value stands for no vector, as no flow would reach it."""
    values = batch[:, component]
    hit = values == extreme
    rest = values[~hit & np.isfinite(values)]
    span = max(np.ptp(rest), np.abs(rest).max()) if rest.size > hit.sum() else 0
    if span > 0 and not rest.min() - span <= extreme <= rest.max() + span:
        return np.asarray(hit)
    return np.asarray((np.abs(batch) == abs(extreme)).all(axis=1))
