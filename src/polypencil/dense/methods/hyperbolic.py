"""Hyperbolic quadratics: M is positive definite, and P(μ) negative definite for some real μ.

Shifted to such a μ, the paper's trailing pencil has the definite coefficient diag(-P(μ), M), so
one symmetric eigenproblem of order 2n gives all the eigenvalues, and they are real.
"""

from collections.abc import Iterator

import numpy as np
import scipy.linalg
from scipy.linalg import lapack

from polypencil.accuracy.pairs import Pairs
from polypencil.dense.problem import Problem, unscaled
from polypencil.dense.quadratic import Quadratic, triangular_solve
from polypencil.linalg import Array, column_dots, matmul, unit_columns


def propose(problem: Problem) -> Iterator[Pairs]:
    Q = problem.quadratic
    if Q is None or Q.damping != "symmetric" or (found := _point_in_the_gap(Q)) is None:
        return
    shift, G = found
    n = len(G)
    # With ν = λ - μ, this has the eigenpairs ν and [ν R^T x; G^T x]. Its lower half will do.
    H = np.zeros((2 * n, 2 * n), order="F")
    H[:n, :n], H[n:, :n] = Q.reduced(-Q.C - 2 * shift * Q.M), Q.divide(G).T
    values, Z = scipy.linalg.eigh(H, driver="evd", overwrite_a=True, check_finite=False)
    # The error of x is least from the block that leaves the smaller residual.
    top = abs(values) > np.sqrt(abs(values[n - 1] * values[n]))
    X = np.empty((n, 2 * n))
    X[:, top] = Q.divide(Z[:n, top], transposed=True)
    X[:, ~top] = triangular_solve(G, Z[n:, ~top], transposed=True)
    values = unscaled(values + shift, Q.scale)
    yield problem.without_ends(Pairs(values, unit_columns(X), None, True))


def _point_in_the_gap(Q: Quadratic) -> tuple[float, Array] | None:
    """μ and G with -P(μ) = G G^T, by bisection (after Guo, Higham and Tisseur 2009).

    The gap lies between the roots of x^T P(λ) x for every x. Where Cholesky's method fails at μ,
    it yields an x whose roots both lie to one side of μ.
    """
    forms = [A.diagonal() for A in (Q.K, Q.C, Q.M)]
    low, high = -np.inf, np.inf
    for _ in range(60):
        k, c, m = forms
        if not (c * c > 4 * m * k).all():
            return None
        larger = -(c + np.copysign(np.sqrt(c * c - 4 * m * k), c)) / 2
        roots = np.sort([larger / m, k / larger], axis=0)
        low, high = max(low, roots[0].max()), min(high, roots[1].min())
        if not low < high:
            return None
        shift = np.sign(low) * np.sqrt(low * high) if low * high > 0 else (low + high) / 2
        A = -Q.K - shift * (Q.C + shift * Q.M)
        G, failed = lapack.dpotrf(A.T, lower=1)
        if not failed:
            return shift, G
        x, j = np.zeros((len(A), 1)), failed - 1
        x[j] = 1
        if j:
            leading = lapack.dpotrf(A[:j, :j], lower=1)[0]
            x[:j] = -lapack.dpotrs(leading, A[:j, [j]], lower=1)[0]
        forms = [column_dots(x, matmul(B, x)) for B in (Q.K, Q.C, Q.M)]
    return None
