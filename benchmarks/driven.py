"""How close a wake that is driven by gusts, or by a swaying tower, comes to the LES of each.

FOLDER holds the records uniform/, gust/ and sway/, which long_tower.py describes.
"""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import xarray as xr
from harness import print_table
from long_tower import SHEDDING, SPEED, Record, parse_options, velocity

from towerwake import WakeGenerator, build_model, learn, realise
from towerwake.config import Sampling, Tower
from towerwake.model.tower import TowerModel
from towerwake.model.wake import WakeModel
from towerwake.synthesis.wind import TowerWind
from towerwake.validation.blade import measure_moment, moment_errors, moment_weights

# 2a/D and Hz of each stretch of the swaying record, and the snapshots in which it has settled.
SWAYS = {(0.2, 0.809): (60, 390), (0.2, 0.688): (460, 790), (0.1, 0.809): (860, 1190)}


@dataclass(frozen=True)
class RecordedWind:
    """The wind of the gusty record, which is the same everywhere."""

    values: np.ndarray  # (time, 3) m/s
    period = None

    def at(self, points: np.ndarray, time: np.ndarray) -> np.ndarray:
        return np.broadcast_to(self.values[:, None], (len(time), points.shape[-2], 3))


@dataclass(frozen=True)
class SwayErrors:
    moment: float  # the RMS relative error of its standard deviation, over the strong probes
    frequency: float  # of its peak, relative to the tower's
    phase: float  # degrees, of its part that moves with the tower


def rms(values: np.ndarray) -> float:
    return float(np.sqrt(np.mean(values**2)))


def gust_errors(folder: Path, model: TowerModel, way: str, seed: int, runs: int) -> list[float]:
    """Of the standard deviation, the fatigue range and the bands at the curtain's points."""
    curtain = xr.load_dataset(folder / "gust" / "curtain.nc")
    wind = RecordedWind(np.column_stack([curtain.wind_u, curtain.wind_v, 0 * curtain.wind_u]))
    z, dt, steps = curtain.z.values, float(curtain.time[1]), curtain.sizes["time"]
    points = np.stack(np.meshgrid(z, curtain.y, curtain.x, indexing="ij")[::-1], axis=-1)

    def drawn(index: int) -> np.ndarray:
        if way == "generator":
            generator = WakeGenerator(model, dt, z, seed, index, spacing=0.5)
            values = np.array([generator.step(points, wind=each) for each in wind.values])
        else:
            values = TowerWind(model, z, dt, steps, seed, index, wind, way).at(
                points.reshape(-1, 3)
            )
        return np.moveaxis(values.reshape(steps, *points.shape), -1, 0)[:2]

    found, wanted = (
        measure_moment(
            [at for each in fields for at in each.transpose(2, 0, 3, 4, 1)], dt, SHEDDING
        )
        for fields in (map(drawn, range(runs)), [velocity(curtain)])
    )
    return [rms(each) for each in moment_errors(found, wanted)]


def swaying_wakes(folder: Path, **config) -> dict[tuple[float, float], WakeModel]:
    wakes = {}
    for (amplitude, frequency), (skip, stop) in SWAYS.items():
        sway = {"amplitude": amplitude, "frequency": frequency}
        case = Record(folder / "sway").case(name=f"s{skip}", skip=skip, stop=stop, sway=sway)
        wakes[amplitude, frequency] = learn({"cases": [case], **config})[SPEED].wake
    return wakes


def sway_errors(
    folder: Path, wakes: list[WakeModel], sway: tuple[float, float], seed: int, runs: int
) -> SwayErrors:
    """Of the moment of a blade over all the curtain's heights, in one stretch of the record."""
    curtain = xr.load_dataset(folder / "sway" / "curtain.nc").isel(time=slice(*SWAYS[sway]))
    model = build_model(wakes, SPEED, Tower(sway={"amplitude": sway[0], "frequency": sway[1]}))
    dt, weights = float(curtain.time.diff("time").mean()), moment_weights(np.linspace(0, 1, 16))
    duration = round(dt * curtain.sizes["time"] * sway[1]) / sway[1]  # whole cycles of the tower
    sampling = Sampling(**{n: curtain[n].values.tolist() for n in "xyz"}, dt=dt, duration=duration)
    fields = [curtain, *(realise(model, sampling, seed, index) for index in range(runs))]
    record, *made = (np.einsum("ctzyx,z->cyxt", velocity(each), weights) for each in fields)
    errors = moment_errors(*(measure_moment(each, dt, SHEDDING) for each in (made, [record])))

    def spectrum(series: np.ndarray) -> np.ndarray:
        return np.fft.rfft((series - series.mean()) * np.hanning(len(series)), 2**15)

    lateral = np.array([spectrum(each[1, 2, 1]) for each in made])  # v at y = 0 and x/D = 3
    peak = np.mean(np.abs(lateral) ** 2, axis=0).argmax() / (2**15 * dt)
    line, sine = round(sway[1] * dt * 2**15), np.sin(2 * np.pi * sway[1] * fields[1].time.values)
    ours = lateral[:, line].mean() / spectrum(sine)[line]
    theirs = spectrum(record[1, 2, 1])[line] / spectrum(curtain.tower_y.values)[line]
    return SwayErrors(rms(errors[0]), peak / sway[1] - 1, np.angle(ours / theirs, deg=True))


def main() -> None:
    options = parse_options(__doc__)
    if not (folder := options.folder):
        print("No FOLDER was given, and nothing can stand in for the LES of gusts and sway.")
        return
    still, seed = learn({"cases": [Record(folder / "uniform").case()]})[SPEED], options.seed
    rows = [
        [
            way,
            *(
                f"{100 * each:.1f} %"
                for each in gust_errors(folder, still, way, seed, options.runs)
            ),
        ]
        for way in ("follow", "generator", "add")
    ]
    print_table(["Gusts", "Standard deviation", "Fatigue range", "Band amplitude"], rows)

    wakes, rows = swaying_wakes(folder), []
    for sway in SWAYS:
        others = [wake for key, wake in wakes.items() if key != sway]
        for name, cases in {"all": wakes.values(), "the others": others, "none": []}.items():
            found = sway_errors(folder, [still.wake, *cases], sway, seed, options.runs)
            shares = (f"{100 * each:.1f} %" for each in (found.moment, found.frequency))
            rows.append(["{:g} at {:g} Hz".format(*sway), name, *shares, f"{found.phase:.0f}°"])
    print_table(["2a/D", "Swaying cases", "Moment", "Frequency", "Phase"], rows)


if __name__ == "__main__":
    main()
