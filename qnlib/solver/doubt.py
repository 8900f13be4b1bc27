"""Whether an answer is in doubt, and what further descents say of it.

From a true minimum, other descents end at the same point. From a plateau they end lower, or elsewhere
on it, which shows the variables that f does not pin down.
"""

from collections import deque
from collections.abc import Callable

import numpy as np

from ..state import State
from .hessian import Hessian
from .journey import SLIGHT, SUSPECT, Journey
from .other_descents import PLANS, Descend, Plan
from .result import Point

# Shares of |f|.
_UNFELT = 1e-8  # no use of f turns on less
_WARM = 0.01  # a run that has fallen less began near its answer

_NUDGES = 0.01, 0.02  # of each variable's reach; they differ, since f may ignore a common shift
_LONG_WAY = 0.25  # of a variable's reach
_SHRUNK = 0.1  # of a variable at x0
_SWITCHED_OFF = 0.05  # of the scale of f; a term that adds less may fit only the noise in the data
_SAME_PLACE = 0.01  # of a variable's reach; noise may keep two descents to one minimum this far apart
_MOST_VARIABLES = 30  # this bounds the cost


class Doubt:
    """`descend` runs from a point by other steps. Without it, there are no further descents."""

    def __init__(self, state: State, journey: Journey, descend: Descend | None) -> None:
        self._state = state
        self._journey = journey
        self._descend = descend
        self.can_descend = descend is not None and state.n <= _MOST_VARIABLES
        self._untried = deque(PLANS if self.can_descend else [])
        self._ends: list[tuple[Plan, Point]] = []  # of the descents that did not lead lower

    def is_firm(self, hessian: Hessian) -> bool:
        """Whether f should rise clearly if any variable moved by its reach, however the others followed.
        A symmetry of f does not count against that."""
        curvatures = np.minimum(hessian.curvatures, 1 / hessian.freedoms)
        rises = curvatures * self._journey.reach**2
        if not (rises > self._journey.change(SUSPECT)).all():
            return False
        return all(self._is_a_symmetry(direction) for direction in hessian.unbent)

    def _is_a_symmetry(self, direction: np.ndarray) -> bool:
        """Whether f stays level a long way both ways, as along a shift common to all the variables.
        The valley of a plateau curves, so a straight line soon leaves it."""
        state = self._state
        move = direction * (_LONG_WAY / abs(direction / self._journey.reach).max())
        changes = [state.objective.probe(state.x + way * move) - state.f for way in (1, -1)]
        return not any(abs(change) > self._journey.change(SLIGHT) for change in changes)

    def is_level(self) -> bool:
        """Whether f ignores a nudge to every variable, as on a plateau but not at an answer."""
        state = self._state
        nudge = np.linspace(*_NUDGES, state.n) * self._journey.reach
        return bool(abs(state.objective.probe(state.x + nudge) - state.f) <= _UNFELT * abs(state.f))

    def has_strayed(self, hessian: Hessian) -> bool:
        """Whether a variable has changed its sign or is all but switched off, as when a peak
        has become a dip, has leapt over a pole, or fits only the noise."""
        x = self._state.x
        x0 = self._journey.start.x
        if not self._journey.fall > _WARM * abs(self._state.f):
            return False
        has_flipped = x * x0 < 0
        has_shrunk = abs(x) < _SHRUNK * abs(x0)
        adds_little = hessian.curvatures * x * x < self._journey.change(_SWITCHED_OFF)
        return bool((has_flipped | (has_shrunk & adds_little)).any())

    def search(self, is_over: Callable[[], bool], is_firm: bool = False) -> Point | None:
        """Descend again until the search `is_over` or no descent is left. Return the first lower end."""
        while self._untried and not is_over():
            lower = self.descend_again(is_firm)
            if lower is not None:
                return lower
        return None

    def descend_again(self, is_firm: bool = False) -> Point | None:
        """Take the next descent, if one is left, and return its end if that is lower than x."""
        if not (self._descend and self._untried):
            return None
        plan = self._untried.popleft()
        end = self._descend(plan.start(self._journey.start.x, self._state.x), plan.method)
        if is_firm and not end.is_success:
            return None  # elsewhere f may fall without bound, which is no reason to give up a true minimum
        if self._journey.is_lower(end):
            return end
        self._ends.append((plan, end))
        return None

    def has_found_f_again(self) -> bool:
        return bool(self._ends_at_this_f())

    def has_found_f_from_elsewhere(self) -> bool:
        return any(plan.starts_elsewhere for plan, _ in self._ends_at_this_f())

    def has_found_only_x_again(self) -> bool:
        """From another start, since on a plateau a variable stays wherever it began."""
        return self.has_found_f_from_elsewhere() and not self.variables_apart()

    def has_found_a_level_floor(self) -> bool:
        """Whether two descents have ended at this f, and not both at this x."""
        return len(self._ends_at_this_f()) >= 2 and bool(self.variables_apart())

    def variables_apart(self) -> set[int]:
        """Those that have other values where a descent has ended at the same f."""
        gaps = [abs(end.x - self._state.x) / self._journey.reach for _, end in self._ends_at_this_f()]
        return {int(i) for gap in gaps for i in np.flatnonzero(gap > _SAME_PLACE)}

    def _ends_at_this_f(self) -> list[tuple[Plan, Point]]:
        """One that is lower only by noise counts too."""
        highest = self._state.f + self._journey.change(SLIGHT)
        return [(plan, end) for plan, end in self._ends if end.f <= highest]
