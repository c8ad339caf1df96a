"""The Ehrlich-Aberth iteration: Newton's method on all roots at once, each repelled by the rest."""

from collections.abc import Callable

import numpy as np

from polypencil.linalg import Array

Repulsion = Callable[[Array, Array], Array]


def repulsion(points: Array, roots: Array) -> Array:
    """Σ 1/(z - r) at each point z, over the roots r other than z."""
    sums = np.empty(len(points), complex)
    real, imag = roots.real.copy(), roots.imag.copy()
    for start in range(0, len(points), 16):
        z = points[start : start + 16, None]
        x, y = z.real - real, z.imag - imag
        weights = x * x
        weights += y * y
        weights += 1e-290
        np.reciprocal(weights, out=weights)
        parts = (np.einsum("ij,ij->i", part, weights) for part in (x, y))
        sums[start : start + 16] = next(parts) - 1j * next(parts)
    return sums


def iterate(
    roots: Array,
    log_derivative: Callable[[Array], Array],
    tol: float,
    most: int,
    *,
    active: Array | None = None,
    is_folded: bool = False,
    repel: Repulsion = repulsion,
) -> Array:
    """Move `roots` in place towards those of p, given p'/p; return the ones still moving.

    Under `is_folded` each root stands for its conjugate too.
    """
    active = np.arange(len(roots)) if active is None else active
    last = np.full(len(roots), np.inf)
    for _ in range(most):
        if not len(active):
            break
        z = roots[active]
        others = np.concatenate([roots, roots.conj()]) if is_folded else roots
        steps = 1 / (log_derivative(z) - repel(z, others))
        # The function cannot be evaluated exactly at a root.
        steps[~np.isfinite(steps)] = 0
        roots[active] -= steps
        sizes = abs(steps) / abs(z)
        at_noise = (sizes < 300 * tol) & (sizes > last[active] / 2)
        last[active] = sizes
        active = active[(sizes > tol) & ~at_noise]
    return active
