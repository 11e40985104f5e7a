"""What all results share, and their store. Annotations give each array's dimensions and units."""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Annotated, Any, ClassVar, TypeVar, get_type_hints

import numpy as np

from towerwake.analysis.fields import Fields
from towerwake.base.arrays import Array
from towerwake.base.progress import log
from towerwake.config import Conditions
from towerwake.snapshots.matrix import read_points
from towerwake.stores.store import StrPath, create_store, open_store

R = TypeVar("R", bound="Result")


@dataclass(frozen=True)
class Dims:
    """The dimensions of an array, and its units. `U` stands for those of the analysed field."""

    names: str
    units: str = "1"

    def spelled(self, field_units: str) -> str:
        """With U = m s-1, "U2 s" is "m2 s-1"."""
        if "U" not in self.units:
            return self.units
        powers: Counter[str] = Counter()
        for name, power in _factors(self.units):
            for part, own in _factors(field_units if name == "U" else name):
                powers[part] += own * power
        return " ".join(f"{n}{p if p != 1 else ''}" for n, p in powers.items() if p) or "1"


@dataclass(frozen=True, kw_only=True)
class Result:
    """Norms are RMS values over the domain: modes have 1, and amplitudes the field's units."""

    method: ClassVar[str]
    kinds: ClassVar[dict[str, type["Result"]]] = {}

    points: Array  # (point, 2 or 3) m
    weights: Annotated[Array, Dims("point")]  # each point's share of the domain
    components: tuple[str, ...]
    units: str  # of the analysed field
    dt: float  # s
    start: float  # s
    snapshots: int
    variance: float  # summed over the components, and averaged over the domain
    left_out: float  # the share of the variance that the reduction dropped

    @property
    def warnings(self) -> list[str]:
        """Reasons not to trust the result. They are logged, and repeated in the report."""
        return []

    def __init_subclass__(cls) -> None:
        if "method" in vars(cls):
            Result.kinds[cls.method] = cls


def warned(result: R) -> R:
    for warning in result.warnings:
        log.warning("%s: %s", result.method, warning)
    return result


def about(slices: list[Fields], held: float) -> dict[str, Any]:
    """The entries of `Result`, for slices of whose variance the reduction holds `held`."""
    first = slices[0]
    variance = np.average([s.total_variance for s in slices], weights=[s.count for s in slices])
    return {
        "points": first.points,
        "weights": first.weights,
        "components": first.components,
        "units": first.units,
        "dt": first.dt,
        "start": first.start,
        "snapshots": first.count,
        "variance": float(variance),
        "left_out": max(0.0, 1 - float(held / variance)),
    }


def save_analysis(
    result: Result,
    path: StrPath,
    case: Conditions | None = None,
    settings: Mapping[str, Any] | None = None,
) -> None:
    """Write a result. With a `case`, its frequencies are given as Strouhal numbers too."""
    hints = get_type_hints(type(result), include_extras=True)
    with create_store(path, "analysis", settings) as store:
        store.add("component", ["component"], result.components)
        for name, values in zip("xyz", result.points.T, strict=False):
            store.add(name, ["point"], values, "m")
        store.attrs.update(
            method=result.method, coordinates=" ".join("xyz"[: result.points.shape[1]])
        )
        for name, value in vars(result).items():
            if name in ("points", "components") or value is None:
                continue
            if not hasattr(hints[name], "__metadata__"):
                store.attrs[name] = np.asarray(value).item()
                continue
            (dims,) = hints[name].__metadata__
            names = dims.names.split()
            if names[-2:] == ["component", "point"]:  # a plain array has a shape of its own
                leading = value.shape[: len(names) - 2]
                value = value.reshape(*leading, len(result.components), len(result.points))
            store.add(name, names, value, dims.spelled(result.units))
            if "mode" in names and "mode" not in store.variables:
                store.add("mode", ["mode"], 1 + np.arange(value.shape[names.index("mode")]))
            if name == "frequency" and case is not None:
                store.add("strouhal", names, value * case.diameter / case.wind_speed)


def open_analysis(path: StrPath) -> Result:
    """The result in a store, of the class that its method returns."""
    store = open_store(path, "analysis")
    kind = Result.kinds[store.attrs["method"]]
    entries: dict[str, Any] = {
        name: store[name] if name in store.variables else store.attrs.get(name)
        for name in get_type_hints(kind)
        if name not in ("method", "kinds")
    }
    entries.update(points=read_points(store.variables), components=tuple(store["component"]))
    return kind(**entries)


def _factors(units: str) -> Iterator[tuple[str, int]]:
    for factor in units.split():
        name = factor.rstrip("-0123456789")
        yield name, int(factor[len(name) :] or 1)
