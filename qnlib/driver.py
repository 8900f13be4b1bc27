"""The one loop that runs every method."""

from collections.abc import Callable
from dataclasses import dataclass
from math import inf, isfinite
from typing import Any, NamedTuple

import numpy as np

from .line import Line
from .recovery import Recovery, diagnose, is_resolved_by_differences
from .state import State
from .updates import Step


class Outcome(NamedTuple):
    status: int  # SciPy's codes
    message: str


CONVERGED = Outcome(0, "Optimization terminated successfully.")
SHORT_STEP = Outcome(0, "Optimization terminated successfully: the step fell below xrtol.")
WITHIN_ERROR = Outcome(
    0, "Optimization terminated successfully: the gradient is zero to within the error of its differences."
)
OUT_OF_ITERATIONS = Outcome(
    1, "Maximum number of iterations has been exceeded. Raise maxiter, or go on from x and hess_inv."
)
BAD_START = Outcome(3, "f or its gradient is not finite at the start x0. Start where both are finite.")
STOPPED = Outcome(99, "`callback` raised `StopIteration`.")


@dataclass(frozen=True)
class StoppingRule:
    maxiter: float
    gtol: float = 1e-5
    norm: float = inf
    xrtol: float = 0

    def size(self, g: np.ndarray) -> Any:
        if self.norm == inf:
            magnitudes = abs(g)
            return magnitudes[magnitudes.argmax()]  # several times quicker than max() at small n
        return g.dot(g) ** 0.5 if self.norm == 2 else np.linalg.norm(g, self.norm)

    def is_short(self, s: np.ndarray, x: np.ndarray) -> bool:
        return abs(s).max() <= self.xrtol * (self.xrtol + abs(x).max())


def run(state: State, rule: StoppingRule, observe: Callable[[State, Step], None] | None = None) -> Outcome:
    """Iterate until `rule` holds. After a failure, `state` is left at the best point seen."""
    if not (isfinite(state.f) and isfinite(abs(state.g).max())):
        return BAD_START
    start_f = state.f
    if state.method.first_diagonal and state.H.is_identity:
        state.H.reset(state.method.first_diagonal(state))
        state.Hg = state.H.times(state.g)
    outcome = _iterate(state, rule, observe)
    if outcome is None and is_resolved_by_differences(state, rule.gtol):
        return WITHIN_ERROR
    if outcome in (None, OUT_OF_ITERATIONS):
        _return_to_best(state)
    return outcome or Outcome(2, diagnose(state, start_f))


def _iterate(
    state: State, rule: StoppingRule, observe: Callable[[State, Step], None] | None
) -> Outcome | None:
    method, objective, recovery = state.method, state.objective, Recovery(state)
    while True:
        size = rule.size(state.g)
        if size <= rule.gtol:
            differences = objective.differences
            if not differences or differences.can_confirm(
                state.x, state.g, objective.eps * abs(state.f), rule.gtol
            ):
                return CONVERGED
            if recovery.refine_differences():
                continue
            return None
        if state.nit >= rule.maxiter:
            return OUT_OF_ITERATIONS
        line = None if method.recover and recovery.is_stuck(size) else _next_line(state)
        if line is None or line.alpha is None:
            if method.recover and not is_resolved_by_differences(state, rule.gtol) and recovery.try_next():
                continue
            return None
        step = state.move(line)
        if observe:
            try:
                observe(state, step)
            except StopIteration:
                return STOPPED
        if rule.xrtol and rule.is_short(step.s, state.x):
            return SHORT_STEP
        if not method.recover and not step.sy and not step.s.any():
            return None


def _next_line(state: State) -> Line:
    chosen = state.method.direction(state)
    line = chosen if isinstance(chosen, Line) else state.search(chosen)
    if not line.slope0 < 0 and state.method.recover and not state.H.is_identity:
        state.restart()  # uphill: no other remedy can help
        return _next_line(state)
    return line


def _return_to_best(state: State) -> None:
    objective = state.objective
    if objective.best_x is not None and objective.best_f < state.f - state.noise:
        state.place(objective.best_x, objective.best_f)
