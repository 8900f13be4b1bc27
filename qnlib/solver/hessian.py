"""The Hessian, measured by differences of the gradient."""

from typing import NamedTuple

import numpy as np

from ..state import State

# The step as a share of each variable's size: about the root of the gradient's relative error.
_SHARE_WITH_A_GRADIENT = 1e-6
_SHARE_WITH_DIFFERENCES = 1e-4
_LENGTHENINGS = 1, 10, 300  # the longer steps are for a noisy gradient
# A Hessian is symmetric, so with ones on its diagonal, its lack of symmetry measures its noise.
_MOST_NOISE = 0.1
_LEAST_NOISE = 1e-15  # rounding in the eigenvalues
_CLEAR_OF_NOISE = 10  # a curvature counts if it is this many times the noise
_ROUNDING_OF_X = 1e-14  # a slope that moving x by this share would cause means nothing
_COLLINEAR = 1e3  # a variance inflation factor: a valley is some thirty times as long as it is wide
_LONGEST_STRIDE = 0.1  # of x's size: how far Newton's step may go where f does not curve up
# A variable that began at 0 may have any scale, so its step grows until f is seen to bend.
_GROWTHS = 1, 1e5, 1e10, 1e15, 1e20
_NO_BEND = 1e-22  # of |f|; a step of the right length bends f by about 1e-12 of it


class Hessian(NamedTuple):
    inverse: np.ndarray  # made positive definite, and fit to take steps by
    slack: np.ndarray  # the same, but as large as it was measured in directions where f is level
    curvatures: np.ndarray  # along each variable
    downhill: list[np.ndarray]  # both ways along a direction of negative curvature, if there is one
    unbent: np.ndarray  # each row is a direction whose curvature does not stand clear of the noise
    freedoms: np.ndarray  # the diagonal of the inverse, without those directions

    @property
    def is_definite(self) -> bool:
        return not len(self.unbent)

    @property
    def in_a_valley(self) -> np.ndarray:
        """Marks each variable that can move far more freely with the others than alone."""
        return self.slack.diagonal() * self.curvatures > _COLLINEAR


def measure(state: State, sizes: np.ndarray, unsized: np.ndarray) -> Hessian | None:
    """From n gradients, at steps that are short beside `sizes`; None if noise hides it.
    `unsized` marks the variables that began at 0.

    The steps follow the columns of H's Cholesky factor. In that basis the Hessian is near the identity,
    so that a narrow valley costs no accuracy."""
    directions = _cholesky_columns(state.H.to_array())
    shortest = _SHARE_WITH_DIFFERENCES if state.objective.differences else _SHARE_WITH_A_GRADIENT
    for lengthening in _LENGTHENINGS:
        share = lengthening * shortest
        # Each row of S is a step, and the same row of Y is its change of gradient.
        S, Y = np.stack([_probe(state, d, share * sizes, unsized) for d in directions], axis=1)
        if lengthening > 1 and state.objective.differences:  # so long a step must be taken both ways
            backwards = np.array([state.objective.probe_gradient(state.x - s) for s in S]) - state.g
            Y = (Y - backwards) / 2
        # Scale each step so that it bends f by 1. For one that does not bend f at all, H's guess serves.
        bends = (S * Y).sum(axis=1)
        guessed = (abs(S).max(axis=1) / abs(directions).max(axis=1)) ** 2
        roots = np.where(bends, abs(bends), guessed)[:, None] ** 0.5
        S = S / roots
        Y = Y / roots
        M = S @ Y.T
        noise = abs(M - M.T).max()
        if noise < _MOST_NOISE and Y.any():
            return _from_steps(state, S, Y, (M + M.T) / 2, max(noise, _LEAST_NOISE), share, sizes)
    return None


def _from_steps(
    state: State, S: np.ndarray, Y: np.ndarray, M: np.ndarray, noise: float, share: float, sizes: np.ndarray
) -> Hessian:
    """M is the Hessian in the basis of the steps S."""
    np.fill_diagonal(M, np.where(M.diagonal() < 0, -1, 1))
    values, vectors = np.linalg.eigh(M)
    axes = vectors.T @ S  # each row is a direction in x, along which the curvature is that value
    spans = abs(axes / sizes).max(axis=1)  # how far each goes, beside the size of x
    blur = _CLEAR_OF_NOISE * noise

    # Where f does not clearly curve up, take it to curve as little as can be believed. Newton's step then
    # finds out whether a valley goes on down; a timid guess would make any point in it seem settled.
    measured = np.maximum(abs(values), noise)
    slopes = abs(axes @ state.g)
    strides = _LONGEST_STRIDE / spans
    doubted = np.maximum(measured, slopes / strides)
    # But a stride that promises no gain would only wander, as along a shift that f ignores.
    curvatures = (Y**2).sum(axis=0)
    rounded_slope = _ROUNDING_OF_X * (curvatures * state.x**2).max() ** 0.5
    doubted[(slopes * strides <= state.noise) | (slopes <= rounded_slope)] = 1
    is_bent = values > blur
    bends = np.where(is_bent, measured, doubted)

    lowest = axes[0] / spans[0]
    is_saddle = values[0] < -blur - share  # a one-sided difference errs by about its share
    return Hessian(
        inverse=axes.T / bends @ axes,
        slack=axes.T / measured @ axes,
        curvatures=curvatures,
        downhill=[lowest, -lowest] if is_saddle else [],
        unbent=axes[~is_bent],
        freedoms=(axes[is_bent] ** 2 / values[is_bent, None]).sum(axis=0),
    )


def _cholesky_columns(H: np.ndarray) -> np.ndarray:
    try:
        return np.linalg.cholesky(H).T
    except np.linalg.LinAlgError:
        return np.diag(abs(H.diagonal()) ** 0.5)


def _probe(state: State, d: np.ndarray, limits: np.ndarray, unsized: np.ndarray) -> list[np.ndarray]:
    """A step along d that keeps within `limits`, and the change of gradient."""
    limiting = abs(d / limits).argmax()
    for growth in _GROWTHS:
        point = state.x + d * (growth * limits[limiting] / abs(d[limiting]))
        s = point - state.x
        y = state.objective.probe_gradient(point) - state.g
        slopes_without_bending = s.dot(state.g) and abs(s.dot(y)) <= _NO_BEND * abs(state.f)
        if not (unsized[limiting] and slopes_without_bending):
            break
    return [s, y]
