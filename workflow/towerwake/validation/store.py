"""The store of a case's validation."""

from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

import numpy as np

from towerwake.model.wake import Origin
from towerwake.snapshots.matrix import add_points, read_points
from towerwake.stores.store import StrPath, create_store, open_store
from towerwake.validation.check import SOURCES, Plane, Validation
from towerwake.validation.fatigue import EXPONENTS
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
        store.add("station", ["site"], validation.station)
        store.add("partner", ["site"], validation.partner)
        for name, (dims, units) in STATISTICS.items():
            values = [getattr(validation.statistics[source], name) for source in SOURCES]
            store.add(name, ["source", *dims], values, units)
        if plane is not None:
            add_points(store, plane.points, plane.frames.shape[2])
            store.add("tke", ["source", "point"], [plane.tke[name] for name in SOURCES], "m2 s-2")
            for name, frames in zip(("record_frames", "model_frames"), plane.frames, strict=True):
                store.add(name, ["frame", "component", "point"], frames, "m s-1")
            store.attrs["frame_step"] = plane.frame_step


def open_validation(path: StrPath) -> Validation:
    store = open_store(path, "validation")
    attrs, arrays = store.attrs, {name: store[name] for name in STATISTICS}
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
        station=store["station"],
        partner=store["partner"],
        frequency=store["frequency"],
        statistics={
            source: Statistics(**{name: values[number] for name, values in arrays.items()})
            for number, source in enumerate(SOURCES)
        },
        plane=plane,
    )
