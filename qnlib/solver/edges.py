"""Steps along the edge of f's domain, for a run whose path has met it on the way to a minimum inside."""

import numpy as np

from ..state import State
from .differences import shifted

_NEAR = 1e-3  # of a variable's size, now or at x0; a search that fails can leave it this far from the edge


class AlongTheEdge:
    """The quasi-Newton direction, with each variable held still until f pulls it away from its edge."""

    def __init__(self, outwards: np.ndarray) -> None:
        self._outwards = outwards

    def __call__(self, state: State) -> np.ndarray:
        self._outwards[state.g * self._outwards > 0] = 0
        is_free = self._outwards == 0
        return -state.H.times(state.g * is_free) * is_free


def find_edges(state: State, x0: np.ndarray) -> np.ndarray:
    """For each variable that cannot move downhill, the sign of that move; for the others, 0."""
    probe = state.objective.probe
    moves = -np.sign(state.g) * _NEAR * np.maximum(abs(x0), abs(state.x))
    outwards = np.zeros(state.n)
    if np.isfinite(probe(state.x + moves)):  # the usual case, which one value of f shows
        return outwards
    for i, move in enumerate(moves):
        if not np.isfinite(shifted(probe, state.x, i, move)):
            outwards[i] = np.sign(move)
    return outwards
