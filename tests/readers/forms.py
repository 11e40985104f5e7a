"""One small flow, and writers that imitate the forms in which programs save it."""

from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

from towerwake.config import Reading
from towerwake.errors import DataError
from towerwake.snapshots.ingest import ingest

X, Y = 0.25 + 0.5 * np.arange(7), -0.75 + 0.375 * np.arange(5)
TIMES = 2 + 0.25 * np.arange(12)
POINTS = np.array([(x, y) for x in X for y in Y])  # in the order of a snapshot store


def flow(time, points=POINTS):
    """(component, point) m/s, different in every component, point and time."""
    x, y = points[:, 0], points[:, 1]
    return np.array([8 + y + np.sin(x - time), np.cos(2 * x + y - time), 0.3 * x * y + 0.1 * time])


FIELD = np.array([flow(time) for time in TIMES])  # (time, component, point)
CUBE = FIELD.reshape(len(TIMES), 3, len(X), len(Y)).transpose(1, 0, 3, 2)  # (u, time, y, x)


def columns(time, points=POINTS):
    values = [*points.T, 0 * points[:, 0], *flow(time, points)]
    return dict(zip("xyzuvw", values, strict=True))


def rows(time, order="xyzuvw", delimiter=",", style="{:.8e}", scale=1.0):
    table = columns(time) | {"n": np.arange(1, len(POINTS) + 1), "t": np.full(len(POINTS), time)}
    table |= {axis: table[axis] * scale for axis in "xyz"} | {"1": np.ones(len(POINTS))}
    cells = [[f"{v:.0f}" if key in "n1" else style.format(v) for v in table[key]] for key in order]
    return "".join(delimiter.join(row) + "\n" for row in zip(*cells, strict=True))


def plain(time):
    return "x,y,z,u,v,w\n" + rows(time)


def write(folder, text=plain, name="step{n}.csv", times=TIMES):
    """A file for each time. `text(time)` gives str or bytes."""
    for number, time in enumerate(times, start=1):
        path = Path(folder) / name.format(n=number, t=time)
        path.parent.mkdir(parents=True, exist_ok=True)
        content = text(time)
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return Path(folder)


def read(path, z=0.0, threads=1, **keys):
    return ingest(path, Reading(**{"diameter": 1.0, **keys}), z, threads=threads)


def velocity(snapshots):
    return snapshots.fluctuation[...] + snapshots.mean


def assert_is_the_flow(snapshots, components=3, tolerance=2e-5):
    assert_allclose(snapshots.points, POINTS, atol=1e-6)
    assert_allclose(velocity(snapshots), FIELD[:, :components], atol=tolerance)
    assert snapshots.dt == pytest.approx(0.25)


def refusal(path, **keys):
    """The one-line message with which the record is refused."""
    with pytest.raises(DataError) as caught:
        read(path, **keys)
    assert "\n" not in str(caught.value)
    return str(caught.value)
