"""What to try when a run stops making progress, and what to say if nothing helps."""

from math import inf

import numpy as np

from .state import State

_PATIENCE = 20  # steps in a row that may improve neither f nor the gradient


class Recovery:
    def __init__(self, state: State) -> None:
        self._state = state
        self._lowest_f, self._lowest_size, self._idle = state.f, inf, 0
        self._remedies = self._all_remedies()
        self._refined_at: np.ndarray | None = None

    def _all_remedies(self) -> list:
        return [self.refine_differences, self._measure_noise, self._restart]

    def is_stuck(self, gradient_size: float) -> bool:
        state = self._state
        if state.f < self._lowest_f - state.noise or gradient_size < 0.9 * self._lowest_size:
            self._lowest_f = min(self._lowest_f, state.f)
            self._lowest_size = min(self._lowest_size, gradient_size)
            if len(self._remedies) < 3 and self._is_far_below_last_failure():
                self._remedies = self._all_remedies()
            self._idle = 0
        else:
            self._idle += 1
        return self._idle > _PATIENCE

    def _is_far_below_last_failure(self) -> bool:
        return self._state.f < self._failed_at - 10 * self._state.noise

    def try_next(self) -> bool:
        """Apply the next remedy that changes anything. Each is tried once until f falls again."""
        self._idle, self._failed_at = 0, self._state.f
        while self._remedies:
            if self._remedies.pop(0)():
                return True
        return False

    def refine_differences(self) -> bool:
        state, objective = self._state, self._state.objective
        if objective.differences is None or self._refined_at is state.x:
            return False
        objective.differences.refine(objective.probe, state.x, objective.eps * abs(state.f))
        state.place(state.x, state.f)
        self._refined_at, self._lowest_size, state.last_change = state.x, inf, None
        return True

    def _measure_noise(self) -> bool:
        """Cancellation can leave f far noisier than its size suggests. Over steps this short,
        whatever a second difference shows is noise."""
        state, probe = self._state, self._state.objective.probe
        shifts = [state.x * (1e-13 * k) for k in (1, -7, 53, -401)]
        seen = [abs(probe(state.x + h) - 2 * probe(state.x + h / 2) + state.f) for h in shifts]
        noise = 10 * max(seen)
        if not state.noise < noise < inf:
            return False
        state.measured_noise = noise
        return True

    def _restart(self) -> bool:
        if self._state.H.is_identity and self._state.step is None:
            return False
        self._state.restart()
        self._state.last_change = None
        return True


def is_resolved_by_differences(state: State, gtol: float) -> bool:
    """Whether the gradient is zero to within its measured error, and that error pins x down."""
    differences = state.objective.differences
    if differences is None or differences.error is None:
        return False
    if not (abs(state.g) <= gtol + 3 * differences.error).all():
        return False
    doubt = np.maximum(abs(state.Hg), abs(state.H.times(differences.error)))
    return bool((doubt <= 1e-4 * np.maximum(1, abs(state.x))).all())


def diagnose(state: State, start_f: float) -> str:
    """Why no step can be found, and what the user can do."""
    size = abs(state.g).max()
    if state.f < -1e15 * (1 + abs(start_f)):
        return "f appears to be unbounded below. Check its sign and its formula."
    d = -state.g / size * (1 + abs(state.x).max())
    steps = 10.0 ** -np.arange(3, 11)
    probe = state.objective.probe
    ratios = np.array([(probe(state.x + h * d) - probe(state.x - h * d)) / (2 * h) for h in steps])
    ratios = ratios.astype(float) / float(state.g.dot(d))
    if not np.isfinite(ratios[-1]):
        return "f is not finite just beyond x. Reparametrise, or use a method with bounds such as L-BFGS-B."
    steady = (abs(np.diff(ratios)) <= 0.01 * abs(ratios[1:])) & (ratios[1:] != 0)
    if steady.any() and not (abs(ratios - 1) < 0.1).any():
        return (
            f"Near x, f changes {ratios[1:][steady][0]:.3g} times as fast as the gradient says."
            " Check the gradient, for example with scipy.optimize.check_grad, and that f is smooth."
        )
    advice = "supply the gradient" if state.objective.differences else "check the gradient"
    return (
        f"No step improves on x, where max|g| = {float(size):.3g}: rounding or a kink in f hides any"
        f" further progress. If x is not good enough, rescale the problem or {advice}; if it is, raise gtol."
    )
