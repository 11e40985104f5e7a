"""Add the cases of a swaying tower to the model of a still one."""

from collections.abc import Sequence
from dataclasses import astuple, replace

import numpy as np

from towerwake.base.arrays import Array
from towerwake.errors import ConfigError, DataError
from towerwake.geometry.interpolation import stencil
from towerwake.model.fields import PlaneStatistics
from towerwake.model.locking import LockedWake, Locking
from towerwake.model.oscillator import SETTLING_PERIODS, STEPS_PER_PERIOD, Chain, Oscillator
from towerwake.model.oscillator_fit import USUAL
from towerwake.model.presets import Presets
from towerwake.model.tower import TowerModel
from towerwake.model.wake import WakeModel
from towerwake.speeds.bracket import reference_diameter, speed_times_diameter

PULLS = np.geomspace(0.02, 8, 27)  # per period, among which a record's is sought
BEYOND = 1.05  # times the cases' amplitudes and frequencies, from which on a model warns


def with_sway(model: TowerModel, cases: Sequence[WakeModel]) -> tuple[TowerModel, list[str]]:
    """The model with the locked wakes of the swaying `cases`, and what a user should know."""
    wake, sway = model.wake, model.tower.sway
    if not cases:
        if sway is None or not sway.amplitude:
            return model, []
        return replace(model, wake=Presets(wake).alone(sway.amplitude)), [
            "No case has a swaying tower, so `tower.sway` only takes the spanwise correlation from "
            "the presets of Wijngaarde (2025). The shedding does not lock to the tower. That "
            "leaves the load far too low; docs/fidelity.md has the errors."
        ]
    if wake.stream or not len(wake.shedding.harmonics):
        key = "basis: stream_function" if wake.stream else "spectrum: periodogram"
        raise ConfigError(f"cases.sway: cannot be learnt with `synthesis.{key}`")
    oscillator = wake.oscillator or Oscillator(*USUAL.tolist())
    wake = replace(wake, oscillator=oscillator)
    own = model.speed * reference_diameter(model.tower, model.wind)
    leads = [each.motion.lead for each in cases if each.motion and each.motion.lead is not None]
    locked = tuple(_locked(wake, oscillator, each, own) for each in cases)
    model, notes = replace(model, wake=wake, locking=Locking(locked)), []
    if wake.motion is not None:
        notes.append(
            f"No case has a still tower, so case {wake.origin.name} stands in for it wherever the "
            "shedding does not lock."
        )
    if len(leads) < len(cases):
        notes.append(
            "The record of a swaying tower does not hold its displacement, so the phase of the "
            "wake to the tower's motion is not known."
        )
    return model, notes + _beyond_the_cases(model, locked)


def _locked(still: WakeModel, oscillator: Oscillator, case: WakeModel, own: float) -> LockedWake:
    assert case.motion is not None
    ours, fields = still.fields, _on_points_of(still, case)
    # A record's carrier starts at any phase. Turn it to the still wake's, so that they can blend.
    orders = len(ours.patterns) // 2
    theirs = fields.patterns[:orders] - 1j * fields.patterns[orders:]
    reference = (ours.patterns[0] - 1j * ours.patterns[orders]) * still.weights
    turn = np.angle(np.vdot(theirs[0], reference))
    theirs = theirs * np.exp(1j * turn * np.arange(1, orders + 1))[:, None, None]
    fields = replace(fields, patterns=np.concatenate([theirs.real, -theirs.imag], dtype=np.float32))

    ratio = case.motion.frequency / still.shedding.strouhal
    response = _response(oscillator, round(ratio, 3))
    size = np.interp(case.motion.lock, np.maximum.accumulate(np.abs(response)), np.log(PULLS))
    lag = np.interp(size, np.log(PULLS), np.unwrap(np.angle(response)))
    lead = 0.0 if case.motion.lead is None else case.motion.lead - turn - lag
    pull = complex(np.exp(size + 1j * lead).round(3))
    position = float(np.log(speed_times_diameter(case.origin) / own))
    return LockedWake(case.origin.name, case.motion.amplitude, ratio, position, pull, fields)


def _on_points_of(still: WakeModel, case: WakeModel) -> PlaneStatistics:
    """The case's fields with the still wake's points, components and harmonics.

    Where the case has no data, the still wake's stand in.
    """
    onto, ours = stencil(case.points, still.points), still.fields
    if onto.covered.mean() < 0.5 or (case.marginals is None) != (still.marginals is None):
        raise DataError(
            f"cases {still.origin.name} and {case.origin.name} should cover much the same region "
            "in x/D and y/D, and be fitted alike; check their `centre`, `crop` and `diameter`"
        )
    theirs, shared = case.fields.at(onto), min(len(case.mean), len(still.mean))
    orders = len(ours.patterns) // 2
    halves = theirs.patterns.reshape(2, -1, *theirs.mean.shape)[:, :orders]
    halves = np.pad(halves, [(0, 0), (0, orders - halves.shape[1]), (0, 0), (0, 0)])

    def merged(own: Array, other: Array) -> Array:
        values = own.copy()
        values[..., :shared, onto.covered] = other[..., :shared, onto.covered]
        return values

    tables = None
    if ours.marginals is not None and theirs.marginals is not None:
        tables = merged(ours.marginals, theirs.marginals)
    patterns = merged(ours.patterns, np.concatenate(halves))
    variance, other = (each.point_variance(each.spectrum.covariance) for each in (still, case))
    remainder = (merged(variance, onto(other)) / (variance + 1e-12)).clip(0, 100)
    return PlaneStatistics(
        merged(ours.mean, theirs.mean), patterns, remainder.astype(np.float32), tables
    )


def _response(oscillator: Oscillator, ratio: float) -> Array:
    """(pull,) the part of a chain's carrier that moves with each of PULLS, over its RMS."""
    rng, step = np.random.default_rng(0), 1 / STEPS_PER_PERIOD
    chain = Chain(np.tile(astuple(oscillator), (len(PULLS), 1)), 32, step)
    chain.start(rng)
    turn = np.exp(2j * np.pi * step * (1 - ratio))  # in the frame that turns with the tower
    noise = chain.noise(rng, 3 * SETTLING_PERIODS * STEPS_PER_PERIOD)
    run = chain.advance(turn, noise, PULLS[:, None])
    settled = run[len(run) // 3 :]
    return np.asarray(settled.mean(axis=(0, 2)) / np.sqrt(np.mean(np.abs(settled) ** 2, (0, 2))))


def _beyond_the_cases(model: TowerModel, locked: Sequence[LockedWake]) -> list[str]:
    sway = model.tower.sway
    if sway is None or not sway.amplitude:
        return []
    notes, largest = [], max(each.amplitude for each in locked)
    if sway.amplitude > BEYOND * largest:
        notes.append(
            f"The tower sways with 2a/D = {sway.amplitude:g}, beyond the cases' {largest:g}. Its "
            "wake is held at theirs, which may underestimate the load."
        )
    ratio = float(model.frequency_ratio(sway.frequency, np.array(model.wind.reference_height)))
    low, high = (f([each.ratio for each in locked]) for f in (min, max))
    if not low / BEYOND <= ratio <= high * BEYOND:
        notes.append(
            f"At {model.speed:g} m/s the tower sways at {ratio:.2f} times the shedding frequency, "
            f"beyond the cases' {low:.2f} to {high:.2f}. How far the wake locks there is assumed."
        )
    return notes
