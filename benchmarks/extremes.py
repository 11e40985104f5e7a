"""Block maxima of realisations against held-out LES, at points and along a blade.

A model is learnt from one half of a record and scored on the other half's curtain, both ways round.
FOLDER holds the records of long_tower.py, and the folder regimes/ beside it is scored too.
"""

import tempfile
from pathlib import Path

import numpy as np
import xarray as xr
from harness import print_table
from long_tower import SPEED, Record, blades, parse_options, synthetic_record, velocity

from towerwake import build_model, learn, realise
from towerwake.config import Sampling
from towerwake.validation.blade import PERIODS_IN_A_BLOCK, STRONG, block_maxima

KINDS = {
    "Points": lambda field: field.transpose(2, 0, 3, 4, 1),  # each height is one sample
    "Blade": lambda field: np.array(list(blades([field]))),
}


def maxima(record: Record, seed: int, runs: int, **config) -> dict[str, np.ndarray]:
    """By kind: (5, way round, strong probe) statistics of the block maxima.

    They are the means of the model, of the held-out half and of the learnt half, and then the
    variances of the model and of the record.
    """
    curtain, found = xr.load_dataset(record.folder / "curtain.nc"), {kind: [] for kind in KINDS}
    dt, half = float(curtain.time.diff("time").mean()), curtain.sizes["time"] // 2
    halves = np.split(velocity(curtain)[:, : 2 * half], 2, axis=1)
    sampling = Sampling(**{n: curtain[n].values.tolist() for n in "xyz"}, dt=dt, duration=dt * half)
    for first, keys in enumerate([{"stop": half}, {"skip": half}]):
        wake = learn({"cases": [record.case(**keys)], **config})[SPEED].wake
        model = build_model([wake], SPEED, wind=record.wind)
        block = min(round(PERIODS_IN_A_BLOCK * 5 / (wake.shedding.strouhal * SPEED * dt)), half)
        made = [velocity(realise(model, sampling, seed, index)) for index in range(runs)]
        for kind, series in KINDS.items():
            peaks = [block_maxima(series(each), block) for each in (*made, *halves)]
            means = [
                np.mean(each, axis=(0, 2, -1))
                for each in (peaks[:-2], [peaks[-1 - first]], [peaks[first - 2]])
            ]
            # Few blocks understate a scatter, so realisations are paired like the record's halves.
            pairs = [
                np.concatenate(peaks[n : n + 2], -1) for n in range(len(peaks) % 2, len(peaks), 2)
            ]
            variances = [np.var(each, axis=(1, -1)) for each in pairs]
            found[kind].append([*means, np.mean(variances[:-1], axis=0), variances[-1]])
    arrays = {kind: np.swapaxes(values, 0, 1) for kind, values in found.items()}
    size = {kind: values[1].mean(axis=0) for kind, values in arrays.items()}
    return {k: values[..., size[k] > STRONG * size[k].max()] for k, values in arrays.items()}


def errors(values: np.ndarray) -> list[float]:
    """The bias and the RMS error of the mean maximum, the halves' own, and the scatter's bias."""
    model, unseen, learnt, *variances = values
    scatter = np.sqrt(variances[0].sum() / variances[1].sum()) - 1
    rms = [np.sqrt(np.mean((each / unseen - 1) ** 2)) for each in (model, learnt)]
    return [np.mean(model.mean(axis=0) / unseen.mean(axis=0)) - 1, *rms, scatter]


def main() -> None:
    options, rows = parse_options(__doc__), []
    with tempfile.TemporaryDirectory() as scratch:
        if folder := options.folder:
            others = sorted(path.parent for path in folder.parent.glob("regimes/*/curtain.nc"))
            records = [
                Record(folder / "uniform"),
                Record(folder / "shear", 1.0),
                *map(Record, others),
            ]
        else:
            records = [synthetic_record(Path(scratch), options.tiny)]
        for record in records:
            for kind, values in maxima(record, options.seed, max(options.runs, 2)).items():
                rows.append([record.name, kind, *(f"{100 * e:.1f} %" for e in errors(values))])
    print_table(
        ["Record", "Where", "Bias", "RMS error", "Half against half", "Scatter's bias"], rows
    )


if __name__ == "__main__":
    main()
