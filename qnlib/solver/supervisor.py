"""A whole run: descend, check whether it has stopped, look around, and go on if that finds a lower point."""

from collections.abc import Callable
from math import inf, isfinite
from typing import Any

import numpy as np

from ..arithmetic.linear_algebra import largest
from ..driver import StoppingRule
from ..methods import Method
from ..state import State
from ..updates import Step
from . import result
from .decision import HAS_IT_STOPPED, IS_IT_A_MINIMUM, Fact, Verdict, decide
from .descent import Descent, is_default
from .examiner import Examiner
from .objective import Objective
from .recovery import Recovery
from .result import BAD_START, CONVERGED, DUE, LOST, OUT_OF_ITERATIONS, SETTLED, STUCK, Outcome, Point
from .surroundings import Surroundings

# Steps for each variable, which is half of SciPy's limit. A run that needs more may be running off towards
# infinity, so another descent is tried then. That one gets no more than this.
_LONG_RUN = 100
_MOST_VARIABLES_FOR_DIFFERENCES = 30  # in place of a supplied gradient, which is about n times as cheap


class Supervisor:
    """`observe` sees each step, and may raise StopIteration. `xrtol` is SciPy's test of the last step.
    `confirm` asks for the default's own test of an answer, in place of gtol alone."""

    def __init__(
        self,
        state: State,
        objective: Objective,
        rule: StoppingRule,
        observe: Callable[[State, Step], None] | None = None,
        xrtol: float = 0,
        confirm: bool = False,
        is_second_descent: bool = False,
    ) -> None:
        self._state = state
        self._objective = objective
        self._rule = rule
        self._confirm = confirm
        may_drop_gradient = confirm and state.n <= _MOST_VARIABLES_FOR_DIFFERENCES
        self._recovery = Recovery(state, may_drop_gradient, may_follow_edges=is_default(state.method))
        self._descent = Descent(state, self._recovery, rule, observe, xrtol, is_wary=confirm)
        self._examiner = Examiner(state, self._recovery, rule, confirm)
        may_descend_again = confirm and not is_second_descent
        self._surroundings = Surroundings(state, confirm, self._descend_from if may_descend_again else None)
        self._long_at = _LONG_RUN * state.n if may_descend_again else inf
        self._checked_at = -1  # the iteration of the last check that found more to gain
        objective.started = True

    def run(self) -> Outcome:
        """After a failure, the state is left at the best point seen."""
        state = self._state
        objective = self._objective
        f0 = state.f
        steepest = largest(state.g)
        if not (isfinite(f0) and isfinite(steepest)):
            return BAD_START
        if self._confirm and not (objective.differences or steepest or f0):
            return CONVERGED  # nothing gives a scale to confirm it by
        state.set_first_diagonal()
        if state.method.recover and self._rule.gtol < steepest:
            self._recovery.check_units()
        outcome = self._find_minimum() if is_default(state.method) else self._descend_until_stopped()
        # Within the noise the last point is the better guess, but never one above the start.
        if outcome.status in (1, 2) and state.f > min(objective.best_f + self._recovery.noise, f0):
            state.place(objective.best_x, objective.best_f)
        return outcome

    def explained(self, outcome: Outcome) -> Outcome:
        """With a message for the user. Finding why no step helps costs evaluations, so it is asked for."""
        if outcome in (STUCK, LOST):
            outcome = Outcome(2, self._recovery.diagnose())
        if self._objective.has_dropped_gradient:
            outcome = result.without_the_gradient(outcome)
        return outcome

    def _find_minimum(self) -> Outcome:
        """Stop, look around, and decide by the second table."""
        while True:
            outcome = self._descend_until_stopped()
            if outcome not in (CONVERGED, SETTLED, STUCK):
                return outcome
            if outcome is STUCK and self._recovery.has_wrong_gradient:
                return outcome  # a lucky descent would hide the mistake
            survey = self._surroundings.survey(self._examiner.hessian, is_stuck=outcome is STUCK)
            verdict = decide(IS_IT_A_MINIMUM, survey.facts)
            if verdict is Verdict.ESCAPE and survey.lower:
                self._escape_to(survey.lower)
            elif outcome is STUCK or verdict is Verdict.SUCCESS:
                return outcome
            elif verdict is Verdict.PLATEAU:
                return result.on_plateau(survey.loose)
            else:
                return result.with_warning(survey.at_limit, survey.loose)

    def _descend_until_stopped(self) -> Outcome:
        """Each round descends, measures the facts and decides by the first table."""
        state = self._state
        examiner = self._examiner
        while True:
            halt = self._descend()
            is_measured = halt in (DUE, STUCK) and examiner.measure_hessian()
            if is_measured:
                halt = self._descent.run_newton(examiner.has_newton_finished)
            if halt not in (DUE, STUCK, OUT_OF_ITERATIONS):
                return halt

            facts = examiner.facts(has_found_no_step=halt is STUCK)
            verdict = decide(HAS_IT_STOPPED, facts)
            if verdict is Verdict.ACCEPT:
                return CONVERGED if Fact.SMALL_GRADIENT in facts else SETTLED
            if verdict is Verdict.OUT_OF_ITERATIONS:
                return OUT_OF_ITERATIONS

            # To go on, something must change. A new Hessian is change enough.
            is_at_an_end = halt is STUCK or self._rule.size(state.g) <= self._rule.gtol
            if is_at_an_end and not is_measured and not self._recovery.try_next():
                return CONVERGED if Fact.SMALL_GRADIENT in facts else STUCK
            self._recovery.renew_patience()
            self._checked_at = state.nit

    def _descend(self) -> Outcome:
        """Until a check is due. A long run pauses now and then, to see if another descent does better."""
        while True:
            halt = self._descent.run(self._is_due)
            if halt is not DUE or self._state.nit < self._long_at:
                return halt
            self._long_at += _LONG_RUN * self._state.n
            lower = self._surroundings.doubt.descend_again()
            if lower is not None:
                self._escape_to(lower)

    def _is_due(self, gradient_size: Any) -> bool:
        nit = self._state.nit
        if self._confirm and nit == self._checked_at:  # a round must try at least one step
            return False
        return nit >= self._long_at or self._examiner.is_time_to_check(gradient_size)

    def _escape_to(self, point: Point) -> None:
        self._recovery.begin_again_at(point.x)
        if point.H is not None:
            self._state.assign(point.H)
        self._examiner.begin_again()
        self._descent.begin_again()

    def _descend_from(self, x: np.ndarray, method: Method) -> Point:
        """A run of its own, which the caller sees only in the counts of evaluations."""
        objective = self._objective.for_a_check()
        state = State(objective, x, method)
        rule = StoppingRule(min(_LONG_RUN * state.n, self._rule.maxiter))
        outcome = Supervisor(state, objective, rule, confirm=True, is_second_descent=True).run()
        return Point(state.x, state.f, state.H.to_array(), is_success=outcome.status == 0)
