"""The shedding along a tower, as a chain of noisy oscillators that pull on their neighbours.

    ∂A/∂t = (σ + iω(s, t))·A − σ·|A|²·A + μ·∂²A/∂s² + η + F − |F|·A

A is the carrier, s is in diameters and t in shedding periods. Each height's ω is 2π·St·W/D at its
own momentary speed W, so shear and taper break the span into cells of slanted vortices. η is noise
near that frequency, and F is the pull of a swaying tower. That is the shedding at the tower. Each
height carries it downwind at its own speed, which slants it further, and is taken as a lag:

    TRAVEL·(∂B/∂t − iω·B) = A − B
"""

from dataclasses import dataclass
from math import expm1, sqrt

import numpy as np

from towerwake.base.arrays import Array, complex_normal, pieces
from towerwake.base.compiled import compiled

NODE_SPACING = 0.5  # diameters; the noise is independent between nodes this far apart
BROAD_LENGTH = 8.0  # diameters
NOISE_RATE = 0.5  # λ, at which η forgets, per period
TRAVEL = 1.0  # periods, from where vortices form to the middle of their street
SETTLING_PERIODS = 60
STEPS_PER_PERIOD = 4


@dataclass(frozen=True)
class Oscillator:
    growth: float  # σ, per period
    coupling: float  # μ, D² per period
    noise: float  # the root mean square of η, per period
    broad: float  # the amplitude of a further noise that is alike over BROAD_LENGTH, relative to it


class Chain:
    """Nodes `spacing` diameters apart with free ends, in steps of `step` periods.

    `parameters` is (..., 4), as in `Oscillator`. Leading axes are chains that run side by side.
    """

    def __init__(self, parameters: Array, nodes: int, step: float, spacing: float = NODE_SPACING):
        growth, coupling, noise, broad = np.moveaxis(parameters, -1, 0)[..., None]
        noise = noise * np.sqrt(NODE_SPACING / spacing)
        # ∂²/∂s² is diagonal in the cosines, and the other terms are integrated exactly as well.
        wavenumber = np.pi * np.arange(nodes) / nodes
        cosines = np.cos(np.outer(np.arange(nodes) + 0.5, wavenumber))
        cosines /= np.linalg.norm(cosines, axis=0)
        damping = np.exp(-coupling * step * (2 * np.sin(wavenumber / 2) / spacing) ** 2)
        self.diffusion = (cosines * damping[..., None, :]) @ cosines.T
        colour = np.sqrt(1 + broad**2 / (1 + (wavenumber * BROAD_LENGTH / spacing) ** 2))
        self.colouring = ((cosines * colour[..., None, :]) @ cosines.T).astype(np.float32)
        self.relaxation, self.memory = np.exp(-2 * growth * step), np.exp(-NOISE_RATE * step)
        self.noise_gain, self.step = noise * step * np.sqrt((1 - self.memory**2) / 2), step
        self.phase_step_std = (
            noise * spacing / np.sqrt(2 * NOISE_RATE * coupling)
        )  # rad between two nodes
        self.carrier: Array = np.ones((*parameters.shape[:-1], nodes), complex)
        self.forcing: Array = np.zeros_like(self.carrier)  # η·step
        self.convected: Array = np.zeros_like(self.carrier)  # B
        self.lag = TRAVEL / (TRAVEL + step)

    def start(self, rng: np.random.Generator) -> None:
        """Start from the phases of a settled chain, since far nodes take long to reach them."""
        walk = np.cumsum(self.phase_step_std * rng.standard_normal(self.carrier.shape[-1]), axis=-1)
        self.carrier = np.exp(1j * (walk + rng.uniform(0, 2 * np.pi)))

    def noise(self, rng: np.random.Generator, steps: int) -> Array:
        """(step, ..., node) for `advance`."""
        white = complex_normal(rng, (*self.carrier.shape, steps)).view(np.float32)
        return np.asarray(
            np.moveaxis((self.colouring @ white).view(np.complex64), -1, 0) * self.noise_gain
        )

    def advance(self, turn: Array | complex, noise: Array, pull: Array | None = None) -> Array:
        """(step, ..., node) B after each step of `noise`.

        `turn` is exp(iω·step) and `pull` is F. Both broadcast to the shape of `noise`.
        """
        shape, nodes = (len(noise), *self.carrier.shape), self.carrier.shape[-1]
        driving = [np.broadcast_to(e, shape) for e in (turn, noise, 0 if pull is None else pull)]
        state = np.array([self.carrier, self.forcing, self.convected], complex)
        rates = float(self.memory), float(self.step), float(self.lag)
        constants = self.diffusion.reshape(-1, nodes, nodes), self.relaxation.ravel(), *rates
        out, flat = np.empty(shape, complex), (len(self.relaxation.ravel()), nodes)
        for steps in pieces(len(noise), 64):
            some = np.array([each[steps] for each in driving], complex).reshape(3, -1, *flat)
            _advance(constants, some, state.reshape(3, *flat), out[steps].reshape(-1, *flat))
        self.carrier, self.forcing, self.convected = state
        return out


@compiled
def _advance(
    constants: tuple[Array, Array, float, float, float],
    driving: Array,
    state: Array,
    out: Array,
) -> None:
    """`driving` is (3, step, chain, node) turn, noise and F. `state` is A, η·step and B."""
    diffusion, relaxation, memory, step, lag = constants
    nodes = state.shape[2]
    real, imag = np.empty(nodes), np.empty(nodes)
    for chain in range(len(relaxation)):
        carrier, forcing, convected = state[0, chain], state[1, chain], state[2, chain]
        for n in range(len(out)):
            turn, noise, pull = driving[0, n, chain], driving[1, n, chain], driving[2, n, chain]
            for i in range(nodes):
                forcing[i] = memory * turn[i] * forcing[i] + noise[i]
                value = turn[i] * carrier[i] + forcing[i]
                if pull[i] != 0:
                    strength = abs(pull[i])
                    value += expm1(-step * strength) * (value - pull[i] * (1 / strength))
                square = value.real**2 + value.imag**2
                scale = 1 / sqrt(relaxation[chain] + (1 - relaxation[chain]) * square)
                real[i], imag[i] = scale * value.real, scale * value.imag
            for i in range(nodes):
                x = y = 0.0
                for j in range(nodes):
                    x, y = (
                        x + diffusion[chain, i, j] * real[j],
                        y + diffusion[chain, i, j] * imag[j],
                    )
                carrier[i] = complex(x, y)
                convected[i] = lag * turn[i] * convected[i] + (1 - lag) * carrier[i]
                out[n, chain, i] = convected[i]
