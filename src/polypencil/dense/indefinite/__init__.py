"""Real symmetric and skew-symmetric pencils, through a tridiagonal-diagonal pair.

`canonical` turns the paper's pencil into A + λ J, `reduction` takes that to T + λ Ω with T
tridiagonal and Ω = diag(±1), and `tridiagonal` solves this. Congruences that keep an indefinite J
are not orthogonal, so the route is not backward stable. It relies on refinement and the check.
"""

import numpy as np

from polypencil.accuracy.pairs import Pairs, close_groups
from polypencil.dense.indefinite.canonical import canonical_pencil
from polypencil.dense.indefinite.reduction import tridiagonalize
from polypencil.dense.problem import Problem, unscaled
from polypencil.errors import ConvergenceError
from polypencil.extras import require
from polypencil.linalg import matmul
from polypencil.linearization.recovery import best_block

# Refinement is not expected to recover from a larger error.
_HOPELESS = 1e-4


def is_suitable(problem: Problem) -> bool:
    """Real, with nothing to deflate, one scale for all eigenvalues, and well-conditioned ends.

    The slowest modes of a very stiff model drown in the errors of the reduction.
    """
    simple = problem.P.is_real and problem.count == problem.order
    return simple and problem.spread < 12 and min(problem.end_rconds) > 1e-9


def solve(problem: Problem, sigma: int) -> Pairs:
    """Eigenpairs of a polynomial with P^T = σ P; for σ = -1, each eigenvalue twice in a row."""
    tridiagonal = require("polypencil.dense.indefinite.tridiagonal", "fast", "this method", "numba")
    P, reverse = problem.P, problem.end_rconds[0] > 3 * problem.end_rconds[1]
    coefficients = P.in_units_of(problem.scale)[:: -1 if reverse else 1]
    chain, basis = tridiagonalize(*canonical_pencil(coefficients, sigma))
    values = tridiagonal.eigenvalues(chain)
    if close_groups(values, 1e-9):
        raise ConvergenceError("a tridiagonal pair cannot separate multiple eigenvalues")
    S, copies = tridiagonal.eigenvectors(chain, values), 1 + (sigma < 0)
    values = unscaled(1 / values if reverse else values, problem.scale)

    def pairs(columns: slice) -> Pairs:
        parts = [
            matmul(np.ascontiguousarray(basis[:, k::copies]), S[:, columns]) for k in range(copies)
        ]
        Z = parts[0] if copies == 1 else np.stack(parts, axis=2).reshape(len(basis), -1)
        X = best_block(np.split(Z, len(Z) // P.n))
        return Pairs(np.repeat(values[columns], copies), X, None, True)

    sample = pairs(slice(None, None, max(len(values) // 16, 1)))
    if not P.evaluate(sample.values, sample.right).balanced_errors.max() < _HOPELESS:
        raise ConvergenceError("the reduction lost too many digits")
    return pairs(slice(None))
