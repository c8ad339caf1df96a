"""Condition numbers of eigenvalues in homogeneous form (Dedieu and Tisseur 2003)."""

import numpy as np

from polypencil.accuracy.scaled import ScaledPolynomial
from polypencil.linalg import Array, ldexp, matmul


def condition_numbers(P: ScaledPolynomial, values: Array, X: Array, U: Array) -> Array:
    """For the user's coefficients, from balanced right vectors X and left vectors U.

    At an eigenvalue the definition reduces to ‖(λ^k ‖Pk‖_F)_k‖ / ((1 + |λ|²) |y^* P'(λ) x|).
    Its factors can each be out of range, so their logarithms are added.
    """
    sizes = np.log2(abs(values))
    terms = np.log2(abs(P.weights(values))) + P.user_frobenius[:, None]
    logs = np.logaddexp2.reduce(2 * terms, axis=0) / 2 - np.logaddexp2(sizes, -sizes)
    logs -= np.log2(abs(P.layout.dots(U, P.evaluate(values, X).slopes)))
    for at_end, end, next_to_end in ((values == 0, 0, 1), (np.isinf(values), -1, -2)):
        if at_end.any():
            slopes = P.layout.dots(U[:, at_end], matmul(P.operators[next_to_end], X[:, at_end]))
            shift = P.exponents[end] - P.exponents[next_to_end]
            logs[at_end] = P.user_frobenius[end] + shift - np.log2(abs(slopes))
    for vectors, exponents in ((X, P.columns), (U, P.rows)):
        logs += np.log2(P.layout.norms(ldexp(vectors, exponents[:, None] + 512))) - 512
    return np.where(np.isnan(logs), np.inf, np.exp2(logs))
