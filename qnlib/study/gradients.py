"""A gradient for problems that have none, and a check for those that do."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..problems import Problem

_EPS = np.finfo(float).eps


def _central(fun: Callable[..., Any], x: np.ndarray, i: int, relative_step: float) -> tuple[float, float]:
    """One partial derivative, and a bound on its rounding error."""
    h = np.zeros(x.size)
    h[i] = relative_step * max(1, abs(x[i]))
    above, below = fun(x + h), fun(x - h)
    return (above - below) / (2 * h[i]), 100 * _EPS * max(abs(above), abs(below)) / h[i]


def central_differences(fun: Callable[..., Any], x: np.ndarray) -> np.ndarray:
    return np.array([_central(fun, x, i, _EPS ** (1 / 3))[0] for i in range(x.size)])


def check_gradient(problem: Problem) -> None:
    """Compare up to 100 components with differences, at the start and at a point near it.

    The second point matters: at a start of zeros or ones, many wrong formulas are right.
    """
    if not np.isfinite(f0 := problem.fun(problem.x0.copy())).all() or np.ndim(f0):
        raise ValueError(f"{problem.name}: fun must give one finite number at the start; got {f0!r}")
    if problem.jac is None:
        return
    rng = np.random.default_rng(0)
    near = problem.x0 + 0.05 * rng.uniform(0.2, 1, problem.n) * np.where(problem.x0, problem.x0, 1)
    for x in (problem.x0, near):
        try:
            with np.errstate(all="ignore"):
                complaint = _complaint(problem, x, np.sort(rng.permutation(problem.n)[:100]))
        except (ArithmeticError, ValueError):
            if x is not near:  # which may lie outside the domain
                raise
        if complaint:
            raise ValueError(f"The gradient of {problem.name!r} looks wrong: {complaint}")


def _complaint(problem: Problem, x: np.ndarray, components: np.ndarray) -> str | None:
    assert problem.jac is not None
    g = np.array(problem.jac(x.copy()), dtype=float)
    if g.shape != x.shape:
        return f"it has shape {g.shape}, and x0 has {x.size} values"
    for i in components:
        seen = []
        for step in (1e-6, 1e-4, 1e-8, 1e-10):
            estimate, rounding = _central(problem.fun, x, i, step)
            gap = abs(estimate - g[i])
            # A short step's rounding could excuse anything, so only the longer ones get that allowance.
            if gap <= 1e-4 * abs(g[i]) + 1e-8 + (rounding if step >= 1e-6 else 0):
                break
            seen.append(estimate)
        else:
            if np.isfinite(seen[0]):
                where = np.array2string(x, threshold=8)
                return f"component {i} is {g[i]:.6g}, but differences give {seen[0]:.6g}, at x = {where}"
    return None
