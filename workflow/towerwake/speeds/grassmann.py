"""Angles and shortest paths between subspaces. Bases are (row, k) with orthonormal columns."""

from dataclasses import dataclass

import numpy as np

from towerwake.base.arrays import Array


@dataclass(frozen=True)
class Geodesic:
    """The shortest path between two spans: each principal vector turns in a plane of its own."""

    start: Array  # (row, k) principal vectors
    heading: Array  # (row, k) unit vectors at right angles to `start`; zero where the angle is
    angles: Array  # (k,) radians, ascending

    def at(self, fraction: float) -> Array:
        """(row, k) the principal vectors, `fraction` of the way along."""
        turn = fraction * self.angles
        return np.asarray(self.start * np.cos(turn) + self.heading * np.sin(turn))

    def carry(self, vectors: Array, origin: float, target: float) -> Array:
        """Turn (row, n) vectors with the path, from one fraction of the way to another.

        It is a rotation of the whole space, so lengths and angles are kept.
        """
        turn = ((target - origin) * self.angles)[:, None]
        along, across = self.start.T @ vectors, self.heading.T @ vectors
        cosine, sine = np.cos(turn) - 1, np.sin(turn)
        return np.asarray(
            vectors
            + self.start @ (cosine * along - sine * across)
            + self.heading @ (sine * along + cosine * across)
        )


def geodesic(first: Array, second: Array) -> Geodesic:
    """The path between bases of one rank. It needs no inverse, so right angles do no harm."""
    left, cosines, right = np.linalg.svd(first.T @ second)
    start = first @ left
    away = second @ right.T - start * cosines
    sines = np.linalg.norm(away, axis=0)
    heading = np.divide(away, sines, out=np.zeros_like(away), where=sines > 1e-7)
    return Geodesic(start, heading, np.arctan2(sines, cosines))


def principal_angles(first: Array, second: Array) -> Array:
    """Radians, ascending; as many as the lower rank."""
    return np.asarray(np.arccos(np.minimum(np.linalg.svdvals(first.T @ second), 1)))
