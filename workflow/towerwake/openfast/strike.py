"""Whether a blade meets the tower. AeroDyn looks for that only when it computes a shadow."""

import numpy as np

from towerwake.base.arrays import Array
from towerwake.errors import OpenfastError

ADDED_PER_LOOK = 32  # one search of many steps costs little more than one of a few


class StrikeWatch:
    """It keeps the latest positions, and raises an error for the first node inside the tower."""

    def __init__(self, outline: Array) -> None:
        self.heights, self.radii = outline  # at AeroDyn's tower nodes, m
        self._steps: list[tuple[Array, Array, Array]] = []

    def add(self, times: Array, blades: Array, tower: Array) -> None:
        """(step, blade, node, 3) and (step, node, 3). A tower without nodes stands straight."""
        self._steps.append((times, blades, tower))
        if len(self._steps) == ADDED_PER_LOOK:
            self.look()

    def look(self) -> None:
        steps, self._steps = self._steps, []
        if not steps or len(self.heights) < 2:
            return
        times, blades, tower = map(np.concatenate, zip(*steps, strict=True))
        heights = tower[-1, :, 2] if tower.size else self.heights
        z, across = blades[..., 2], blades[..., :2]
        if tower.size:
            place = np.interp(z, heights, np.arange(len(heights)))
            below = np.minimum(place.astype(int), len(heights) - 2)
            step, share = np.arange(len(times))[:, None, None], (place - below)[..., None]
            across = (
                across - (1 - share) * tower[step, below, :2] - share * tower[step, below + 1, :2]
            )
        inside = np.linalg.norm(across, axis=-1) < np.interp(z, heights, self.radii, right=0)
        for first, blade, node in np.argwhere(inside)[:1]:
            raise OpenfastError(
                f"Tower strike: node {node + 1} of blade {blade + 1} is inside the tower at "
                f"{times[first]:.2f} s"
            )
