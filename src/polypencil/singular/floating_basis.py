"""A minimal basis in floating point, by back substitution in the staircase."""

import numpy as np
import scipy.linalg

from polypencil.linalg import Array, column_norms, ldexp, matmul, svd
from polypencil.linearization.frame import Frame
from polypencil.linearization.linearize import default_pencil
from polypencil.polynomial import MatrixPolynomial
from polypencil.polynomial.minimal_bases import convolution_matrix
from polypencil.singular.convolution import MOST_COLUMNS
from polypencil.singular.decisions import SingularRule
from polypencil.singular.floating import INFINITY, Analysis
from polypencil.singular.staircase import Staircase

_GOOD_RESIDUAL = 2e-14


def floating_basis(analysis: Analysis, right: bool) -> MatrixPolynomial:
    """The basis of P, or of P^T, in the user's units, with columns of norm 1."""
    P, scaled = (
        (analysis.P, analysis.scaled) if right else (analysis.P.T, analysis.scaled.transposed())
    )
    indices = analysis.split.right if right else analysis.split.left
    if not indices:
        return MatrixPolynomial._of([np.zeros((P.shape[1], 0), P.coefficients[0].dtype)], P.field)
    frame = analysis.frame if right else Frame(analysis.frame.eta, analysis.frame.epsilon)
    L, shifted = default_pencil(P, frame), [index + frame.epsilon for index in indices]

    def reduced(pencil: list[Array]) -> Staircase:
        staircase = Staircase.start(*pencil)
        rule = SingularRule(analysis.decisions.copy(), len(indices), 0, sum(shifted), shifted)
        staircase.reduce(1, rule)
        return staircase

    point = analysis.split.point
    staircase = reduced(point.to_infinity([L.L0, L.L1]))
    rows, columns = staircase.corner
    V = staircase.V[:, :columns]
    if point != INFINITY:
        # The singular blocks alone have no eigenvalue to spoil a staircase at infinity.
        staircase = reduced(point.back([S[:rows, :columns] for S in staircase.S]))
        V = matmul(V, staircase.V)
    Z = _null_vectors(staircase, len(indices))
    Z = matmul(V, Z.reshape(columns, -1)).reshape(len(V), -1, len(indices))
    pencil_basis = MatrixPolynomial._of(list(Z.swapaxes(0, 1)), P.field)
    X = np.array(L.recover_minimal_basis(pencil_basis).coefficients)
    X = _refined(P, _orthogonal_at_infinity(X, indices, real=scaled.is_real), indices)
    shifts = scaled.columns[:, None] - analysis.scale * np.arange(len(X))[:, None, None]
    tops = np.where(X != 0, np.frexp(abs(X))[1] + shifts, -(2**30)).max(axis=(0, 1))
    X = ldexp(X, (shifts - tops).astype(np.int32))
    return MatrixPolynomial._of(list(X / column_norms(X.reshape(-1, len(indices)))), P.field)


def _null_vectors(staircase: Staircase, count: int) -> Array:
    """Z[:, k, j] is the coefficient of λ^k in vector j, which starts at the step where it ends."""
    (S0, S1), steps, stop = staircase.S, staircase.steps, staircase.corner[1]
    Z, started = np.zeros((stop, len(steps), count), S0.dtype), 0
    for rows, columns, _ in reversed(steps):
        height, later = rows.stop - rows.start, slice(columns.stop, stop)
        left, sizes, right = svd(S0[rows, columns])
        if height:
            known = Z[later].reshape(stop - columns.stop, -1)
            both = matmul(np.vstack([S0[rows, later], S1[rows, later]]), known)
            total = both[:height]
            total[:, count:] += both[height:, :-count]
            solution = matmul(right[:height].conj().T / sizes, matmul(left.conj().T, -total))
            Z[columns] = solution.reshape(-1, len(steps), count)
            if (peaks := abs(Z[columns]).max(axis=(0, 1))).max() > 1e100:
                Z /= np.maximum(peaks, 1)
        ending = len(right) - height
        Z[columns, 0, count - started - ending : count - started] = right[height:].conj().T
        started += ending
    return Z


def _orthogonal_at_infinity(X: Array, indices: tuple[int, ...], *, real: bool) -> Array:
    """The same span from vectors whose leading coefficients are orthonormal, and real if asked."""
    result = np.zeros(X.shape, float if real else X.dtype)
    for degree in sorted(set(indices)):
        group = np.flatnonzero(np.equal(indices, degree))
        vectors = X[: degree + 1, :, group]
        if real and X.dtype.kind == "c":
            vectors = np.concatenate([vectors.real, vectors.imag], axis=2)
        for j, lower in enumerate(indices[: group[0]]):
            overlap = result[lower, :, j].conj() @ vectors[-1]
            vectors[degree - lower :] -= result[: lower + 1, :, j, None] * overlap
        _, sizes, right = svd(vectors[-1], full_matrices=False)
        result[: degree + 1, :, group] = vectors @ (
            right[: len(group)].conj().T / sizes[: len(group)]
        )
    return result


def _refined(P: MatrixPolynomial, X: Array, indices: tuple[int, ...]) -> Array:
    """Project each vector onto the polynomials of its degree that P annihilates."""
    X = X / column_norms(X.reshape(-1, len(indices)))
    residuals = np.vstack((P @ MatrixPolynomial._of(list(X), P.field)).coefficients)
    n, poor = P.shape[1], column_norms(residuals) > _GOOD_RESIDUAL
    for degree in {index for index, bad in zip(indices, poor) if bad}:
        if n * (degree + 1) <= MOST_COLUMNS:
            nullity = sum(max(degree + 1 - index, 0) for index in indices)
            null = scipy.linalg.svd(convolution_matrix(P, degree + 1))[2][-nullity:]
            chosen = np.flatnonzero(np.equal(indices, degree))
            vectors = X[: degree + 1, :, chosen].reshape(-1, len(chosen))
            projected = matmul(null.conj().T, matmul(null, vectors))
            X[: degree + 1, :, chosen] = projected.reshape(degree + 1, n, -1)
    return X
