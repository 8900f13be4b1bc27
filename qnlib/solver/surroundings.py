"""The facts about what lies around x, from which decision.py decides whether it is a minimum.

A *route* is a straight move from x, along which the curvature says that f should barely change.
Following it shows whether f falls, stays level, or rises after all.
"""

from dataclasses import dataclass, field
from enum import Enum
from typing import Any

import numpy as np

from ..state import State
from .decision import Fact, those_that_hold
from .doubt import Doubt
from .hessian import Hessian
from .journey import SLIGHT, SUSPECT, TRAVELLED, Journey
from .other_descents import PLAIN, Descend
from .result import Point

# Shares of a route.
_FIRST_SHARE = 1 / 16  # one trial this near clears a true minimum
_SHARE_BEHIND = 1 / 4
_LOPSIDED = 1000  # the rise at the end over that behind, or at the first share; a parabola gives 16 and 256
_INSIDE = 0.1  # of a variable at x0, since x0 may be on the edge of the plateau

_HUGE = 1e6  # times the scale of f, which is what a term a thousand times the misfit would add

# These bound the cost.
_MOST_SUSPECTS = 10
_MOST_TRIALS = 12
_MOST_ESCAPES = 5  # but the end of a further descent always counts, since there are few
_MOST_VARIABLES_TO_GO_INSIDE = 200
# With more variables, looseness is usually a symmetry, as of a molecule, and several minima are usual too.
_MOST_VARIABLES_TO_DOUBT = 10


class _Shape(Enum):
    """Of f along a route, and a little way behind it."""

    BOWL = "it rises both ways"
    LIMIT = "it rises one way only"
    LEVEL = "it does not rise"


@dataclass
class Survey:
    """What one look around has found. The sets hold the indices of variables."""

    is_stuck: bool  # the run has found no step, so it fails unless a look finds a lower point
    lower: Point | None = None
    at_limit: set[int] = field(default_factory=set)
    loose: set[int] = field(default_factory=set)
    is_unconfirmed: bool = False

    @property
    def facts(self) -> set[Fact]:
        return those_that_hold(
            {
                Fact.LOWER_POINT: self.lower is not None,
                Fact.LIMIT: self.at_limit,
                Fact.LOOSE: self.loose,
                Fact.UNCONFIRMED: self.is_unconfirmed,
            }
        )


class Surroundings:
    """`descend` runs from a point by other steps. Unless `strict`, only a lower point is looked for."""

    def __init__(self, state: State, strict: bool, descend: Descend | None) -> None:
        self._state = state
        self._probe = state.objective.probe
        self._strict = strict
        self._descend = descend
        self._journey = Journey(state)
        self._surveys = 0
        self.doubt = Doubt(state, self._journey, descend)
        self._may_doubt = descend is not None and state.n <= _MOST_VARIABLES_TO_DOUBT

    def survey(self, hessian: Hessian | None, is_stuck: bool) -> Survey:
        """The looks are made in turn, cheapest first, until one finds a lower point."""
        self._surveys += 1
        survey = Survey(is_stuck)
        looks = [self._go_down_from_a_saddle]
        if not self._journey.has_ended_at_zero(is_trusted=bool(hessian) and not is_stuck):
            if self._journey.has_come_far():
                looks += [
                    self._take_flat_variables_back,
                    self._descend_from_inside,
                    self._descend_again_if_in_doubt,
                ]
            else:
                looks += [self._descend_again_if_level]
        for look in looks:
            survey.lower = look(survey, hessian)
            if survey.lower is not None:
                break
        return survey

    # The looks. Each notes what it sees in the survey, and returns a lower point if it finds one.

    def _go_down_from_a_saddle(self, survey: Survey, hessian: Hessian | None) -> Point | None:
        for route in hessian.downhill if hessian else []:
            lower = self._lower_point(route)
            if lower is not None:
                return lower
        return None

    def _take_flat_variables_back(self, survey: Survey, hessian: Hessian | None) -> Point | None:
        """Each one alone, towards its start."""
        state = self._state
        back = self._journey.back
        has_travelled = abs(back) > TRAVELLED * abs(state.x)
        suspects = [i for i in self._flat_over(back, hessian) if has_travelled[i]]
        # A variable that merely began near its answer is flat on the way back too, but not this far.
        ignored = self._flat_over(np.maximum(1, abs(state.x)), hessian)
        once_mattered = abs(back) > TRAVELLED * self._journey.reach
        for i in suspects[:_MOST_SUSPECTS]:
            route = self._back_alone(i)
            if not hessian and not self._rise(_FIRST_SHARE * route) <= self._journey.change(SLIGHT):
                continue  # its curvature was only a guess
            lower = self._lower_point(route)
            if lower is not None:
                return lower
            if not self._strict:
                continue
            shape = self._shape(route)
            if shape is _Shape.LIMIT:
                survey.at_limit.add(i)
            elif shape is _Shape.LEVEL and i in ignored and once_mattered[i] and self._may_doubt:
                survey.loose.add(i)
        return None

    def _descend_from_inside(self, survey: Survey, hessian: Hessian | None) -> Point | None:
        """Put the variables that f ignores where they matter again, and descend. From a true limit
        the run comes back to it. From a plateau it usually finds the way down."""
        if not (survey.at_limit or survey.loose) or self._state.n > _MOST_VARIABLES_TO_GO_INSIDE:
            return None
        x = self._state.x.copy()
        flat = [*survey.at_limit, *(self._flat_over(x, hessian) if hessian else [])]
        x[flat] = _INSIDE * self._journey.start.x[flat]
        if not (self._descend and flat):
            return None
        end = self._descend(x, PLAIN)
        return end if self._is_an_escape(end) else None

    def _descend_again_if_in_doubt(self, survey: Survey, hessian: Hessian | None) -> Point | None:
        doubt = self.doubt
        has_escaped = self._surveys > 1 and doubt.can_descend  # the way off one plateau can lead to another
        if not (self._may_doubt or has_escaped or self._ignores_a_variable(hessian)):
            return None
        if survey.at_limit or survey.loose or not (hessian and doubt.is_firm(hessian)):
            return self._test_for_a_plateau(survey, hessian)
        return doubt.search(doubt.has_found_f_again, is_firm=True) if doubt.has_strayed(hessian) else None

    def _ignores_a_variable(self, hessian: Hessian | None) -> bool:
        """That is no symmetry, so it is a doubt with more variables too."""
        if not (hessian and self.doubt.can_descend):
            return False
        return bool((hessian.curvatures * self._journey.reach**2 < self._journey.change(SLIGHT)).any())

    def _descend_again_if_level(self, survey: Survey, hessian: Hessian | None) -> Point | None:
        """For a run that has gone nowhere: it began either at the answer or on a plateau."""
        is_bowl = hessian and hessian.is_definite and hessian.curvatures.all()
        if self._may_doubt and not is_bowl and self.doubt.is_level():
            return self._test_for_a_plateau(survey, hessian)
        return None

    def _test_for_a_plateau(self, survey: Survey, hessian: Hessian | None) -> Point | None:
        doubt = self.doubt
        cancelling = self._may_cancel(hessian)
        if survey.is_stuck:
            lower = doubt.search(lambda: False)  # it means nothing that two descents share a dead end
        elif survey.at_limit:
            lower = doubt.search(doubt.has_found_f_again)  # there, no two end at the same x
        elif self._ignores_a_variable(hessian):
            lower = doubt.search(doubt.has_found_only_x_again)
        elif cancelling:
            lower = doubt.search(doubt.has_found_f_from_elsewhere)
        else:
            lower = doubt.search(lambda: doubt.has_found_only_x_again() or doubt.has_found_a_level_floor())
        survey.loose |= doubt.variables_apart()
        # Where terms cancel, a descent from x0 only repeats an earlier one.
        is_confirmed = doubt.has_found_f_from_elsewhere() if cancelling else doubt.has_found_f_again()
        if not is_confirmed:
            survey.is_unconfirmed = True
            survey.loose.update(cancelling)
        return lower

    def _may_cancel(self, hessian: Hessian | None) -> list[int]:
        """The variables of a level valley whose terms are huge. Those of a symmetry seldom are."""
        if not hessian or hessian.is_definite:
            return []
        is_huge = hessian.curvatures * self._state.x**2 > self._journey.change(_HUGE)
        return np.flatnonzero(hessian.in_a_valley & is_huge).tolist()

    # Which routes to follow

    def _flat_over(self, moves: np.ndarray, hessian: Hessian | None) -> list[int]:
        """The variables whose own move should change f only slightly, the flattest first."""
        rises = (hessian.curvatures if hessian else self._guess_curvatures()) * moves * moves
        flat = np.flatnonzero(rises <= self._journey.change(SUSPECT if hessian else SLIGHT))
        return flat[rises[flat].argsort()].tolist()

    def _guess_curvatures(self) -> np.ndarray:
        """From the last step, if f was roughly a parabola along it. Zeros make every variable suspect."""
        step = self._state.last_step
        if step and step.sy > 0 and abs(step.df - step.s.dot(step.g) - step.sy / 2) < step.sy / 4:
            return step.y * step.y * (self._state.n / step.sy)
        return np.zeros(self._state.n)

    def _back_alone(self, i: int) -> np.ndarray:
        route = np.zeros(self._state.n)
        route[i] = self._journey.back[i]
        return route

    # What f does along a route

    def _rise(self, move: np.ndarray) -> Any:
        return self._probe(self._state.x + move) - self._state.f

    def _lower_point(self, route: np.ndarray) -> Point | None:
        """Bisect for the place where f stops being level, since any dip lies just before it rises."""
        near = 0.0  # the furthest share of the route at which f is known to be level
        far = 1.0
        share = _FIRST_SHARE
        rises = []
        for trial in range(_MOST_TRIALS):
            x = self._state.x + share * route
            point = Point(x, self._probe(x))
            if self._is_an_escape(point):
                return point
            if point.f <= self._state.f + self._journey.change(SLIGHT):
                near = share
            else:
                far = share
            rises.append(point.f - self._state.f)
            is_parabola = trial == 1 and 0 < rises[1] < _LOPSIDED * rises[0]
            if near in (0, 1) or is_parabola:  # no dip can hide there
                break
            share = 1 if trial == 0 else (near + far) / 2
        return None

    def _is_an_escape(self, point: Point) -> bool:
        return self._surveys <= _MOST_ESCAPES and self._journey.is_lower(point)

    def _shape(self, route: np.ndarray) -> _Shape:
        slight = self._journey.change(SLIGHT)
        behind = self._rise(-_SHARE_BEHIND * route)
        ahead = self._rise(route)
        if not ahead > slight:
            return _Shape.BOWL if behind > slight else _Shape.LEVEL
        return _Shape.LIMIT if behind <= ahead / _LOPSIDED else _Shape.BOWL
