"""The store of a case's validation."""

from collections.abc import Mapping
from dataclasses import asdict, astuple, fields
from typing import Any

import numpy as np

from towerwake.load_math.fatigue import EXPONENTS
from towerwake.model.wake import Origin
from towerwake.snapshots.matrix import add_points, read_points
from towerwake.stores.store import Store, StoreWriter, StrPath, create_store, open_store
from towerwake.validation.blade import Moment
from towerwake.validation.check import Validation
from towerwake.validation.heldout import HeldOut
from towerwake.validation.plane import SOURCES, Plane
from towerwake.validation.scores import Score
from towerwake.validation.span import AlongSpan
from towerwake.validation.statistics import SCORES, Statistics

PROBE = ("component", "site")
STATISTICS = {  # the dimensions after `source`, and the units
    "variance": (PROBE, "m2 s-2"),
    "kurtosis": (PROBE, "1"),
    "density": (("score", *PROBE), "1"),
    "fatigue_range": (("exponent", *PROBE), "m s-1"),
    "span_fatigue_range": (("exponent", *PROBE), "m s-1"),
    "band_power": (("band", *PROBE), "m2 s-2"),
    "spectrum": (("frequency", *PROBE), "m2 s-2 Hz-1"),
    "phase": (("frequency", *PROBE), "rad"),
    "coherence": (("frequency", *PROBE), "1"),
    "correlation": (("pair", *PROBE), "1"),
    "enstrophy": (("site",), "s-2"),
    "peak": ((), "1"),
    "maxima": (("side", *PROBE), "m s-1"),
}
BLADE_PROBE = ("blade_component", "site")
BLADE = {  # in m/s
    "deviation": BLADE_PROBE,
    "fatigue_range": BLADE_PROBE,
    "amplitude": ("blade_band", *BLADE_PROBE),
    "maxima": ("side", *BLADE_PROBE),
}
SPAN = {
    "at_slices": ("mode", "pair"),
    "modes": ("shown_mode", "blade_separation"),
    "velocity": (*BLADE_PROBE, "blade_separation"),
}


def save_validation(
    validation: Validation, path: StrPath, settings: Mapping[str, Any] | None = None
) -> None:
    heights, plane = np.array(validation.origin.heights), validation.plane
    low, high = np.triu_indices(len(heights), 1)
    with create_store(path, "validation", settings) as store:
        store.attrs.update(origin=asdict(validation.origin), runs=validation.runs)
        store.add("source", ["source"], SOURCES)
        store.add("exponent", ["exponent"], EXPONENTS)
        store.add("score", ["score"], SCORES)
        store.add("frequency", ["frequency"], validation.frequency, "Hz")
        store.add("separation", ["pair"], np.abs(heights[high] - heights[low]), "m")
        store.add("site_x", ["site"], validation.sites[:, 0], "m")
        store.add("site_y", ["site"], validation.sites[:, 1], "m")
        store.add("station", ["site"], validation.row)
        store.add("partner", ["site"], validation.partner)
        for name, (dims, units) in STATISTICS.items():
            values = [getattr(validation.statistics[source], name) for source in SOURCES]
            if values[0] is not None:
                store.add(name, ["source", *dims], values, units)
        if plane is not None:
            add_points(store, plane.points, plane.frames.shape[2])
            store.add("tke", ["source", "point"], [plane.tke[name] for name in SOURCES], "m2 s-2")
            for name, frames in zip(("record_frames", "model_frames"), plane.frames, strict=True):
                store.add(name, ["frame", "component", "point"], frames, "m s-1")
            store.attrs["frame_step"] = plane.frame_step
        _add_along_the_span(store, validation)
        if validation.held_out is not None:
            _add_held_out(store, validation.held_out)


def open_validation(path: StrPath) -> Validation:
    store = open_store(path, "validation")
    attrs, arrays = (
        store.attrs,
        {name: store[name] for name in STATISTICS if name in store.variables},
    )
    plane = None
    if "tke" in store.variables:
        plane = Plane(
            points=read_points(store.variables),
            tke=dict(zip(SOURCES, store["tke"], strict=True)),
            frames=np.array([store["record_frames"], store["model_frames"]]),
            frame_step=attrs["frame_step"],
        )
    return Validation(
        origin=Origin.from_attributes(attrs["origin"]),
        runs=attrs["runs"],
        sites=np.column_stack([store["site_x"], store["site_y"]]),
        row=store["station"],
        partner=store["partner"],
        frequency=store["frequency"],
        statistics={
            source: Statistics(
                **{name: values[number] for name, values in arrays.items()},
                blade=_read_blade(store, number),
            )
            for number, source in enumerate(SOURCES)
        },
        plane=plane,
        span=_read_span(store),
        held_out=_read_held_out(store),
    )


def _add_along_the_span(store: StoreWriter, validation: Validation) -> None:
    blades = [validation.statistics[source].blade for source in SOURCES]
    if all(blades):
        for name, dims in BLADE.items():
            values = [getattr(blade, name) for blade in blades]
            if values[0] is not None:
                store.add(f"blade_{name}", ["source", *dims], values, "m s-1")
    if (span := validation.span) is not None:
        for name, dims in SPAN.items():
            store.add(f"realised_correlation_{name}", dims, getattr(span, name))
        store.attrs["extrapolation"] = {"extrapolated": span.extrapolated, "beyond": span.beyond}


def _read_blade(store: Store, source: int) -> Moment | None:
    if "blade_deviation" not in store.variables:
        return None
    held = (name for name in BLADE if f"blade_{name}" in store.variables)
    return Moment(**{name: store[f"blade_{name}"][source] for name in held})


def _read_span(store: Store) -> AlongSpan | None:
    if "extrapolation" not in store.attrs:
        return None
    arrays: dict[str, Any] = {name: store[f"realised_correlation_{name}"] for name in SPAN}
    return AlongSpan(**arrays, **store.attrs["extrapolation"])


def _add_held_out(store: StoreWriter, held: HeldOut) -> None:
    if not held.model:
        return
    store.add("metric", ["metric"], list(held.model))
    store.add("summary", ["summary"], [field.name for field in fields(Score)])
    for name, scores in (("error", held.model), ("scatter", held.learnt)):
        values = [astuple(scores[key]) for key in held.model]
        store.add(f"held_out_{name}", ["metric", "summary"], values, None)


def _read_held_out(store: Store) -> HeldOut | None:
    if "metric" not in store.variables:
        return None
    keys = store["metric"].tolist()
    model, learnt = (
        {key: Score(*values) for key, values in zip(keys, store[name].tolist(), strict=True)}
        for name in ("held_out_error", "held_out_scatter")
    )
    return HeldOut(model, learnt)
