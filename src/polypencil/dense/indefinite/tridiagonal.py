"""The eigenproblem of T + λ Ω, with T symmetric tridiagonal and Ω = diag(±1).

Eigenvalues come from the Ehrlich-Aberth iteration, started from those of the two halves (Bini,
Gemignani and Tisseur 2005), and eigenvectors from twisted factorizations. The recurrences run
along the matrix, so the compiled loops are vectorized across the eigenvalues.
"""

from collections.abc import Callable
from typing import Any

import numba
import numpy as np
import scipy.linalg

from polypencil.accuracy.conjugates import conjugate_partners
from polypencil.dense import aberth
from polypencil.errors import ConvergenceError
from polypencil.linalg import Array

_LEAF = 72


def eigenvalues(diagonal: Array, beside: Array, signs: Array) -> Array:
    """The real eigenvalues and one of each conjugate pair."""
    roots, moving = _roots(diagonal, beside, signs, 1e-9)
    if moving:
        raise ConvergenceError("the Ehrlich-Aberth iteration did not converge")
    partners, index = conjugate_partners(roots), np.arange(len(roots))
    return np.where(partners == index, roots.real, roots)[index <= partners].astype(complex)


def eigenvectors(diagonal: Array, beside: Array, signs: Array, values: Array) -> Array:
    S = np.zeros((len(values), len(diagonal)), complex)
    _twisted(diagonal, beside, signs, values, S)
    return np.ascontiguousarray(S.T)


def _roots(diagonal: Array, beside: Array, signs: Array, tol: float) -> tuple[Array, int]:
    order, half = len(diagonal), len(diagonal) // 2
    if order <= _LEAF:
        T = np.diag(diagonal) + np.diag(beside, 1) + np.diag(beside, -1)
        return scipy.linalg.eigvals(-signs[:, None] * T), 0
    halves = (
        _roots(diagonal[a:b], beside[a : b - 1], signs[a:b], 1e-4)[0]
        for a, b in ((0, half), (half, order))
    )
    # The nudge lets real roots leave the axis and conjugate pairs land on it.
    nudge = np.exp(2j * np.pi * np.random.default_rng(0).random(order))
    roots, squares = np.concatenate(list(halves)) * (1 + 1e-6 * nudge), np.append(0, beside**2)

    def log_derivative(z: Array) -> Array:
        sums = np.zeros((6, len(z)))
        _pivot_sums(diagonal, squares, signs, z.real.copy(), z.imag.copy(), *sums)
        return sums[0] + 1j * sums[1]

    return roots, len(aberth.iterate(roots, log_derivative, tol, 100, repel=_repel))


def _repel(points: Array, roots: Array) -> Array:
    sums = np.zeros((2, len(points)))
    _reciprocal_sums(
        points.real.copy(), points.imag.copy(), roots.real.copy(), roots.imag.copy(), *sums
    )
    return sums[0] + 1j * sums[1]


def _compiled(function: Callable[..., None]) -> Any:
    options: dict[str, Any] = {"error_model": "numpy", "fastmath": {"contract", "reassoc"}}
    try:
        return numba.njit(cache=True, **options)(function)
    except RuntimeError:  # There is no writable place for the cache.
        return numba.njit(**options)(function)


@_compiled
def _reciprocal_sums(x: Array, y: Array, u: Array, v: Array, real: Array, imag: Array) -> None:
    for j in range(len(x)):
        a, b = 0.0, 0.0
        for k in range(len(u)):
            dx, dy = x[j] - u[k], y[j] - v[k]
            weight = 1 / (dx * dx + dy * dy + 1e-290)
            a, b = a + dx * weight, b - dy * weight
        real[j], imag[j] = a, b


@_compiled
def _pivot_sums(
    diagonal: Array, squares: Array, signs: Array, x: Array, y: Array,
    real: Array, imag: Array, ex: Array, ey: Array, tx: Array, ty: Array,
) -> None:  # fmt: skip
    """Σ d'/d over the pivots d of T + λ Ω at λ = x + iy. It carries e = 1/d and t = d'/d."""
    for k in range(len(diagonal)):
        a, square, sign = diagonal[k], squares[k], signs[k]
        for j in range(len(x)):
            gx, gy = square * ex[j], square * ey[j]
            dx, dy = a + sign * x[j] - gx, sign * y[j] - gy
            px, py = sign + gx * tx[j] - gy * ty[j], gx * ty[j] + gy * tx[j]
            weight = 1 / (dx * dx + dy * dy + 1e-290)
            ix, iy = dx * weight, -dy * weight
            ux, uy = px * ix - py * iy, px * iy + py * ix
            ex[j], ey[j], tx[j], ty[j] = ix, iy, ux, uy
            real[j] += ux
            imag[j] += uy


@_compiled
def _twisted(diagonal: Array, beside: Array, signs: Array, values: Array, S: Array) -> None:
    """Eliminate from both ends, and start the vector where the two meet with the least pivot."""
    n = len(diagonal)
    down, up = np.zeros(n, np.complex128), np.zeros(n, np.complex128)
    for j in range(len(values)):
        for k in range(1, n):
            i = n - 1 - k
            d = diagonal[k - 1] + values[j] * signs[k - 1] - down[k - 1] * beside[max(k - 2, 0)]
            e = diagonal[i + 1] + values[j] * signs[i + 1] - up[i + 1] * beside[min(i + 1, n - 2)]
            down[k] = d.conjugate() * (beside[k - 1] / (d.real**2 + d.imag**2 + 1e-290))
            up[i] = e.conjugate() * (beside[i] / (e.real**2 + e.imag**2 + 1e-290))
        twist, least = 0, np.inf
        for k in range(n):
            d = diagonal[k] + values[j] * signs[k]
            d -= down[k] * beside[max(k - 1, 0)] + up[k] * beside[min(k, n - 2)]
            if d.real**2 + d.imag**2 < least:
                twist, least = k, d.real**2 + d.imag**2
        S[j, twist] = 1
        for k in range(twist, 0, -1):
            S[j, k - 1] = -down[k] * S[j, k]
        for k in range(twist, n - 1):
            S[j, k + 1] = -up[k] * S[j, k]
