"""Minimal bases in the sense of Forney (1975), held as the rows of a matrix polynomial.

Everything here is decided by ranks of convolution matrices, so it works over every field.
"""

from collections.abc import Callable
from itertools import count
from typing import Any

import numpy as np

from polypencil.errors import InputError
from polypencil.linalg import Array, dense, largest_entry
from polypencil.polynomial.matrix_polynomial import MatrixPolynomial, as_polynomial


def row_degrees(Q: Any) -> tuple[int, ...]:
    """The degree of each row of Q; -1 for a zero row."""
    Q = as_polynomial(Q)
    coefficients = [dense(A) for A in Q.coefficients]
    return tuple(
        max((k for k, A in enumerate(coefficients) if not Q.field.is_zero(A[i])), default=-1)
        for i in range(Q.shape[0])
    )


def is_row_reduced(Q: Any) -> bool:
    """Whether the matrix of each row's highest coefficients has full row rank."""
    Q = _with_unit_rows(as_polynomial(Q))
    highest = [dense(Q.coefficients[k])[i] for i, k in enumerate(row_degrees(Q))]
    return not highest or Q.field.rank(np.array(highest)) == len(highest)


def is_minimal_basis(Q: Any) -> bool:
    """Whether the rows of Q are a minimal basis: row reduced, and of full rank at every λ.

    To test columns, pass ``Q.T``. In floating point, ranks are numerical ones.

    Examples
    --------
    >>> is_minimal_basis([[[1, 0]], [[0, 1]]]), is_minimal_basis([[[1, 1]], [[1, 1]]])
    (True, False)
    """
    Q = _with_unit_rows(as_polynomial(Q))
    if not is_row_reduced(Q):
        return False
    (m, n), order = Q.shape, sum(row_degrees(Q))
    # Q maps the vectors of degree below k into a space of dimension k m + order. It has no
    # finite eigenvalue if and only if this map is onto once k passes all its minimal indices.
    nullity = 0
    for k in count(1):
        rank = Q.field.rank(convolution_matrix(Q, k))
        if rank == k * m + order:
            return True
        if k * n - rank - nullity >= n - m:
            break
        nullity = k * n - rank
    return False


def are_dual_minimal_bases(K: Any, N: Any) -> bool:
    """Whether K and N are minimal bases whose row counts add up to their width, with K N^T = 0."""
    K, N = (_with_unit_rows(as_polynomial(Q)) for Q in (K, N))
    if not K.shape[1] == N.shape[1] == K.shape[0] + N.shape[0]:
        return False
    product = K @ N.T
    vanishes = (
        product.degree < 0
        if product.field.is_exact
        else max(map(largest_entry, product.coefficients)) <= 1e-12 * K.shape[1]
    )
    return vanishes and is_minimal_basis(K) and is_minimal_basis(N)


def dual_basis(K: Any) -> MatrixPolynomial:
    """A minimal basis N that is dual to the minimal basis K, so that K N^T = 0."""
    K = _with_unit_rows(as_polynomial(K))
    if not is_minimal_basis(K):
        raise InputError("only a minimal basis has a dual one")
    return null_basis(K, K.shape[1] - K.shape[0], K.field.null_space)


def null_basis(
    K: MatrixPolynomial, rows: int, null_space: Callable[[Array], Array]
) -> MatrixPolynomial:
    """A minimal basis N with K N^T = 0, degree by degree, until it has so many rows."""
    field, n = K.field, K.shape[1]
    vectors, leading, degrees = field.zeros(n, 0), field.zeros(n, 0), list[int]()
    for k in count():
        null = null_space(convolution_matrix(K, k + 1))
        if new := null.shape[1] - sum(k + 1 - degree for degree in degrees):
            # Shifts of the earlier vectors are null too, but repeat their leading coefficients.
            fresh = field.matmul(field.null_space(leading.T).T, null[-n:])
            null = null[:, field.independent_columns(fresh, new)]
            pivots = null[-n:][field.independent_columns(null[-n:].T, new)]
            null = field.solve(pivots.T, null.T).T
            vectors, leading = np.hstack([vectors, null]), np.hstack([leading, null[-n:]])
            degrees += [k] * new
        if len(degrees) >= rows:
            break
        vectors = np.vstack([vectors, field.zeros(n, len(degrees))])
    return MatrixPolynomial._of([A.T for A in np.split(vectors, k + 1)], field)


def convolution_matrix(Q: MatrixPolynomial, k: int) -> Array:
    """The matrix of x ↦ Q x on vectors of degree below k, in ascending coefficients."""
    (m, n), stacked = Q.shape, np.vstack([dense(A) for A in Q.coefficients])
    result = Q.field.zeros(m * (Q.grade + k), n * k).astype(stacked.dtype)
    for j in range(k):
        result[j * m : j * m + len(stacked), j * n : (j + 1) * n] = stacked
    return result


def _with_unit_rows(Q: MatrixPolynomial) -> MatrixPolynomial:
    """Scaling a row changes none of these properties, and must not change a numerical rank."""
    if Q.field.is_exact:
        return Q
    coefficients = np.array([dense(A) for A in Q.coefficients])
    sizes = abs(coefficients).max(axis=(0, 2), initial=0)[:, None]
    return MatrixPolynomial._of(list(coefficients / np.where(sizes > 0, sizes, 1)), Q.field)
