"""The cheapest way to a basis, from the size of the matrix alone.

Costs are floating-point operations at the speed of a large matrix product, with measured factors.
"""

from dataclasses import dataclass
from math import ceil

from towerwake.config import PodSettings

HELD_BYTES = 2**28  # a matrix up to this size is read once, and kept for the later passes
LARGEST_GRAM_MATRIX = 4096  # rows; each thread holds one
READING, PACKING = 250, 70  # what a pass costs for each value, beside its products
NEGLIGIBLE = 2e10  # a fifth of a second, below which the exact method is worth its price
NARROWEST, WIDTH_FOR_ENERGY = 24, 128  # vectors in a pass


@dataclass(frozen=True)
class Plan:
    exact: bool
    gram: bool  # whether AᵀA is formed, or else applied by a pass over the matrix each time
    width: int  # vectors in a pass of the randomized method
    reason: str


def plan(settings: PodSettings, rows: int, columns: int) -> Plan:
    short, values = min(rows, columns), rows * columns
    # In turbulence, an energy target takes about an eighth of the modes.
    rank = min(settings.modes or ceil(short / 8), short) if settings.energy != 1 else short
    held = 4 * values <= HELD_BYTES
    # Narrow passes need the fewest vectors, and wide ones the fewest reads.
    width = max(rank // (4 if held else 3), min(rank // 2, 96))
    width = max(NARROWEST, 8 * round(width / 8)) if settings.modes else WIDTH_FOR_ENERGY
    passes = max(3, ceil(min(1.7 * rank + 1.5 * width, short) / width))
    vectors = min(passes * width, short)

    by_passes = values * (4 * vectors + passes * (PACKING + (0 if held else READING)))
    by_gram = short * (values + 2 * short * vectors)
    fits = short <= max(LARGEST_GRAM_MATRIX, 4 * rank)
    gram = fits and settings.modes is not None and by_gram < by_passes
    randomized = (by_gram if gram else by_passes) + (8 * short + 20 * vectors) * vectors**2
    exact = short * values + 5 * short**3

    if settings.svht:
        return Plan(True, True, width, "the hard threshold needs every singular value")
    if settings.method != "auto":
        return Plan(settings.method == "exact", gram or settings.method == "exact", width, "")
    if exact < NEGLIGIBLE:
        return Plan(True, True, width, f"a matrix of {rows:,} × {columns:,} is small")
    if not fits:
        return Plan(False, gram, width, f"a Gram matrix of {short:,} rows would be large")
    reason = f"exact would cost about {exact / randomized:.2g} times as much as randomized"
    return Plan(exact <= randomized, gram or exact <= randomized, width, reason)
