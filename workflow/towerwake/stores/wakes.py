"""Where a study's `wake` lies. The Snakefile imports this: keep it light.

A wake file is a zip archive of fit stores: those of a still tower, and those of a swaying one.
"""

import difflib
import json
import zipfile
from pathlib import Path, PurePosixPath
from typing import Any

from towerwake.errors import ConfigError, StoreError

BUILT_IN = ("storm-regular", "storm-irregular")
FOLDER = Path(__file__).parents[1] / "wakes"


def wake_path(wake: str | Path) -> Path:
    """The file or the store of a built-in name or of a path."""
    if wake in BUILT_IN:
        return FOLDER / f"{wake}.zip"
    if not (path := Path(wake).expanduser()).exists():
        close = difflib.get_close_matches(str(wake), BUILT_IN, 1)
        hint = f"did you mean {close[0]}?" if close else f"those are {' and '.join(BUILT_IN)}"
        raise ConfigError(f"wake: {wake} is neither a file nor a built-in wake; {hint}")
    return path


def wake_headers(wake: str | Path) -> dict[str, dict[str, Any]]:
    """The `zarr.json` of each fit of a wake, by its folder in the archive, or by "" for a store."""
    path = wake_path(wake)
    try:
        if path.is_dir():
            root = path / "zarr.json"
            old = (
                {"attributes": json.loads((path / ".zattrs").read_bytes())}
                if not root.exists()
                else {}
            )
            found = {"": old or json.loads(root.read_bytes())}
        else:
            with zipfile.ZipFile(path) as archive:
                names = [n for n in archive.namelist() if PurePosixPath(n).name == "zarr.json"]
                found = {n.removesuffix("zarr.json"): json.loads(archive.read(n)) for n in names}
        kinds = {
            key: each.get("attributes", {}).get("towerwake_kind") for key, each in found.items()
        }
    except PermissionError as error:
        raise StoreError(f"wake: {wake} cannot be read: {error.strerror}") from error
    except Exception as error:  # zipfile, zlib and json each have errors of their own
        raise _no_wake(wake, "is damaged, or is another kind of file") from error
    if fits := {key: found[key] for key in sorted(found) if kinds[key] in ("fit", "model")}:
        return fits
    kind = next(filter(None, kinds.values()), None)
    raise _no_wake(wake, f"is a {kind} store" if kind else "holds no fit")


def _no_wake(wake: str | Path, cause: str) -> StoreError:
    return StoreError(
        f"wake: {wake} {cause}; give a study's `results/wake.zip` or `results/fits/NAME.zarr`"
    )
