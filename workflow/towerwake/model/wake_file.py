"""A wake as one file that a team can hand around, or that the package ships."""

import tempfile
import zipfile
import zlib
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from towerwake.errors import ConfigError, StoreError
from towerwake.model.store import open_fit, save_fit
from towerwake.model.wake import WakeModel
from towerwake.stores.staging import staged
from towerwake.stores.store import StrPath
from towerwake.stores.wakes import wake_headers, wake_path


def open_wake(wake: StrPath) -> list[WakeModel]:
    """Read a built-in wake, a wake file or a fit.

    Parameters
    ----------
    wake : str or path
        "storm-regular", "storm-irregular", a file from `save_wake` such as `results/wake.zip`, or
        a store such as `results/fits/les.zarr`.

    Returns
    -------
    list of WakeModel
        Its cases, for `build_model`.

    Examples
    --------
    >>> import towerwake as tw
    >>> model = tw.build_model(tw.open_wake("storm-regular"), 50.0, tw.config.Tower(diameter=6.5))
    >>> round(model.wake.shedding.strouhal, 3)
    0.24
    """
    source = wake if isinstance(wake, str) else Path(wake)
    path, headers = wake_path(source), wake_headers(source)
    if path.is_dir():
        cases = [open_fit(path)]
    else:
        with tempfile.TemporaryDirectory() as folder:
            try:
                with zipfile.ZipFile(path) as archive:
                    archive.extractall(folder)
                cases = [open_fit(Path(folder, name)) for name in headers]
            except (zipfile.BadZipFile, zlib.error, EOFError, StoreError) as error:
                cause = str(error).replace(folder, "").partition("; rebuild")[0]
                raise StoreError(f"wake: {wake} cannot be read: {cause}") from error
    if any("locked" in each["attributes"] for each in headers.values()):
        note = f"{wake} is a model, whose locked wakes are left out. Its `wake.zip` holds them."
        cases = [replace(case, notes=(*case.notes, note)) for case in cases]
    return cases


def save_wake(cases: Sequence[WakeModel], path: StrPath) -> None:
    """Write the wakes of some cases to one file, which a config's `wake` can name.

    Parameters
    ----------
    cases : sequence of WakeModel
        What `fit` or `open_fit` gave, for towers that stand still and for those that sway.
    path : path
        The file, a zip archive. It appears whole or not at all.

    Examples
    --------
    >>> import tempfile
    >>> import towerwake as tw
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     tw.save_wake(tw.open_wake("storm-irregular"), f"{folder}/ours.zip")
    ...     [case.origin.name for case in tw.open_wake(f"{folder}/ours.zip")]
    ['storm-irregular']
    """
    if not cases:
        raise ConfigError("cases: a wake needs at least one")
    if Path(path).is_dir():
        raise StoreError(f"{path}: is a folder, so it is not replaced")
    with staged(path) as target, zipfile.ZipFile(target, "w") as archive:
        for number, case in enumerate(cases):
            save_fit(case, store := target.parent / f"{number:03}.zarr")
            for file in sorted(each for each in store.rglob("*") if each.is_file()):
                entry = zipfile.ZipInfo(file.relative_to(target.parent).as_posix())  # has no time
                entry.external_attr = 0o644 << 16
                archive.writestr(entry, file.read_bytes(), zipfile.ZIP_DEFLATED)
