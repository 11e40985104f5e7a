"""Realisations and wind files, beside a Mann box from hipersim."""

import json
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import psutil
from harness import is_tiny, les_study, measure, row, verdict

import towerwake as tw
from towerwake.cli import WORKFLOW
from towerwake.config import Conditions, PodSettings, Reading, Sampling, Tower, WindProfile
from towerwake.snapshots.ingest import ingest
from towerwake.wiring.workers import Worker

Work = Callable[[], Any]
DT = 0.05
TOWER = Tower.model_validate({"diameter": [{"z": 0, "diameter": 6}, {"z": 100, "diameter": 4.5}]})
WIND = WindProfile(shear_exponent=0.11)


def sampling(steps: int, ny: int, nz: int) -> Sampling:
    y, z = {"start": -10, "stop": 10, "count": ny}, {"start": 40, "stop": 100, "count": nz}
    return Sampling.model_validate({"x": [15], "y": y, "z": z, "duration": steps * DT, "dt": DT})


def write_model(wake: tw.SyntheticWake, path: Path) -> None:
    """Default settings, for a tapered tower in shear. The record fills the output's frequencies."""
    slices = [ingest(wake.record(n), Reading(diameter=5), z) for n, z in enumerate(wake.heights)]
    basis = tw.decompose(slices, PodSettings(modes=wake.modes))
    fitted = tw.fit(Conditions(name="synthetic", wind_speed=19, diameter=5), slices, basis)
    tw.save_model(tw.build_model([fitted], 19.0, TOWER, WIND), path)


def in_memory(path: Path, *shape: int) -> Work:
    import xarray  # noqa: F401

    model, realise = tw.open_model(path), tw.realise
    return lambda: realise(model, sampling(*shape)).u.shape


def to_disk(path: Path, ending: str, *shape: int) -> Work:
    write, export = tw.write_realisation, tw.export_realisation

    def work() -> None:
        with tempfile.TemporaryDirectory(dir=path.parent) as folder:
            model, target = tw.open_model(path), Path(folder, f"r{ending}")
            if ending == ".zarr":
                write(model, target, sampling(*shape))
            else:
                export(model, target, sampling=sampling(*shape))

    return work


def by_hipersim(*shape: int) -> Work:
    from hipersim import MannSpectralTensor

    tensor = MannSpectralTensor(Nxyz=shape, dxyz=(19 * DT, 0.32, 1.9), double_xyz=(False,) * 3)
    tensor.generate(seed=0)
    return lambda: tensor.generate(seed=1).uvw.shape


def jobs(script: str, model: Path, grid: Sampling, count: int) -> tuple[float, float, int]:
    """The CPU seconds of a worker's first job and of each further one, and a result's bytes."""
    worker, spent = Worker(threads=1), []
    for index in range(1 + count):
        with tempfile.TemporaryDirectory(dir=model.parent) as folder:
            settings = {"seed": 0, "index": index, "output": grid.model_dump(mode="json")}
            target = Path(folder, "r.zarr" if script == "realise" else "r.bts")
            command = [WORKFLOW / "scripts" / f"{script}.py", "--model", model, "--output", target]
            command += ["--settings", json.dumps(settings | {"ambient": None, "gusts": None})]
            if worker.run([*map(str, command), "--log", f"{folder}/log"]):
                sys.exit(f"{script} failed")
            size = sum(file.stat().st_size for file in Path(folder).rglob("*"))
        spent.append(sum(psutil.Process(worker.process.pid).cpu_times()[:2]))
    worker.close()
    return spent[0], (spent[-1] - spent[0]) / count, size


def beside_hipersim(models: dict[str, Path], shape: tuple[int, int, int], repeats: int) -> None:
    print("One realisation of {:,} steps × {} × {} points, on one core".format(*shape))
    row("hipersim, one more box", mann := measure(by_hipersim, *shape, repeats=repeats, threads=1))
    for name, path in models.items():
        own = measure(in_memory, path, *shape, repeats=repeats, threads=1)
        row(f"{name}, in memory", own, f"{tw.open_model(path).wake.rank} modes")
        first, further, _ = jobs("realise", path, sampling(*shape), repeats)
        print(f"  {name}, as jobs: {first:.2f} CPU s for the first, and {further:.2f} for one more")
        verdict("hipersim over towerwake in memory", mann.cpu_seconds / own.cpu_seconds, least=2)
        verdict("one more whole job over hipersim", further / mann.cpu_seconds, most=0.7)


def rotor_plane(model: Path, duration: float, repeats: int) -> None:
    plane = {key: les_study()["output"][key] for key in "xyz"}  # and the default step
    grid = Sampling(**plane, duration=duration)
    print(f"A .bts of {duration:g} s on 128 × 64 points for a rotor of 126 m, in a storm of 50 m/s")
    first, further, _ = jobs("export", model, grid, repeats)
    print(f"  {first:.2f} CPU s for the first job, and {further:.2f} for one more")
    _, keeping, size = jobs("realise", model, grid, 1)
    print(f"  keeping the realisation too: {keeping:.2f} CPU s more")
    verdict("a kept realisation, GB", size / 1e9, most=0.5)  # a fifth of the whole field


def ten_times(model: Path, steps: int, ny: int, nz: int) -> None:
    larger = {
        "ten times as long": (10 * steps, ny, nz),
        "ten times the points (4 × y, 2.5 × z)": (steps, 4 * ny, 5 * nz // 2),
    }
    for ending in (".zarr", ".bts"):
        print(f"Larger realisations of the LES, written as {ending}")
        base = measure(to_disk, model, ending, steps, ny, nz, repeats=2, threads=1)
        row("the base case", base)
        for what, shape in larger.items():
            row(what, timing := measure(to_disk, model, ending, *shape, threads=1))
            verdict("CPU time over the base case's", timing.cpu_seconds / base.cpu_seconds, most=12)
            verdict("peak memory over the base case's", timing.megabytes / base.megabytes, most=1.5)


def main() -> None:
    tiny = is_tiny(__doc__)
    shape, repeats = ((256, 8, 4), 1) if tiny else ((8192, 64, 32), 4)
    size = {"modes": 12} if tiny else {"nx": 100, "ny": 50, "steps": 2000, "modes": 200}
    with tempfile.TemporaryDirectory() as name:
        synthetic, les, rotor = (
            Path(name, f"{each}.zarr") for each in ("synthetic", "les", "rotor")
        )
        write_model(tw.SyntheticWake(**size, heights=(0, 0.5, 1, 4, 8), step=0.19), synthetic)
        learnt = next(iter(tw.learn(les_study()).values()))
        tw.save_model(tw.build_model([learnt.wake], 19.0, TOWER, WIND), les)
        storm = tw.build_model(tw.open_wake("storm-regular"), 50.0, learnt.tower, learnt.wind)
        tw.save_model(storm, rotor)
        beside_hipersim({"synthetic": synthetic, "LES": les}, shape, repeats)
        rotor_plane(rotor, 5 if tiny else 600, repeats)
        if not tiny:
            ten_times(les, *shape)


if __name__ == "__main__":
    main()
