"""The parts of the default method. notebooks/benchmark.ipynb has the evidence for each.

Every idea is a field, so that `dataclasses.replace` can switch it off.
"""

from dataclasses import dataclass
from typing import Any

from .line_searches import FirstStep, StrongWolfe, _clip, _cubic_advance, _Trial, up_to_twice_last_decrease
from .updates import Scalars, Step

_CURVATURE_LIMIT = 2.0  # a cubic that changes the curvature by more than this factor fits f badly


@dataclass(frozen=True)
class Update:
    """BFGS, scaled by Oren's factor and aimed at the curvature ahead. With every field off, plain BFGS.

    - scale_first: fit the identity to the first step, as Shanno and Phua do.
    - enlarge: later, scale H only upwards, as Al-Baali does with another factor. BFGS soon corrects
      an H that is too large, but is slow to correct one that is too small.
    - look_ahead: sᵀy measures the curvature at the middle of the last step, and the values of f tell
      how it is changing. 0 ignores them and keeps H₊y = s; 1 takes the curvature at x₊, as Biggs does;
      more carries the trend on into the next step.
    """

    scale_first: bool = True
    enlarge: bool = True
    look_ahead: float = 1.5

    def __call__(self, step: Step) -> Scalars:
        sy, rho = float(step.sy), 1.0  # Python's floats are quicker than NumPy's, which counts at small n
        if self.look_ahead:
            # Biggs's τ. It tends to 1 near a minimum, and is 1 where noise hides the change of f.
            tau = 6 * float(step.s.dot(step.g) - step.df) / sy + 4
            if tau > _CURVATURE_LIMIT:
                tau = _CURVATURE_LIMIT
            elif tau < 1 / _CURVATURE_LIMIT:
                tau = 1 / _CURVATURE_LIMIT
            rho = tau**-self.look_ahead
        oren = rho * sy / float(step.yHy)
        scales = self.scale_first if step.first else self.enlarge and oren > 1
        return Scalars(oren if scales else 1.0, 1.0, rho)


@dataclass(frozen=True)
class Search(StrongWolfe):
    """A strong Wolfe search that needs few trials when the first is far too short or too long.

    - first_step: `unit_length_at_start` tries the full step always.
    - reach: how many times the last advance to go on, if a cubic puts the minimum that far away.
      Moré and Thuente allow 4.
    - power_law: after a step too long, fit the rise of f by a power of the step, not by a cubic.
    """

    first_step: FirstStep = up_to_twice_last_decrease
    reach: float = 1000.0
    power_law: bool = True

    def _beyond(self, behind: _Trial, best: _Trial) -> Any:
        advance = _cubic_advance(behind, best)
        # With no minimum in sight, a long leap may land on a plateau.
        return _clip(advance, 1.1, self.reach, 4) if advance > 0 else 4

    def _inside(self, best: _Trial, other: _Trial, overshot: bool) -> Any:
        width = other.alpha - best.alpha
        fall = -best.slope * width
        rise = other.change - best.change + fall
        if self.power_law and overshot and fall > 0 and rise > 0:
            # rise · tᵖ − fall · t has both trials' values and slopes.
            power = (other.slope - best.slope) * width / rise
            if power > 2:
                return _clip((fall / (power * rise)) ** (1 / (power - 1)), 1e-8, 0.66, 0.5)
        return super()._inside(best, other, overshot)


update = Update()
line_search = Search()
