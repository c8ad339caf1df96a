"""Choosing the unit of λ from the norms of the coefficients (Gaubert and Sharify 2009).

Everything here is a base-2 logarithm: `log_norms[k]` of ‖Pk‖, and a scale of the unit γ in
λ = γ μ. The first and the last coefficient must be nonzero.
"""

import numpy as np

from polypencil.linalg import Array


def tropical_roots(log_norms: Array) -> list[float]:
    """The sizes of λ at which the largest term of P changes, ascending."""
    roots, k = [], 0
    while k < len(log_norms) - 1:
        crossings = (log_norms[k] - log_norms[k + 1 :]) / np.arange(1, len(log_norms) - k)
        roots.append(float(crossings.min()))
        k += len(crossings) - int(crossings[::-1].argmin())
    return roots


def central_scale(log_norms: Array) -> float:
    """The scale that makes both ends equally heavy (Fan, Lin and Van Dooren 2004)."""
    return float(log_norms[0] - log_norms[-1]) / (len(log_norms) - 1)


def growth(log_norms: Array, scale: float, sizes: Array) -> Array:
    """The bits lost, at eigenvalues of these sizes, by a stable solve of the pencil at a scale.

    Such a solve perturbs every coefficient by the rounding error of the largest one, while the
    backward error weighs each by its own norm.
    """
    powers = np.arange(len(log_norms))
    sizes = np.clip(sizes, -1e4, 1e4)
    perturbation = (log_norms + powers * scale).max() + powers[-1] * np.maximum(sizes - scale, 0)
    return perturbation - (log_norms[:, None] + powers[:, None] * sizes).max(axis=0)


def spread(log_norms: Array) -> float:
    """The most bits that any eigenvalue loses at the central scale."""
    scaled = log_norms + central_scale(log_norms) * np.arange(len(log_norms))
    return float(scaled.max() - scaled[0])
