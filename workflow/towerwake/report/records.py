"""What was guessed, mended or in doubt when the records were read."""

from pathlib import Path

import numpy as np

from towerwake.config import Case, Config
from towerwake.report.parts import Section
from towerwake.snapshots.matrix import read_points
from towerwake.stores.layout import Layout
from towerwake.stores.store import Store, open_store


def record_sections(config: Config, layout: Layout) -> list[Section]:
    warnings = []
    for case in config.cases:
        paths = {part: layout.snapshots(case.name, part) for part in case.parts}
        stores = {part: open_store(path) for part, path in paths.items() if Path(path).exists()}
        found = [text for store in stores.values() for text in store.attrs.get("warnings", ())]
        for part in list(stores)[:1] if case.slices else ():
            found += _flow_in_tower(stores[part], case, part, case in config.tower_cases)
        warnings += [f"Case {case.name}: {text}." for text in found]
    return [Section("Reading of the records", warnings, warnings=warnings)] if warnings else []


def _flow_in_tower(store: Store, case: Case, part: str, modelled: bool) -> list[str]:
    """A plane that no model learns from may be a rotor's, whose first points lie within D/2."""
    speed = np.linalg.norm(store["mean"], axis=0)
    inside = np.hypot(*read_points(store.variables).T) < 0.4 * case.reading_of(part).diameter
    share = np.mean(inside & (speed > 0.5 * np.median(speed)))
    if share <= (0 if modelled else 0.25):
        return []
    return [
        f"{100 * share:.3g} % of its points hold moving air inside the tower, which is taken to "
        "stand at the origin; set `centre` to the tower's axis, and check `diameter`"
    ]
