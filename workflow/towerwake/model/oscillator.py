"""The shedding along a tower, as a chain of noisy oscillators that pull on their neighbours.

    ∂A/∂t = (σ + iω(s, t))·A − σ·|A|²·A + μ·∂²A/∂s² + η + F − |F|·A

A is the carrier, s is in diameters and t in shedding periods. Each height's ω is 2π·St·W/D at its
own momentary speed W, so shear and taper break the span into cells of slanted vortices. η is noise
near that frequency, and F is the pull of a swaying tower. That is the shedding at the tower. Each
height carries it downwind at its own speed, which slants it further, and is taken as a lag:

    TRAVEL·(∂B/∂t − iω·B) = A − B
"""

from dataclasses import dataclass

import numpy as np

from towerwake.base.arrays import Array, complex_normal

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
        """B after a step. `turn` is exp(iω·step), and `pull` is F."""
        self.forcing = self.memory * turn * self.forcing + noise
        carrier = turn * self.carrier + self.forcing
        if pull is not None:
            strength = np.abs(pull) + 1e-300
            carrier += np.expm1(-self.step * strength) * (carrier - pull / strength)
        square = carrier.real**2 + carrier.imag**2
        carrier /= np.sqrt(self.relaxation + (1 - self.relaxation) * square)
        parts = carrier.view(float).reshape(*carrier.shape, 2)
        self.carrier = (self.diffusion @ parts).view(complex)[..., 0]
        self.convected = self.lag * turn * self.convected + (1 - self.lag) * self.carrier
        return np.asarray(self.convected)
