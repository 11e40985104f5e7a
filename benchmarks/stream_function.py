"""The cost of fitting stream functions to one mode and to many, in CPU seconds.

The peer is the method of Wijngaarde (2025): one call of `scipy.linalg.lstsq` for each mode.
"""

import argparse
import time
from pathlib import Path

import numpy as np
from scipy.linalg import lstsq

from towerwake import decompose
from towerwake.config import PodSettings, Reading
from towerwake.snapshots.ingest import ingest
from towerwake.stream_function.errors import mode_errors
from towerwake.stream_function.fit import fit_stream_functions
from towerwake.stream_function.functions import design

DATA = Path(__file__).parents[1] / "data"
DIAMETER = 5.0


def timed(work, *arguments):
    start = time.process_time()
    return work(*arguments), time.process_time() - start


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "files", nargs="*", default=sorted(DATA.glob("*.nc")), help="D = 5 m slices"
    )
    parser.add_argument("--tiny", action="store_true", help="20 modes of one slice, at low orders")
    options = parser.parse_args()
    files, count, orders = (
        (options.files[:1], 20, (12, 8)) if options.tiny else (options.files, 200, None)
    )
    slices = [ingest(file, Reading(diameter=DIAMETER), z) for z, file in enumerate(files)]
    basis = decompose(slices, PodSettings(modes=count))
    points, modes = basis.points / DIAMETER, basis.modes * DIAMETER

    def seconds(*shape):
        fits = [
            timed(fit_stream_functions, points, basis.weights, modes[:k], amplitudes[:k], *shape)
            for k in (1, count)
        ]
        return fits[1][0].expansion, fits[0][1], fits[1][1]

    amplitudes = basis.singular_values
    found, *searched = seconds(orders)
    _, *given = seconds(found.orders, found.scales)
    matrix = design(points, found.orders, found.scales).reshape(-1, 2 * len(points)).T
    _, peer = timed(lstsq, matrix, modes[0, :2].ravel())

    print(f"{len(points):,} points, orders {found.orders}, scales {np.round(found.scales, 2)}")
    print(f"{'':26}{'1 mode':>9}{f'{count} modes':>11}{'ratio':>8}")
    for name, (one, many) in {
        "with the search": searched,
        "orders and scales given": given,
    }.items():
        print(f"{name:26}{one:9.2f}{many:11.2f}{many / one:8.2f}")
    print(f"scipy.linalg.lstsq takes {peer:.2f} for one mode, with orders and scales given")
    errors = mode_errors(modes, found.velocity(points), basis.weights)
    print("RMS error of modes 1 to 4:", ", ".join(f"{error:.1%}" for error in errors[:4]))


if __name__ == "__main__":
    main()
