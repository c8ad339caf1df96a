"""The backward error of each point of a grid as an eigenvalue (Tisseur and Higham 2001).

With S the shifted and inverted pencil of `sparse.operator` and E its first block column of the
identity, P(shift + scale ν)^-1 = E^T (I - ν S)^-1 E P(shift)^-1. After one Schur form of S, the
norm of that takes a few triangular solves a point, and all points share their matrix products.
"""

from math import comb

import numpy as np
import scipy.linalg

from polypencil.accuracy.scaled import ScaledPolynomial
from polypencil.linalg import LU, Array, column_norms, dense, matmul, unit_columns
from polypencil.polynomial import MatrixPolynomial

_BLOCK = 24
_POINTS = 1024
"""At a time, which bounds the work space."""


def backward_errors(given: MatrixPolynomial, points: Array) -> Array:
    """σ_min(P(z)) / Σ |z|^k ‖Pk‖₂ at each z of a dense, regular polynomial, to a few per cent."""
    P, z = ScaledPolynomial.of(given, balance=True), points.ravel().astype(complex)
    centre = z.mean()
    scale = abs(z - centre).max() or abs(centre) or 1.0
    shifts = centre + scale * np.array([0.53 + 0.31j, -0.61 + 0.17j, 0.23 - 0.67j])
    factored = [LU(dense(P.combination(weights))) for weights in P.weights(shifts).T]
    shift, factors = max(zip(shifts, factored), key=lambda pair: pair[1].rcond)
    T, Z = scipy.linalg.schur(_inverted_pencil(P, shift, scale, factors), "complex")
    # In the user's units, P(z)^-1 is a multiple of `after` (I - ν T)^-1 `before`.
    after = Z[: P.n] * np.exp2(P.columns)[:, None]
    before = factors.solve(Z[: P.n].conj(), transposed=True).T * np.exp2(P.rows)
    parts = np.array_split((z - shift) / scale, -(-len(z) // _POINTS))
    norms = np.concatenate([_norms(after, T, before, nu) for nu in parts])
    # Σ |z|^k ‖Pk‖ over the divisor that `P.weights` applied at the shift, by logarithms.
    powers, at_shift = np.arange(P.grade + 1), np.array([shift])
    terms = np.where(powers[:, None], np.outer(powers, np.log2(abs(z))), 0)
    sizes = np.logaddexp2.reduce(terms + (P.user_norms + P.exponents)[:, None], axis=0)
    divisor = P.log_divisors(at_shift, P.weights(at_shift)) / np.log(2)
    return np.nan_to_num(np.exp2(divisor - sizes) / norms, posinf=0).reshape(points.shape)


def _inverted_pencil(P: ScaledPolynomial, shift: complex, scale: float, factors: LU) -> Array:
    weights, powers = P.weights(np.array([shift]))[:, 0], range(P.grade + 1)
    binomials = np.array([[comb(k, j) for k in powers] for j in powers[1:]], float)
    taylor = [
        dense(P.combination(weights * row * (scale / shift) ** j))
        for j, row in enumerate(binomials, 1)
    ]
    S = np.eye(P.n * P.grade, k=-P.n, dtype=complex)
    S[: P.n] = -factors.solve(np.hstack(taylor))
    return S


def _norms(after: Array, T: Array, before: Array, nu: Array) -> Array:
    """By the power method, for each ν until it gains less than a third of a per cent."""
    flipped = np.ascontiguousarray(T.T[::-1, ::-1])
    start = np.random.default_rng(0).standard_normal((before.shape[1], 1))
    X, norms, active = (
        np.tile(unit_columns(start + 0j), len(nu)),
        np.zeros(len(nu)),
        np.arange(len(nu)),
    )
    for _ in range(30):
        Y = unit_columns(matmul(after, _solved(T, nu[active], matmul(before, X))))
        Y = _solved(flipped, nu[active], matmul(after.T, Y.conj())[::-1].copy())
        X = matmul(before.T, Y[::-1]).conj()
        estimates = column_norms(X)
        rising, norms[active] = estimates > 1.003 * norms[active], estimates
        X, active = unit_columns(X[:, rising]), active[rising]
        if not len(active):
            break
    return norms


def _solved(T: Array, nu: Array, B: Array) -> Array:
    """Overwrite each column b with (I - ν T)^-1 b for its own ν; T is upper triangular."""
    if len(T) > _BLOCK:
        half = len(T) // 2
        B[:half] += matmul(T[:half, half:], _solved(T[half:, half:], nu, B[half:])) * nu
        _solved(T[:half, :half], nu, B[:half])
        return B
    for i in range(len(T) - 1, -1, -1):
        B[i] = (B[i] + nu * np.einsum("j,jk->k", T[i, i + 1 :], B[i + 1 :])) / (1 - nu * T[i, i])
    return B
