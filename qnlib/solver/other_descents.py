"""Further descents, from other starts or by other steps, which put a doubtful answer to the test."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .. import default
from ..arithmetic.linear_algebra import largest
from ..line import Line
from ..line_searches import StrongWolfe, from_last_decrease
from ..methods import Method
from ..state import State
from .result import Point

Descend = Callable[[np.ndarray, Method], Point]  # from a start and a method, to where that run ends

# Shares of x0. They differ a little, since variables that start equal can stay equal all the way.
_ABOUT_A_THIRD = 0.3, 0.36


def _bold_at_start(line: Line) -> float:
    if line.unscaled:
        return default.MOST_FIRST_MOVE * default.step_of_own_size(line)
    return from_last_decrease(line)


def _in_units_of_the_start(state: State) -> np.ndarray:
    """A first H under which each variable moves by a share of itself, whatever its units."""
    sizes = np.where(state.x == 0, 1, abs(state.x))
    diagonal = default.MOST_FIRST_MOVE * sizes**2 / largest(sizes * state.g)
    return diagonal if np.isfinite(diagonal).all() and diagonal.all() else np.ones(state.n)


# Each goes wrong in other places than the default does.
_UNSCALED = default.Update(scale_first=False, enlarge=False, look_ahead=0)
PLAIN = Method(_UNSCALED)
_BOLD = Method(_UNSCALED, line_search=StrongWolfe(first_step=_bold_at_start))
_RELATIVE = Method(default.update, line_search=default.line_search, first_diagonal=_in_units_of_the_start)


class Plan(NamedTuple):
    start: Callable[[np.ndarray, np.ndarray], np.ndarray]  # from x0 and the present x
    method: Method
    starts_elsewhere: bool = True  # also in a variable that the run has left where it was


# In the order of trial. The first starts elsewhere, so that it means something if it ends at the same point.
# It starts nearer to 0, since a model usually goes flat where a parameter is too large.
PLANS = [
    Plan(lambda x0, x: x0 * np.linspace(*_ABOUT_A_THIRD, x0.size), _RELATIVE),
    Plan(lambda x0, x: x0, PLAIN, starts_elsewhere=False),
    Plan(lambda x0, x: x0, _BOLD, starts_elsewhere=False),
    Plan(lambda x0, x: (x0 + x) / 2, PLAIN, starts_elsewhere=False),
    Plan(lambda x0, x: x0 * 3, _RELATIVE),
    Plan(lambda x0, x: x0 / 10, _RELATIVE),
]
