"""Matrix factorizations, with the conventions that the solvers need."""

from typing import Protocol

import numpy as np
import scipy.linalg

from polypencil.linalg.kernels import EPS, Array


class Factors(Protocol):
    def solve(self, B: Array, *, transposed: bool = False) -> Array:
        """Solve A X = B, or A^T X = B."""


class LU:
    """An LU factorization that stays usable when the matrix is singular.

    A zero pivot is replaced by a rounding error, which is what inverse iteration wants.
    `rcond` tells a caller who needs a true inverse whether there is one.
    """

    def __init__(self, A: Array) -> None:
        getrf, self._gecon = scipy.linalg.get_lapack_funcs(("getrf", "gecon"), (A,))
        self._norm = float(np.abs(A).sum(axis=0).max())
        self._factors, pivots, info = getrf(A)
        order = list(range(len(A)))
        for i, j in enumerate(pivots.tolist()):
            order[i], order[j] = order[j], order[i]
        self._order = np.array(order)
        self.is_singular = info > 0
        if self.is_singular:
            zeros = np.flatnonzero(self._factors.diagonal() == 0)
            self._factors[zeros, zeros] = EPS / 8 * (self._norm or 1)

    @property
    def rcond(self) -> float:
        """An estimate of the reciprocal condition number in the 1-norm."""
        return 0.0 if self.is_singular else float(self._gecon(self._factors, self._norm)[0])

    @property
    def log_determinant(self) -> float:
        """log |det A|."""
        return float(np.log(abs(self._factors.diagonal())).sum())

    @property
    def least_singular_value(self) -> float:
        """An estimate that errs on the low side."""
        return self.rcond * self._norm / np.sqrt(len(self._order))

    def solve(self, B: Array, *, transposed: bool = False) -> Array:
        """Solve A X = B, or A^T X = B."""
        if B.dtype.kind == "c" and self._factors.dtype.kind != "c":
            return self.solve(np.ascontiguousarray(B).view(float), transposed=transposed).view(
                complex
            )
        # LAPACK's getrs would wake the thread pool even for the smallest system.
        trsm = scipy.linalg.get_blas_funcs("trsm", (self._factors,))
        X = (B if transposed else B[self._order]).T
        for lower in (0, 1) if transposed else (1, 0):
            X = trsm(1, self._factors, X, side=1, lower=lower, trans_a=not transposed, diag=lower)
        return X.T.take(np.argsort(self._order), axis=0) if transposed else X.T


def svd(A: Array, *, full_matrices: bool = True) -> tuple[Array, Array, Array]:
    """The SVD, by the slower QR iteration where divide and conquer does not converge."""
    if A.shape[1] == 1 and not full_matrices and 1e-280 < (square := np.vdot(A, A).real) < 1e280:
        return A / np.sqrt(square), np.sqrt([square]), np.ones((1, 1), A.dtype)
    try:
        return scipy.linalg.svd(A, full_matrices, check_finite=False)
    except np.linalg.LinAlgError:
        return scipy.linalg.svd(A, full_matrices, lapack_driver="gesvd")
