"""Threads, memory and time for each job, from the size of its problem.

Sizes come from the metadata of the stores that a job reads. Snakemake asks again just before it
submits a job, when those exist; until then they are guessed from the size of the input files.
"""

import json
from collections.abc import Callable, Mapping
from copy import copy
from dataclasses import dataclass
from functools import cached_property
from math import ceil, prod
from pathlib import Path
from typing import Any

from towerwake.ambient.plan import ambient_plans
from towerwake.config import Config, Loads, Turbulence
from towerwake.load_math.channels import all_channels
from towerwake.pod.plan import HELD_BYTES, plan
from towerwake.stores.layout import Layout
from towerwake.stores.wakes import wake_headers
from towerwake.wiring.checks import MB, Need

SNAKEMAKE_MB = 350  # a cluster job runs under two Snakemake processes
DASK_MB = 150  # a client and a scheduler
MARGIN = 1.3  # on memory
FLOPS = 1e10  # of one core; a tenth of what a current one does, so time limits are generous
BYTES_A_SECOND = 5e7
NUMBA_MB = 110  # with its compiled kernels
FINE_MODES = 36  # that a fit adds to the POD's, at most
LONGEST_GROUPED = 180  # estimated seconds

Wildcards = Any


@dataclass(frozen=True)
class Cost:
    megabytes: float
    seconds: float
    threads: int = 1


@dataclass(frozen=True)
class Matrix:
    """The size of a case's snapshot matrix."""

    rows: int
    times: int  # in each slice
    slices: int
    rank: int

    @property
    def values(self) -> int:
        return self.rows * self.times * self.slices


def memory(cost: Callable[[Wildcards], Cost]) -> Callable[[Wildcards, int], int]:
    """A rule's `mem_mb`, which doubles with each try."""
    return lambda wildcards, attempt: (
        ceil(SNAKEMAKE_MB + MARGIN * cost(wildcards).megabytes) << (attempt - 1)
    )


def runtime(cost: Callable[[Wildcards], Cost]) -> Callable[[Wildcards, int], int]:
    """A rule's `runtime` in minutes, which doubles with each try."""
    return lambda wildcards, attempt: (2 + ceil(cost(wildcards).seconds / 60)) << (attempt - 1)


def threads(cost: Callable[[Wildcards], Cost]) -> Callable[[Wildcards], int]:
    return lambda wildcards: cost(wildcards).threads


def _kept(values: int) -> int:
    """The bytes of a matrix that a POD holds between its passes."""
    return 4 * values if 4 * values <= HELD_BYTES else 0


def _shapes(header: Mapping[str, Any]) -> dict[str, list[int]]:
    """The shape of each array that a store's `zarr.json` lists."""
    arrays = (header.get("consolidated_metadata") or {}).get("metadata", {})
    return {name: array["shape"] for name, array in arrays.items() if "shape" in array}


class Costs:
    """One method for each rule. `wake` is the path of the config's `wake`, if it has one."""

    def __init__(
        self, config: Config, sources: Callable[[str, str], list[Path]], wake: Path | None = None
    ) -> None:
        self.config, self.sources, self.layout = config, sources, Layout(config.results)
        self.wake, self.guesses = wake, True
        self._shapes: dict[tuple[str, float], Mapping[str, list[int]]] = {}
        self._bytes: dict[tuple[str, str], int] = {}
        output = config.output
        self.grid = [len(output.axis(name)) or (1 if name == "x" else 33) for name in "zyx"]
        self.steps = round(output.duration / (output.dt or 0.04))

    @cached_property
    def certain(self) -> "Costs":
        """The same costs without a guess: a record that is not ingested yet counts as tiny."""
        costs = copy(self)
        costs.guesses = False
        return costs

    def needs(self) -> dict[str, Callable[[], Need]]:
        """The least memory and disk of each job that draws on the output grid, by its rule."""
        keys, plane = "`output.duration` or the grid's size", prod(self.grid[:2]) * self.steps / MB

        def export(size: int) -> Callable[[], Need]:
            return lambda: Need(self.certain.export(None).megabytes, size * plane, keys)

        def realise() -> Need:
            """Only the wake takes room in a store, and it is at least a few metres wide."""
            across = self.config.output.axis("y")
            share = sum(abs(y) < 3 for y in across) / len(across) if across else 0.25
            return Need(self.certain.realise(None).megabytes, 12 * share * plane, keys)

        sizes = {"bts": 6, "hawc2": 12, "netcdf": 6, "vtk": 0}  # bytes a velocity, at least
        return {"realise": realise} | {f"export_{name}": export(sizes[name]) for name in sizes}

    def ingest(self, wildcards: Wildcards) -> Cost:
        files = len(self.sources(wildcards.case, wildcards.part))
        size = self._source_bytes(wildcards.case, wildcards.part)
        count = min(4, files, 1 + size // (200 * MB))
        largest_piece = min(size / files, (100 if files > 1 else 30) * MB)
        return Cost(200 + count * (50 + 6 * largest_piece / MB), 30 + size / 3e6 / count, count)

    def pod(self, wildcards: Wildcards) -> Cost:
        """Workers add their sums in a tree, so the job's memory does not grow with their number."""
        dask = self.config.dask
        if dask.cluster == "threads":
            return self._basis(wildcards.case)
        cost = self._basis(wildcards.case, most_threads=1)
        return Cost(cost.megabytes + DASK_MB, cost.seconds + 60 * dask.minutes)

    def project(self, wildcards: Wildcards) -> Cost:
        """A projection also takes the slice's own leading modes."""
        size = self._matrix(wildcards.case)
        held = size.rank * (8 * size.rows + 16 * size.times) + _kept(size.rows * size.times)
        work = size.rows * size.times * (2 * (size.rank + 600) / FLOPS + 28 / BYTES_A_SECOND)
        return Cost(250 + held / MB, 20 + work)

    def fit(self, wildcards: Wildcards) -> Cost:
        size = self._matrix(wildcards.case)
        samples = size.times * size.slices
        held = (size.rank + FINE_MODES) * (12 * size.rows + 70 * samples) + 700 * size.rows
        held += min(20 * size.rows * size.times, 280 * MB)  # a block of the record's spectra
        work = size.rows * (samples + 8192) / 1e7 + size.rank**2 * (size.rows + samples) / FLOPS
        return Cost(220 + 35 * size.slices + held / MB, 30 + work)

    def model(self, wildcards: Wildcards) -> Cost:
        """The cost of any job that holds the fits of a few cases at once."""
        size = self._largest()
        held = size.rank * (60 * size.rows + 80 * size.times * size.slices) + 2000 * size.rows
        return Cost(250 + held / MB, 30 + 100 * size.rank**2 * (size.rows + size.times) / FLOPS)

    def realise(self, wildcards: Wildcards) -> Cost:
        size, heights, points = self._largest(), self.grid[0], prod(self.grid)
        model = size.rank * (8 * size.rows + 20 * size.times * size.slices) + 700 * size.rows
        draw = self.steps * (200 * heights + 14 * size.rank) + 4 * size.rank * heights**2
        tiles = sum(min(13 * self.steps * count, 160 * MB) for count in (points, points / heights))
        work = self.steps * size.rank * (6 * points + heights * (400 + 4 * heights)) / FLOPS
        seconds = 10 + work + 12 * self.steps * points / BYTES_A_SECOND
        return Cost(130 + NUMBA_MB + (model + draw + tiles) / MB, seconds)

    def export(self, wildcards: Wildcards) -> Cost:
        """An export draws its own realisation, and holds the wake until it is written."""
        size, drawing = 12 * self.steps * prod(self.grid), self.realise(wildcards)
        held = drawing.megabytes + min(size / MB, 256)
        seconds = drawing.seconds + 3 * size / BYTES_A_SECOND
        if not self.config.output.ambient:
            return Cost(held, seconds)
        return Cost(held + 200 + self.ambient_megabytes, 3 * seconds + self.ambient_megabytes / 10)

    def deck(self, wildcards: Wildcards) -> Cost:
        return Cost(150, 5)

    @cached_property
    def ambient_megabytes(self) -> float:
        """The memory for making a field of turbulence, which is the same at every speed."""
        if not isinstance(self.config.output.ambient, Turbulence) or not self.config.speeds:
            return 0.0
        return ambient_plans(self.config, max(self.config.speeds.values()))[0].megabytes

    def blade_loads(self, nodes: int) -> Cost:
        """One draw for each pitch and azimuth, at the heights of the blade's `nodes`."""
        size, loads = self._largest(), self.config.loads or Loads()
        model = size.rank * (12 * size.rows + 20 * size.times * size.slices) + 700 * size.rows
        heights, draws = 2 * nodes if loads.idles else nodes, len(loads.pitch) * len(loads.azimuth)
        draw = self.steps * (200 * heights + 24 * size.rank + 400 * nodes)
        work = self.steps * size.rank * heights * (400 + 4 * heights) / FLOPS
        poses = draws * len(loads.yaw)
        seconds = 30 + (poses if loads.idles else draws) * work + poses * self.steps * nodes / 3e5
        field = self.ambient_megabytes
        return Cost(400 + field + (model + draw) / MB, seconds + field / 10)

    def loads(self, wildcards: Wildcards) -> Cost:
        stores = len(self.config.speeds) * self.config.output.realisations
        rows = 2 * stores * len((self.config.loads or Loads()).poses)
        return Cost(200 + 1000 * rows / MB, 20 + stores / 5)

    def validate(self, wildcards: Wildcards) -> Cost:
        """Validation learns a second model, from half of the record."""
        size, fit = self._matrix(wildcards.case), self.fit(wildcards)
        pod = self._basis(wildcards.case)
        checks = 120 + 20 * size.values * size.rank / FLOPS
        megabytes = 300 + max(fit.megabytes, pod.megabytes)
        return Cost(megabytes, checks + fit.seconds + pod.seconds, pod.threads)

    def predict(self, wildcards: Wildcards) -> Cost:
        model, fit, size = self.model(wildcards), self.fit(wildcards), self._matrix(wildcards.case)
        checks = 240 + 32 * size.values * size.rank / FLOPS
        return Cost(model.megabytes + 150 + fit.megabytes / 2, model.seconds + checks)

    def analyse(self, wildcards: Wildcards) -> Cost:
        (entry,) = (each for each in self.config.analyses if each.name == wildcards.name)
        size = self._matrix(entry.case)
        rank = min(entry.rank or 100, size.rows, size.times * size.slices)
        reduction = self._factorising(Matrix(size.rows, size.times, size.slices, rank), False)
        fields = (
            max(rank, entry.modes * (entry.segment or size.times // 4) // 2)
            if entry.method == "spod"
            else rank
        )
        modes = 40 * fields * size.rows / MB
        return Cost(
            300 + reduction.megabytes + modes, 120 + 3 * reduction.seconds, reduction.threads
        )

    def report(self, wildcards: Wildcards, histories: int = 0) -> Cost:
        """The report holds a row of the loads' summary for each history and channel."""
        loads = self.config.loads
        rows = histories * (len(all_channels(3)) if loads and loads.solver != "blade" else 2)
        sections = len(self.config.cases) + len(self.config.analyses)
        gusts = self.export(wildcards) if self.config.output.ambient else Cost(0, 0)
        megabytes = 400 + NUMBA_MB + self.model(wildcards).megabytes / 3 + gusts.megabytes
        return Cost(
            megabytes + 600 * rows / MB, 120 * max(1, sections) + gusts.seconds + rows / 5000
        )

    def group(self, name: str) -> str | None:
        """The group of a rule's jobs on a cluster, or None if they are too long to share a job."""
        if name == "realise":
            return name if self.realise(None).seconds < LONGEST_GROUPED else None
        parts = [(case.name, part) for case in self.config.cases for part in case.parts]
        largest = max((self._source_bytes(*part) for part in parts), default=0)
        return name if largest < 200 * MB else None

    def _basis(self, case: str, most_threads: int = 32) -> Cost:
        size = self._matrix(case)
        gram = plan(self.config.pod, size.rows, size.times * size.slices).gram
        return self._factorising(size, gram, most_threads)

    def _factorising(self, size: Matrix, exact: bool, most_threads: int = 32) -> Cost:
        short = min(size.rows, size.times * size.slices)
        width = min(short, 2 * size.rank + 100)
        flops = size.values * (2 * short if exact else 24 * width) + (4 * short**3 if exact else 0)
        count = min(most_threads, 1 + int(flops / FLOPS // 300))
        block = 2 * min(4 * size.values, 16 * MB * max(size.slices, short / 2048))
        sums = 8 * short * (short * (2 + 2 * count) if exact else width * (7 + 2 * count))
        held = count * block + _kept(size.values) + sums + 10 * size.rank * size.rows
        reading = 4 * size.values * (2 if exact else 7) / BYTES_A_SECOND
        return Cost(250 + held / MB, 30 + reading + flops / FLOPS / count, count)

    def _largest(self) -> Matrix:
        """The size of what the models are made from."""
        if self.wake:
            return self._wake_size
        cases = self.config.tower_cases or self.config.cases
        return max((self._matrix(case.name) for case in cases), key=lambda size: size.values)

    @cached_property
    def _wake_size(self) -> Matrix:
        """A wake has no snapshots, so its spectra and marginals count as a record of their size."""
        sizes = [Matrix(10_000, 1000, 1, 200)]  # for a copy that lists no arrays
        for header in wake_headers(self.wake or "").values():
            if shapes := _shapes(header):
                rank, *field = shapes.pop("modes", [1])
                times = sum(map(prod, shapes.values())) // max(1, 4 * rank)
                sizes.append(Matrix(prod(field), max(1, times), 1, rank))
        return max(sizes[1:] or sizes, key=lambda size: size.rows * size.rank)

    def _matrix(self, name: str) -> Matrix:
        parts = list(self.config.case(name).parts)
        if stored := self._stored(self.layout.snapshots(name, parts[0])):
            times, rows = stored["fluctuation"][0], prod(stored["fluctuation"][1:])
        elif not self.guesses:
            times, rows = 1, 1
        else:
            times, rows = 1000, max(1, self._source_bytes(name, parts[0]) // 1000)
        short = min(rows, times * len(parts))
        rank = self._stored(self.layout.pod(name)).get("modes", [0])[0]
        return Matrix(rows, times, len(parts), rank or min(self.config.pod.modes or 800, short))

    def _stored(self, store: str) -> Mapping[str, list[int]]:
        """The shape of each array of a store, or nothing if there is no store yet."""
        path = Path(store, "zarr.json")
        try:
            key = store, path.stat().st_mtime
            if key not in self._shapes:
                self._shapes[key] = _shapes(json.loads(path.read_bytes()))
        except (OSError, ValueError, KeyError):
            return {}
        return self._shapes[key]

    def _source_bytes(self, case: str, part: str) -> int:
        if (case, part) not in self._bytes:
            self._bytes[case, part] = sum(file.stat().st_size for file in self.sources(case, part))
        return self._bytes[case, part]
