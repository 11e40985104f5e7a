"""What all results share, and their store. Annotations give each array's dimensions and units."""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, fields
from textwrap import wrap
from typing import Annotated, Any, ClassVar, TypeVar, get_type_hints

import numpy as np

from towerwake.analysis.fields import AnalysisInput
from towerwake.base.arrays import Array
from towerwake.base.progress import log
from towerwake.config import Conditions
from towerwake.errors import DataError
from towerwake.snapshots.matrix import read_points
from towerwake.stores.store import StrPath, create_store, open_store

R = TypeVar("R", bound="Result")


@dataclass(frozen=True)
class Dims:
    """The dimensions of an array, and its units. `U` stands for those of the analysed field."""

    names: str
    units: str = "1"

    def spelled(self, field_units: str) -> str:
        """The units written out: with U = m s-1, "U2 s" is "m2 s-1"."""
        if "U" not in self.units:
            return self.units
        powers: Counter[str] = Counter()
        for name, power in _factors(self.units):
            for part, own in _factors(field_units if name == "U" else name):
                powers[part] += own * power
        return " ".join(f"{n}{p if p != 1 else ''}" for n, p in powers.items() if p) or "1"


@dataclass(frozen=True, kw_only=True, repr=False)
class Result:
    """What the results of all analyses hold.

    Norms are RMS values over the domain, so modes have the norm 1 and amplitudes the field's unit.
    For a plain array, the axes (component, point) are those of one snapshot.

    Attributes
    ----------
    points, weights : ndarray, shapes (point, 2 or 3) and (point,)
        The coordinates in m, and each point's share of the domain.
    components, units : tuple of str and str
        The names and the unit of the analysed field.
    dt, start, snapshots : float, float and int
        The time step and the first time in s, and the number of snapshots.
    variance : float
        Summed over the components, and averaged over the domain.
    left_out : float
        The share of the variance that the POD reduction dropped.
    """

    method: ClassVar[str]
    kinds: ClassVar[dict[str, type["Result"]]] = {}

    points: Array
    weights: Annotated[Array, Dims("point")]
    components: tuple[str, ...]
    units: str
    dt: float
    start: float
    snapshots: int
    variance: float
    left_out: float

    @property
    def warnings(self) -> list[str]:
        """Reasons not to trust the result. They are logged, and repeated in the report."""
        return []

    def __repr__(self) -> str:
        shared = {each.name for each in fields(Result)}
        held = [k for k, value in vars(self).items() if k not in shared and value is not None]
        lines = [
            f"{type(self).__name__} of {self.snapshots:,} snapshots of "
            f"{', '.join(self.components)} at {len(self.points):,} points",
            self._finding(),
            *(f"Warning: {warning}." for warning in self.warnings),
            f"Holds {', '.join(held)}.",
        ]
        return "\n  ".join(part for line in lines for part in wrap(line, 88))

    def _finding(self) -> str:
        """The main result, in a sentence."""
        return ""

    def __init_subclass__(cls) -> None:
        if "method" in vars(cls):
            Result.kinds[cls.method] = cls


def warned(result: R) -> R:
    for warning in result.warnings:
        log.warning("%s: %s", result.method, warning)
    return result


def about(slices: list[AnalysisInput], held: float) -> dict[str, Any]:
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
    """Write the result of an analysis as a Zarr store, which `xarray.open_zarr` opens too.

    Parameters
    ----------
    result : Result
        What any of the methods returned.
    path : str or Path
        The store to write. An older store there is replaced.
    case : Conditions, optional
        With its diameter D and wind speed U, frequencies are also stored as St = fD/U.
    settings : mapping, optional
        Is recorded in the store, to tell how the result was made.

    Examples
    --------
    >>> import tempfile
    >>> from towerwake.analysis import open_analysis, pod, save_analysis
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     save_analysis(pod([2.0, -2, 2, -2]), f"{folder}/pod.zarr")
    ...     open_analysis(f"{folder}/pod.zarr").method
    'pod'
    """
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


def save_failure(message: str, path: StrPath, settings: Mapping[str, Any]) -> None:
    """Leave the cause of a failure where the result would be, so that the report can tell it."""
    with create_store(path, "analysis", settings) as store:
        store.attrs["failure"] = message


def open_analysis(path: StrPath) -> Result:
    """Read the result of an analysis from its store.

    Parameters
    ----------
    path : str or Path
        A store from `save_analysis`, or `results/analysis/NAME.zarr` of a run.

    Returns
    -------
    Result
        The result, as its method returns it. Modes have the shape (..., component, point).

    Examples
    --------
    >>> import tempfile
    >>> from towerwake.analysis import open_analysis, pod, save_analysis
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     save_analysis(pod([2.0, -2, 2, -2]), f"{folder}/pod.zarr")
    ...     open_analysis(f"{folder}/pod.zarr").energy
    array([4.])
    """
    store = open_store(path, "analysis")
    if "failure" in store.attrs:
        raise DataError(store.attrs["failure"])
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
