"""The sign characteristic of a Hermitian polynomial (Gohberg, Lancaster and Rodman 1980)."""

import numpy as np
import scipy.linalg

from polypencil.accuracy.pairs import close_groups
from polypencil.accuracy.scaled import ScaledPolynomial
from polypencil.linalg import Array, column_dots, ldexp, matmul, unit_columns
from polypencil.polynomial import MatrixPolynomial

# A smaller x^* P'(λ) x, relative to the size of its terms, is taken for a defective eigenvalue.
_NEUTRAL = 1e-6


def sign_characteristic(P: MatrixPolynomial, values: Array, X: Array) -> Array | None:
    """The sign of x^* P'(λ) x at each real eigenvalue; for skew-Hermitian P, that of P/i."""
    with np.errstate(all="ignore"):
        scaled = ScaledPolynomial.of(P, balance=not P.is_sparse)
        if "hermitian" not in P.structure and not (P.structure == "symmetric" and scaled.is_real):
            return None
        real = np.flatnonzero(np.isfinite(values) & (values.imag == 0))
        signs, lam = np.zeros(len(values), int), values[real].real
        X = unit_columns(ldexp(X[:, real], -scaled.columns[:, None]))
        weights = scaled.weights(lam) * np.arange(P.grade + 1)[:, None] * np.sign(lam)
        weights[1, lam == 0] = 1
        weights = weights * (-1j if P.structure == "skew-hermitian" else 1)
        terms = [matmul(A, X) * w for A, w in zip(scaled.operators[1:], weights[1:])]
        slopes, sizes = np.sum(terms, axis=0), np.sum([abs(X * T).sum(0) for T in terms], axis=0)
        forms = column_dots(X.conj(), slopes).real
        # A multiple eigenvalue has the inertia of the form on its eigenspace.
        for group in (*close_groups(lam, 1e-12), np.flatnonzero(lam == 0)):
            forms[group] = scipy.linalg.eigvalsh(matmul(X[:, group].conj().T, slopes[:, group]))
        signs[real] = np.sign(forms) * (abs(forms) > _NEUTRAL * sizes)
    return signs
