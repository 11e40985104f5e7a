"""Rebuild the built-in wakes: `python tools/make_wakes.py DATA`, with the records in DATA."""

import sys
from dataclasses import replace
from pathlib import Path

import numpy as np

import towerwake as tw
from towerwake.config import Case, PodSettings
from towerwake.config.site import Regime
from towerwake.model.rescale import move_to
from towerwake.model.wake_file import save_wake
from towerwake.stores.wakes import wake_path

STILL_MODES, SWAYING_MODES = 114, 12  # a locked wake needs only its statistics at each point
KEPT_BITS = 8  # of each mantissa; the zeros that follow compress well
SWAYS = [(0.2, 0.809), (0.2, 0.688), (0.1, 0.809)]  # the stretches of 400 snapshots in tower/sway


def learnt(name, folder, modes, **keys):
    slices = [{"z": float(path.stem[1:]), "path": str(path)} for path in folder.glob("z*.nc")]
    conditions = {"wind_speed": 19, "diameter": 5, "blockage": "auto", "reynolds": 3900}
    case = Case(name=name, slices=slices, **conditions | keys)
    snapshots = tw.ingest_case(case)
    return tw.fit(
        case, snapshots, tw.decompose(snapshots, PodSettings(modes=modes, method="exact"))
    )


def rounded(values):
    dropped = 23 - KEPT_BITS
    bits = np.ascontiguousarray(values, "c8" if np.iscomplexobj(values) else "f4").view(np.uint32)
    bits = (bits + (1 << (dropped - 1))) >> dropped << dropped
    return bits.view("c8" if np.iscomplexobj(values) else "f4")


def compact(wake):
    return replace(
        wake,
        modes=rounded(wake.modes),
        marginals=rounded(wake.marginals),
        spectrum=replace(wake.spectrum, vectors=rounded(wake.spectrum.vectors)),
        coherence=replace(wake.coherence, rotations=rounded(wake.coherence.rotations)),
    )


def write(cases, regime):
    move, _ = move_to(cases[0], regime)
    path = wake_path(cases[0].origin.name)
    save_wake([compact(move(case)) for case in cases], path)
    print(f"{path.name}: {path.stat().st_size / 1e6:.1f} MB, {move}")


def main(data):
    still = learnt("storm-regular", data / "tower/uniform", STILL_MODES)
    swaying = [
        learnt(
            f"storm-regular sway {number + 1}",
            data / "tower/sway",
            SWAYING_MODES,
            blockage=still.origin.blockage,  # the same domain
            sway={"amplitude": amplitude, "frequency": frequency},
            skip=400 * number + 60,
            stop=400 * number + 390,
        )
        for number, (amplitude, frequency) in enumerate(SWAYS)
    ]
    write([still, *swaying], Regime(strouhal=0.24, recirculation=1.0))
    irregular = learnt("storm-irregular", data / "regimes/transcritical", STILL_MODES)
    write([irregular], Regime(strouhal=0.24))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
