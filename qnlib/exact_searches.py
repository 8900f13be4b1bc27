"""Line searches that minimise along the ray to full precision."""

from dataclasses import dataclass
from math import ceil, isfinite, log2
from typing import Any

import numpy as np

from .line import Line


def _zero_of_slope(line: Line, low: Any, high: Any) -> Any:
    """The Illinois rule, between a negative slope and a positive one.

    Written out, because SciPy's root finders stop at double precision.
    """
    at_low, at_high, side = line.slope(low) if low else line.slope0, line.slope(high), 0
    tolerance = line.resolution + 4 * line.objective.eps * high
    alpha = high
    for _ in range(300):
        previous, alpha = alpha, low + (high - low) * at_low / (at_low - at_high)
        slope = line.slope(alpha)
        if slope == 0 or not isfinite(slope) or min(high - low, abs(alpha - previous)) <= tolerance:
            break
        if slope < 0:
            low, at_low, at_high, side = alpha, slope, at_high / 2 if side < 0 else at_high, -1
        else:
            high, at_high, at_low, side = alpha, slope, at_low / 2 if side > 0 else at_low, 1
    return alpha


def _reach(line: Line) -> Any:
    """The step that moves x by about its own size."""
    return (1 + abs(line.x).max()) / abs(line.d).max()


@dataclass(frozen=True)
class Exact:
    """The first minimiser, as far as steps that double from a short one can see."""

    def __call__(self, line: Line) -> float | None:
        low, lowest, wall = 0.0, 0.0, None
        alpha = min(0.25, _reach(line) / 1000)
        for _ in range(200):
            slope, change = line.slope(alpha), line.change(alpha)
            if slope >= 0:
                alpha = _zero_of_slope(line, low, alpha)
                return alpha if line.change(alpha) <= 0 else low or None
            if change <= lowest:
                low, lowest = alpha, change
            else:  # over a hump, or outside the domain
                wall = alpha
            alpha = 2 * alpha if wall is None else (low + wall) / 2
            if alpha in (low, wall):
                break
        return low or None


@dataclass(frozen=True)
class GlobalExact:
    """The lowest minimiser, for a polynomial of degree up to 12; for other functions, as `Exact`.

    The slope is then a polynomial too. It is interpolated on ever wider windows, since one
    window cannot resolve roots of very different sizes, until a window holds them all.
    """

    def __call__(self, line: Line) -> float | None:
        best = Exact()(line)
        if best is None:
            return None
        far = 1e9 * _reach(line)
        near_slope, far_slope = abs(line.slope(far)), abs(line.slope(2 * far))
        if not 2.5 * near_slope < far_slope < 2**11.5 * near_slope:
            return best
        degree = ceil(log2(far_slope / near_slope) - 0.01)
        nodes = (1 - np.cos(np.pi * (np.arange(degree + 1) + 0.5) / (degree + 1))) / 2
        vandermonde = np.vander(nodes)
        searched, window = 0.0, 4 * best
        while searched < far:
            slopes = np.array([line.slope(window * node) for node in nodes], dtype=float)
            if not np.isfinite(slopes).all():
                break
            roots = np.roots(np.linalg.solve(vandermonde, slopes))
            for low, high in _brackets(roots, float(searched / window)):
                low, high = window * low, window * high
                if not low < best < high and line.slope(low) < 0 < line.slope(high):
                    best = min(best, _zero_of_slope(line, low, high), key=line.change)
            if not (abs(roots) > 1).any():
                break
            searched, window = window, 50 * window
        return best


def _brackets(roots: np.ndarray, start: float) -> list[tuple[float, float]]:
    """An interval around each real root in (start, 1] that holds no other root."""
    real = sorted(root.real for root in roots if root.real > 0 and abs(root.imag) < 1e-6)
    padded = [0, *real, np.inf]
    return [
        ((before + root) / 2, min((root + after) / 2, 1.5 * root))
        for before, root, after in zip(padded, real, padded[2:], strict=False)
        if 0.9 * start < root <= 1
    ]
