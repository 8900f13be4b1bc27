"""Where a run stands, and the three things that change it: search, move, restart."""

from math import inf, isfinite
from typing import Any

import numpy as np

from .inverse_hessian import InverseHessian
from .line import Line
from .methods import Method
from .objective import Objective
from .updates import Scalars, Step

_NOISE_IN_ULPS = 100  # what summing many terms does to f


class State:
    """Directions and restart rules read x, f, g, Hg, H, n, nit, age and step."""

    def __init__(self, objective: Objective, x: np.ndarray, method: Method, H: InverseHessian) -> None:
        self.objective, self.method, self.H, self.n = objective, method, H, x.size
        self.nit = self.nskipped = self.nrestarts = 0
        self.age = 0  # steps since the last restart
        self.step: Step | None = None  # the last step; None after a restart
        self.last_change: Any = None
        self.measured_noise = 0.0
        self.skip_next_update = False
        self.place(x, objective.value(x))
        objective.started = True

    def place(self, x: np.ndarray, f: Any) -> None:
        self.x, self.f, self.g = x, f, self.objective.gradient(x, f)
        self.Hg = self.H.times(self.g)

    @property
    def noise(self) -> Any:
        """Changes of f up to this size may be rounding."""
        return max(_NOISE_IN_ULPS * self.objective.eps * abs(self.f), self.measured_noise)

    def line(self, d: np.ndarray) -> Line:
        line = Line(self.objective, self.x, self.f, self.g, d, self.noise if self.method.recover else -1)
        line.unscaled, line.last_change = self.H.is_identity, self.last_change
        return line

    def search(self, d: np.ndarray) -> Line:
        """Search along d. The line's `alpha` stays None if d is not downhill or the search fails."""
        line = self.line(d)
        if -inf < line.slope0 < 0:
            for _ in range(60):  # a point whose gradient proves undefined counts as undefined next time
                alpha = self.method.line_search(line)
                if alpha is None or not 0 < alpha < inf:
                    break
                if isfinite(line.slope(alpha)):
                    line.alpha = alpha
                    break
        return line

    def move(self, line: Line) -> Step:
        x, f, g = line.at(line.alpha)
        s, y, H = x - self.x, g - self.g, self.H
        Hy = H.times(y)
        self.last_change = line.change(line.alpha)
        self.step = step = Step(
            s, y, Hy, s.dot(y), y.dot(Hy), self.g, self.Hg, line.alpha, self.last_change, H.is_identity, H
        )
        self.x, self.f, self.g = x, f, g
        self.nit += 1
        self.age += 1
        if self.skip_next_update or not self._update(step):
            self.nskipped += 1
            self.skip_next_update = False
        if (self.method.restart and self.method.restart(self)) or H.is_out_of_memory:
            self.restart()
        else:
            self.Hg = H.times(g)
        return step

    def _update(self, step: Step) -> bool:
        y, Hy, sy, yHy = step.y, step.Hy, step.sy, step.yHy
        if not (sy > 0 if self.method.skip_negative_curvature else sy) or not 0 < abs(yHy) < inf:
            return False
        answer = self.method.update(step)
        if type(answer) is not Scalars:
            if answer is None:
                return False
            if isinstance(answer, np.ndarray) and answer.shape == (self.n, self.n):
                self.H.assign(answer)
                return True
            if not (isinstance(answer, tuple) and len(answer) == 3):
                raise TypeError(
                    f"An update returns (gamma, phi, rho), an n × n matrix or None; got {answer!r}"
                )
            answer = Scalars(*answer)
        gamma, phi, rho, modified_y = answer
        if modified_y is not None:
            y, Hy = modified_y, self.H.times(modified_y)
            sy, yHy = step.s.dot(y), y.dot(Hy)
        if not (gamma and rho and sy and isfinite(gamma + phi + rho + yHy / sy)):
            return False
        self.H.update(step.s, y, Hy, sy, yHy, gamma, phi, rho)
        return True

    def restart(self) -> None:
        self.H.reset()
        self.Hg, self.step, self.age = self.g, None, 0
        self.nrestarts += 1
