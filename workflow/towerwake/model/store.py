"""The stores of a case's fit and of a wind speed's model."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Any, cast

import numpy as np

from towerwake.base.arrays import Array
from towerwake.config import Tower, WindProfile
from towerwake.model.coherence import Coherence
from towerwake.model.correlation import LENGTHS, Correlation, Measurement
from towerwake.model.fields import QUANTILE_SCORES, PlaneStatistics
from towerwake.model.formulas import Formula
from towerwake.model.locking import LockedWake, Locking
from towerwake.model.motion import Motion
from towerwake.model.oscillator import Oscillator
from towerwake.model.shedding import MODULI, Shedding
from towerwake.model.spectrum import BandSpectrum
from towerwake.model.tower import TowerModel
from towerwake.model.wake import Origin, WakeModel
from towerwake.snapshots.matrix import add_points, read_points
from towerwake.stores.store import Store, StoreWriter, StrPath, create_store, open_store
from towerwake.stream_function.functions import StreamErrors, StreamFunctions

LOCKED_FIELDS = {"mean": [], "patterns": ["feature"], "remainder": [], "marginals": ["node"]}
STREAM_ERRORS = {
    "modes": ("stream_mode_error", ["mode"]),
    "optimal": ("stream_optimal_error", ["mode"]),
    "fitted": ("stream_fitted_error", ["mode"]),
    "search": ("stream_search", ["trial", "trial_value"]),
}


def save_fit(wake: WakeModel, path: StrPath, settings: Mapping[str, Any] | None = None) -> None:
    """Write the wake of one case to a Zarr store, which `open_fit` and a config's `wake` read.

    Parameters
    ----------
    wake : WakeModel
        What `fit` gave.
    path : path
        The store. It appears whole or not at all.
    settings : mapping, optional
        JSON values to keep with it, as a record of how it was made.

    Examples
    --------
    >>> import tempfile
    >>> import towerwake as tw
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     tw.save_fit(tw.open_wake("storm-irregular")[0], f"{folder}/fit.zarr")
    ...     tw.open_fit(f"{folder}/fit.zarr").origin.name
    'storm-irregular'
    """
    with create_store(path, "fit", settings) as store:
        _write(store, wake)


def open_fit(path: StrPath) -> WakeModel:
    """Read the wake of one case from its store.

    Parameters
    ----------
    path : path
        A store such as `results/fits/les.zarr`, or a model's, of this release or an earlier one.

    Returns
    -------
    WakeModel
        For `build_model`, which places it behind any tower and in any wind.

    Examples
    --------
    >>> import tempfile
    >>> import towerwake as tw
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     case = tw.SyntheticWake(nx=8, ny=5, steps=64, modes=4).write(folder)
    ...     tw.save_model(tw.learn({"cases": [case]})[19.0], f"{folder}/model.zarr")
    ...     wake = tw.open_fit(f"{folder}/model.zarr")
    >>> tw.build_model([wake], 30.0).speed
    30.0
    """
    return _read(open_store(path, "fit", "model"))


def save_model(model: TowerModel, path: StrPath) -> None:
    """Write a model to a Zarr store, which is all that realisations need.

    Parameters
    ----------
    model : TowerModel
        The wake of one tower at one wind speed.
    path : path
        The store. It appears whole or not at all.

    Examples
    --------
    >>> import tempfile
    >>> import towerwake as tw
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     case = tw.SyntheticWake(nx=8, ny=5, steps=64, modes=4).write(folder)
    ...     tw.save_model(tw.learn({"cases": [case]})[19.0], f"{folder}/model.zarr")
    ...     tw.open_model(f"{folder}/model.zarr").speed
    19.0
    """
    with create_store(path, "model", _site(model)) as store:
        _write_model(store, model)


def open_model(path: StrPath) -> TowerModel:
    """Read the model of one wind speed from its store.

    Parameters
    ----------
    path : path
        A store such as `results/models/u19.zarr`, of this release or an earlier one. A seed gives
        the realisation that it gave in that release.

    Returns
    -------
    TowerModel
        For `realise`, `blade_loads`, `export_realisation` and `WakeGenerator`.

    Examples
    --------
    >>> import tempfile
    >>> import towerwake as tw
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     case = tw.SyntheticWake(nx=8, ny=5, steps=64, modes=4).write(folder)
    ...     tw.save_model(tw.learn({"cases": [case]})[19.0], f"{folder}/model.zarr")
    ...     model = tw.open_model(f"{folder}/model.zarr")
    >>> model.speed, model.wake.origin.diameter
    (19.0, 5.0)
    """
    return _read_model(open_store(path, "model"))


def model_to_arrays(model: TowerModel) -> tuple[dict[str, Any], dict[str, Array]]:
    """The attributes and the arrays of a model's store, which name no class of the package."""
    _write_model(cast(StoreWriter, store := _InMemory({}, {})), model)
    return store.attrs, store.variables


def model_from_arrays(attrs: dict[str, Any], arrays: dict[str, Array]) -> TowerModel:
    """The inverse of `model_to_arrays`."""
    return _read_model(cast(Store, _InMemory(attrs, arrays)))


@dataclass
class _InMemory:
    """The part of a store and of its writer that a model needs."""

    attrs: dict[str, Any]
    variables: dict[str, Array]

    def add(self, name: str, dims: Sequence[str], values: Any, *_: Any, **__: Any) -> None:
        self.variables[name] = np.asarray(values)

    def __getitem__(self, name: str) -> Array:
        return self.variables[name]


def _site(model: TowerModel) -> dict[str, Any]:
    tower, wind = (each.model_dump(mode="json") for each in (model.tower, model.wind))
    return {"speed": model.speed, "tower": tower, "wind": wind}


def _write_model(store: StoreWriter, model: TowerModel) -> None:
    _write(store, model.wake)
    store.attrs.update(_site(model))
    if model.locking is not None:
        _add_locking(store, model.locking)


def _read_model(store: Store) -> TowerModel:
    tower, wind = Tower(**store.attrs["tower"]), WindProfile(**store.attrs["wind"])
    return TowerModel(_read(store), store.attrs["speed"], tower, wind, _read_locking(store))


def _add_locking(store: StoreWriter, locking: Locking) -> None:
    store.attrs["locked"] = [
        [each.name, each.amplitude, each.ratio, each.reynolds, each.pull.real, each.pull.imag]
        for each in locking.wakes
    ]
    for name, leading in LOCKED_FIELDS.items():
        values = [getattr(each.fields, name) for each in locking.wakes]
        if values[0] is not None:
            dims = ["locked", *leading, "component", "point"]
            store.add(f"locked_{name}", dims, np.array(values))


def _read_locking(store: Store) -> Locking | None:
    if "locked" not in store.attrs:
        return None
    count = len(store.attrs["locked"])
    names = [f"locked_{name}" for name in LOCKED_FIELDS]
    fields = zip(
        *(store[n] if n in store.variables else [None] * count for n in names), strict=True
    )
    return Locking(
        tuple(
            LockedWake(name, amplitude, ratio, reynolds, complex(*pull), PlaneStatistics(*own))
            for (name, amplitude, ratio, reynolds, *pull), own in zip(
                store.attrs["locked"], fields, strict=True
            )
        )
    )


def _write(store: StoreWriter, wake: WakeModel) -> None:
    shedding, spectrum = wake.shedding, wake.spectrum
    add_points(store, wake.points, len(wake.mean), units="1")
    store.add("mode", ["mode"], np.arange(1, wake.rank + 1))
    store.add("weights", ["point"], wake.weights)
    store.add("modes", ["mode", "component", "point"], wake.modes)
    store.add("mean", ["component", "point"], wake.mean)
    store.add("variance", ["component", "point"], wake.variance)
    store.add("modulus", ["modulus"], MODULI)
    store.add("envelope", ["modulus"], shedding.envelope)
    _add_complex(store, "harmonics", ["order", "mode"], shedding.harmonics)
    store.add("band_edges", ["edge"], spectrum.edges)
    _add_complex(store, "band_vectors", ["band", "rank", "dominant_mode"], spectrum.vectors)
    store.add("band_gains", ["band", "rank"], spectrum.gains)
    store.add("band_own", ["band", "other_mode"], spectrum.uncoupled)
    store.add("kernel_length", ["kernel"], LENGTHS)
    store.add("correlation", ["mode", "kernel"], wake.correlation.weights)
    store.add("driver_correlation", ["kernel"], wake.driver_correlation.weights[0])
    store.add("separation", ["pair"], wake.measured.separations)
    store.add("measured_correlation", ["measured_mode", "pair"], wake.measured.values)
    if wake.marginals is not None:
        store.add("node", ["node"], QUANTILE_SCORES)
        store.add("marginals", ["component", "point", "node"], wake.marginals)
    if wake.shedding_gain is not None:
        store.add("shedding_gain", ["component", "point"], wake.shedding_gain)
    if wake.spectral_gain is not None:
        store.add("spectral_gain", ["range", "component", "point"], wake.spectral_gain)
    if wake.coherence is not None:
        dims = ["zone", "coherent_component", "group", "coherence_kernel"]
        store.add("coherence", dims, wake.coherence.weights)
        _add_complex(store, "band_rotations", ["band", "turned", "rank"], wake.coherence.rotations)
    _add_stream(store, wake)
    store.attrs.update(
        comment="Dimensionless: lengths over D, velocities over U, frequencies as fD/U.",
        strouhal=shedding.strouhal,
        bandwidth=shedding.bandwidth,
        spectrum=spectrum.method,
        origin=asdict(wake.origin),
        formula=wake.formula and asdict(wake.formula),
        notes=list(wake.notes),
        oscillator=wake.oscillator and asdict(wake.oscillator),
        fine_modes=wake.fine_modes,
        motion=wake.motion and asdict(wake.motion),
    )


def _read(store: Store) -> WakeModel:
    attrs = store.attrs
    harmonics, vectors = (_read_complex(store[name]) for name in ("harmonics", "band_vectors"))
    coherence = None
    if "coherence" in store.variables:
        coherence = Coherence(store["coherence"], _read_complex(store["band_rotations"]))
    return WakeModel(
        points=read_points(store.variables),
        weights=store["weights"],
        modes=store["modes"],
        mean=store["mean"],
        variance=store["variance"],
        shedding=Shedding(attrs["strouhal"], attrs["bandwidth"], store["envelope"], harmonics),
        spectrum=BandSpectrum(
            attrs["spectrum"], store["band_edges"], vectors, store["band_gains"], store["band_own"]
        ),
        correlation=Correlation(store["correlation"]),
        driver_correlation=Correlation(store["driver_correlation"][None]),
        marginals=store["marginals"] if "marginals" in store.variables else None,
        origin=Origin.from_attributes(attrs["origin"]),
        measured=Measurement(store["separation"], store["measured_correlation"]),
        formula=attrs["formula"] and Formula(**attrs["formula"]),
        notes=tuple(attrs["notes"]),
        stream=tuple(
            StreamFunctions(
                tuple(each["orders"]), tuple(each["scales"]), store[f"stream_function_{at}"]
            )
            for at, each in enumerate(attrs.get("stream_functions", []))
        ),
        stream_errors=_read_stream_errors(store),
        coherence=coherence,
        oscillator=Oscillator(**attrs["oscillator"]) if attrs.get("oscillator") else None,
        fine_modes=attrs.get("fine_modes", 0),
        shedding_gain=store["shedding_gain"] if "shedding_gain" in store.variables else None,
        spectral_gain=store["spectral_gain"] if "spectral_gain" in store.variables else None,
        motion=Motion(**attrs["motion"]) if attrs.get("motion") else None,
    )


def _add_stream(store: StoreWriter, wake: WakeModel) -> None:
    for number, each in enumerate(wake.stream):
        store.add(f"stream_function_{number}", ["mode", f"term_{number}"], each.coefficients)
    if wake.stream:
        shapes = [{"orders": each.orders, "scales": each.scales} for each in wake.stream]
        store.attrs["stream_functions"] = shapes
    if wake.stream_errors is not None:
        for field, (name, dims) in STREAM_ERRORS.items():
            store.add(name, dims, getattr(wake.stream_errors, field))


def _read_stream_errors(store: Store) -> StreamErrors | None:
    if "stream_search" not in store.variables:
        return None
    return StreamErrors(**{field: store[name] for field, (name, _) in STREAM_ERRORS.items()})


def _add_complex(store: StoreWriter, name: str, dims: Sequence[str], values: Array) -> None:
    """Store real and imaginary parts, which every Zarr reader understands."""
    store.add(name, [*dims, "part"], np.stack([values.real, values.imag], axis=-1))


def _read_complex(parts: Array) -> Array:
    return np.ascontiguousarray(parts).view(np.result_type(parts, np.complex64))[..., 0]
