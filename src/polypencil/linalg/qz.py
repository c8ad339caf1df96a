"""The QZ algorithm, by LAPACK's `ggev`.

The blocked `ggev3` is two to three times faster on large pencils, but must not be used. Its
multishift iteration stalls on cyclic pencils, and `zlaqz0` can write past the end of ALPHA and
BETA. Its blocked reduction `gghd3` is no faster by itself, since the iteration takes most time.
"""

from typing import NamedTuple

import numpy as np
import scipy.linalg

from polypencil.errors import ConvergenceError
from polypencil.linalg.kernels import Array

# `ggev` needs 8 n of workspace, and a further 64 n lets its QR factorization work in blocks.
_WORK_PER_ROW = 72
# Each try costs one QZ, and only the time to give up depends on their number.
_REORDERINGS = 3
# Rotations run along rows. If the order is a multiple of this, a row falls into few sets of the
# processor's cache. A border of zeros, one cache line wide, was measured to be 1.6 times faster at
# order 256, and 2.5 times at 512. Only the speed depends on these two numbers.
_SLOW_ORDERS = 256
_BORDER = 8


class _Solution(NamedTuple):
    """β A z = α B z and β w^* A = α w^* B, with the vectors as `ggev` stores them."""

    alpha: Array
    beta: Array
    left: Array
    right: Array


def pencil_eigenvalues(L0: Array, L1: Array) -> Array:
    """All eigenvalues of L0 + λ L1, as complex numbers."""
    if not len(L0):
        return np.zeros(0, complex)
    solution = _solve(-L0, L1, vectors=False)
    return _quotients(solution.alpha, solution.beta)


def pencil_eigensystem(L0: Array, L1: Array) -> tuple[Array, Array, Array]:
    """Values, Z and W with L(λ) z = 0 and w^T L(λ) = 0; one of each conjugate pair if real."""
    alpha, beta, W, Z = _solve(-L0, L1, vectors=True)
    if Z.dtype.kind != "c":
        beta = beta[alpha.imag >= 0]
    alpha, Z, W = unpack(alpha, Z, W)
    return _quotients(alpha, beta), Z, W


def unpack(values: Array, Z: Array, W: Array) -> tuple[Array, Array, Array]:
    """From LAPACK's real storage and conjugated left vectors to the conventions above."""
    if Z.dtype.kind == "c":
        return values, Z, W.conj()
    if not values.imag.any():
        return values.real.copy(), Z, W
    # The real and imaginary parts of a nonreal vector are two adjacent columns.
    kept = np.flatnonzero(values.imag >= 0)
    partners = np.minimum(kept + 1, len(values) - 1)
    imaginary_unit = np.where(values.imag[kept] > 0, 1j, 0)
    right = Z[:, kept] + Z[:, partners] * imaginary_unit
    left = W[:, kept] - W[:, partners] * imaginary_unit
    return values[kept], right, left


def _quotients(alpha: Array, beta: Array) -> Array:
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(beta == 0, np.inf, alpha / beta)


def _solve(A: Array, B: Array, *, vectors: bool) -> _Solution:
    if not (np.isfinite(A).all() and np.isfinite(B).all()):
        # LAPACK would run through all 30 n sweeps that it allows itself.
        raise ConvergenceError("the pencil for the QZ iteration has overflowed")
    solution = _ggev(A, B, vectors=vectors)
    if solution is not None:
        return solution
    # It can fail on a graded pencil. Rows and columns in another order make it take other shifts.
    rng = np.random.default_rng(0)
    for _ in range(_REORDERINGS):
        rows = rng.permutation(len(A))
        columns = rng.permutation(len(A))
        solution = _ggev(A[rows][:, columns], B[rows][:, columns], vectors=vectors)
        if solution is None:
            continue
        if not vectors:
            return solution
        left = solution.left[np.argsort(rows)]
        right = solution.right[np.argsort(columns)]
        return solution._replace(left=left, right=right)
    raise ConvergenceError("the QZ iteration did not converge")


def _ggev(A: Array, B: Array, *, vectors: bool) -> _Solution | None:
    """One call of LAPACK; None if it does not converge."""
    n = len(A)
    if n % _SLOW_ORDERS == 0:
        # `ggev` splits off last rows and columns of zeros at once, as last eigenvalues 0 / 0.
        A = np.pad(A, (0, _BORDER))
        B = np.pad(B, (0, _BORDER))
    ggev = scipy.linalg.get_lapack_funcs("ggev", (A, B))
    *parts, beta, W, Z, _, info = ggev(A, B, vectors, vectors, lwork=_WORK_PER_ROW * len(A))
    if info:
        return None
    alpha = parts[0] if len(parts) == 1 else parts[0] + 1j * parts[1]
    return _Solution(alpha[:n], beta[:n], W[:n, :n], Z[:n, :n])
