"""How the shedding of a record follows its tower's motion."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from towerwake.base.arrays import Array
from towerwake.config import Conditions
from towerwake.model.shedding import FILTER_WIDTH, low_pass
from towerwake.snapshots.matrix import Snapshots

SAME_FREQUENCY = 0.02
SAME_AMPLITUDE = 0.1


@dataclass(frozen=True)
class Motion:
    """The carrier's part that follows a displacement a·cos(Ωt) is lock·exp(i(Ωt + lead))."""

    amplitude: float  # 2a/D
    frequency: float  # fD/U
    lock: float  # from 0 to 1
    lead: float | None  # rad; None if the record does not hold the displacement


def measure_motion(
    case: Conditions, slices: Sequence[Snapshots], carrier: Array, strouhal: float, step: float
) -> tuple[Motion | None, tuple[str, ...]]:
    """The lock of a (slice, time) carrier, sampled every `step` in tU/D, and any warnings."""
    if case.sway is None or not case.sway.amplitude:
        return None, ()
    latest = max(slices, key=lambda each: each.start)
    dt, time = latest.dt / latest.scale.blockage, np.arange(carrier.shape[1])
    cycles = case.sway.frequency * dt  # in a step
    phasor, notes = None, []
    for each in slices:
        if each.displacement is not None and np.ptp(each.displacement) > 0:
            displacement = each.displacement[round((latest.start - each.start) / each.dt) :]
            phasor = _phasor(displacement[: len(time)], cycles)
            notes = _disagreement(case, displacement[: len(time)], dt)
    if phasor is None:  # a frequency that is a little off would lose the phase in a long record
        near = abs(strouhal * step / cycles - 1) < SAME_FREQUENCY
        locked = np.mean(
            carrier * np.exp(-2j * np.pi * (strouhal * step if near else cycles) * time)
        )
    else:
        locked = np.mean(carrier * phasor.conj())
    lead = None if phasor is None else float(np.angle(locked))
    return Motion(case.sway.amplitude, cycles / step, float(abs(locked)), lead), tuple(notes)


def _phasor(displacement: Array, cycles: float) -> Array:
    """exp(iΩt) of a displacement that has about so many cycles in a step."""
    tone = np.exp(2j * np.pi * cycles * np.arange(len(displacement)))
    slow = low_pass((displacement - displacement.mean())[None] / tone, FILTER_WIDTH * cycles)[0]
    return np.asarray(tone * np.exp(1j * np.angle(slow)))


def _disagreement(case: Conditions, displacement: Array, dt: float) -> list[str]:
    assert case.sway is not None
    centred, size = displacement - displacement.mean(), 16 * len(displacement)
    frequency = np.abs(np.fft.rfft(centred * np.hanning(len(centred)), size)).argmax() / (size * dt)
    amplitude = 2 * np.sqrt(2) * centred.std() / case.diameter
    if (
        abs(frequency / case.sway.frequency - 1) < SAME_FREQUENCY
        and abs(amplitude / case.sway.amplitude - 1) < SAME_AMPLITUDE
    ):
        return []
    return [
        f"The tower of case {case.name} moves with 2a/D = {amplitude:.3g} at {frequency:.3g} Hz in "
        f"its record, but its `sway` says {case.sway.amplitude:g} at {case.sway.frequency:g} Hz. "
        "Check `sway`, `skip` and `stop`."
    ]
