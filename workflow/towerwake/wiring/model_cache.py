"""What a worker's process keeps from one job for the next."""

from pathlib import Path

from towerwake.model.store import open_model
from towerwake.model.tower import TowerModel

_models: dict[tuple[Path, int], TowerModel] = {}


def cached_model(path: str) -> TowerModel:
    """`open_model`, unless the last job read the same store."""
    store = Path(path).absolute()
    key = store, store.stat().st_mtime_ns if store.exists() else 0
    if key not in _models:
        _models.clear()  # first, so that two are never held
        _models[key] = open_model(path)
    return _models[key]
