"""Gyroscopic systems: M = R R^T and K = G G^T definite, and C skew-symmetric.

They are the eigenproblem of one real skew-symmetric matrix of order 2n (Meirovitch 1974), which
is solved in real arithmetic.
"""

from collections.abc import Iterator

import numpy as np

from polypencil.accuracy.pairs import Pairs
from polypencil.dense.problem import Problem, unscaled
from polypencil.dense.quadratic import triangular_solve
from polypencil.linalg import unit_columns
from polypencil.linalg.skew import skew_eigensystem


def propose(problem: Problem) -> Iterator[Pairs]:
    Q = problem.quadratic
    if Q is None or Q.damping != "skew-symmetric" or (G := Q.stiffness_factor) is None:
        return
    n = len(G)
    # Its eigenpairs are λ and [λ R^T x; G^T x].
    A = np.zeros((2 * n, 2 * n), order="F")
    A[:n, :n], A[n:, :n] = Q.divide(Q.divide(Q.C).T), Q.divide(G).T
    A[:n, n:] = -A[n:, :n].T
    frequencies, Z = skew_eigensystem(A)
    top = frequencies > np.sqrt(frequencies.min() * frequencies.max())
    X = np.empty((n, n), complex)
    X[:, top] = Q.divide(Z[:n, top], transposed=True)
    X[:, ~top] = triangular_solve(G, Z[n:, ~top], transposed=True)
    X = unit_columns(X)
    yield problem.without_ends(Pairs(unscaled(1j * frequencies, Q.scale), X, X.conj(), True))
