"""How much faster than real time the generator serves 150 moving points at 100 Hz.

The peer is the batch route to the same points: `realise` on a plane, then SciPy's interpolation.
"""

import argparse
import resource
import time
from pathlib import Path

import numpy as np
from scipy.interpolate import RegularGridInterpolator
from scipy.signal import welch
from threadpoolctl import threadpool_limits

from towerwake import build_model, decompose, fit, ingest_case, load_config, realise
from towerwake.config import Sampling, Tower, WindProfile
from towerwake.generator.stepping import WakeGenerator
from towerwake.model.store import open_fit

ROOT = Path(__file__).parents[1]
DT, HUB, RADIUS = 0.01, 90.0, 63.0


def rotor(t):
    """(3, 50, 3) three blades, coned by 2.5°, at 12 rpm behind a swaying tower."""
    angle = 2 * np.pi * (0.2 * t + np.arange(3)[:, None] / 3)
    r = np.linspace(1.5, RADIUS, 50) + 0 * angle
    x = 10 + 0.044 * r + 0.3 * np.sin(2 * t)
    return np.stack([x, r * np.sin(angle), HUB + r * np.cos(angle)], axis=-1)


def swarm(t):
    """(150, 3) points that never leave the wake."""
    number = np.arange(150)
    x = 11 + 0.3 * np.sin(2 * t + number)
    return np.stack([x, 8 * np.sin(3 * t + 2.4 * number), 57 + 29 * np.sin(t + number)], axis=-1)


def generated(model, paths, inputs):
    """CPU seconds, with the generator's construction, and the slowest step's."""
    start, slowest = time.process_time(), 0.0
    generator = WakeGenerator(model, DT, z=(HUB - RADIUS, HUB + RADIUS))
    for points, given in zip(paths, inputs, strict=True):
        before = time.perf_counter()
        generator.step(points, **given)
        slowest = max(slowest, time.perf_counter() - before)
    return time.process_time() - start, slowest


def stormy(t):
    """A wind that gusts by 10 % and veers by 8°, and a tower whose sway comes and goes."""
    wind = 19 * (1 + 0.1 * np.sin(t / 2)) * np.exp(0.14j * np.sin(t / 3))
    sway = (0.35 + 0.15 * np.sin(t / 20)) * np.sin(2 * np.pi * 0.75 * t)
    return {"wind": (wind.real, wind.imag), "displacement": sway}


def learnt(config, tiny):
    """The wake of each case of a shipped config."""
    wakes = []
    for case in load_config(ROOT / "config" / config).cases:
        slices = [each.model_copy(update={"path": str(ROOT / each.path)}) for each in case.slices]
        case = case.model_copy(update={"slices": slices, "stop": 100 if tiny else None})
        snapshots = ingest_case(case)
        wakes.append(fit(case, snapshots, decompose(snapshots)))
    return wakes


def interpolated(model, paths):
    """CPU seconds. The plane has one x, 1 m cells and 20 Hz, so it holds less of the wake."""
    start = time.process_time()
    y, z = np.arange(-RADIUS, RADIUS + 1), np.linspace(HUB - RADIUS, HUB + RADIUS, 53)
    sampling = Sampling(x=11, y=y.tolist(), z=z.tolist(), duration=len(paths) * DT + 0.1, dt=0.05)
    field = realise(model, sampling).isel(x=0)
    values = field.to_dataarray().transpose(..., "variable").values
    at = RegularGridInterpolator((field.time, z, y), values, bounds_error=False)
    for step, points in enumerate(paths):
        at((step * DT, points[..., 2], points[..., 1]))
    return time.process_time() - start


def statistics(records):
    """Of (record, time, z, y, 3) velocities. Correlations are with the first height."""
    values = records - records.mean(axis=(0, 1))
    variance = values.var(axis=(0, 1))
    power = welch(values, nperseg=256, axis=1)[1].mean(axis=0)
    return {
        "Variance": variance,
        "Power in six bands": np.add.reduceat(power, [1, 4, 8, 14, 24, 44]).swapaxes(0, 1),
        "Kurtosis": np.mean(values**4, axis=(0, 1)) / variance**2,
        "Correlation": np.mean(values * values[:, :, :1], axis=(0, 1))
        / np.sqrt(variance * variance[0]),
    }


def compare(model, duration):
    """RMS differences from six realisations: relative, but absolute for the correlation."""
    y, z, dt = (
        [-5, -2.2, 0, 3.4],
        [60, 60.3125, 61.5625, 62.5, 65, 70],
        0.05,
    )  # two lie midway between levels
    sampling = Sampling(x=11, y=y, z=z, dt=dt, duration=duration)

    def batch(seed):
        fields = [realise(model, sampling, seed, index).isel(x=0) for index in range(6)]
        return np.array([field.to_dataarray().transpose(..., "variable") for field in fields])

    first, second = batch(0), batch(1)
    generator = WakeGenerator(model, dt, z=(z[0], z[-1]))
    points = np.array([[(11, across, up) for across in y] for up in z])
    stepped = np.array([generator.step(points) for _ in range(6 * first.shape[1])])
    known, other, found = map(statistics, (first, second, stepped.reshape(first.shape)))
    print("| | Six more realisations | Generator, at levels | Generator, between levels |")
    print("|---|---|---|---|")
    for name, value in known.items():
        scale = 1 if name == "Correlation" else value
        floor, miss = (((each[name] - value) / scale) ** 2 for each in (other, found))
        cells = (f"{np.sqrt(part.mean()):.3f}" for part in (floor[3:], miss[3:], miss[1:3]))
        print(f"| {name} | {' | '.join(cells)} |")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tiny", action="store_true", help="end in seconds")
    parser.add_argument("--model", help="a fit or model store; default: learnt from the demo data")
    parser.add_argument("--duration", type=float, default=600, help="simulated time, s")
    parser.add_argument("--fidelity", action="store_true", help="compare statistics, not speed")
    options = parser.parse_args()
    wake = open_fit(options.model) if options.model else learnt("config.yaml", options.tiny)[0]
    site = 19, Tower(diameter=5, top=88), WindProfile(reference_height=HUB, shear_exponent=0.14)
    model = build_model([wake], *site)
    if options.fidelity:
        compare(model, 15 if options.tiny else options.duration)
        return
    times = DT * np.arange(round((5 if options.tiny else options.duration) / DT))
    duration, still = len(times) * DT, [{}] * len(times)

    print(f"{wake.rank} modes, {duration:g} s, one thread")
    print("| Points | Times real time | Slowest step, s | Peak memory, MB |\n|---|---|---|---|")

    def report(name, seconds, slowest=None):
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
        step = "" if slowest is None else f"{slowest:.2f}"
        print(f"| {name} | {duration / seconds:.1f} | {step} | {peak:.0f} |", flush=True)

    with threadpool_limits(1):
        blades = [rotor(t) for t in times]
        report("Rotor", *generated(model, blades, still))
        swaying = build_model([wake, learnt("examples/sway.yaml", options.tiny)[1]], *site)
        report("Rotor, with gusts and sway", *generated(swaying, blades, list(map(stormy, times))))
        amplitudes = [{"amplitude": 0.1 - 0.1 * np.cos(t / 9)} for t in times]
        report("Rotor, changing amplitude", *generated(model, blades, amplitudes))
        report("All in the wake", *generated(model, [swarm(t) for t in times], still))
        report("Rotor, by `realise` and SciPy", interpolated(model, blades))


if __name__ == "__main__":
    main()
