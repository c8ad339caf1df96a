"""From the accepted attempt to the result that the user sees."""

import numpy as np

from polypencil.accuracy.newton import Newton
from polypencil.accuracy.pairs import Pairs, spectral_order, unfold
from polypencil.accuracy.polish import polish
from polypencil.accuracy.result import EigResult, sorted_result
from polypencil.dense.attempt import Attempt, factorization_budget
from polypencil.dense.problem import Problem
from polypencil.errors import warn
from polypencil.linalg import Array
from polypencil.polynomial import MatrixPolynomial


def report(given: MatrixPolynomial, attempt: Attempt, *, left: bool) -> EigResult:
    """Sort the pairs, restore the user's units and the conjugates, and warn of any shortfall."""
    P = attempt.problem.whole
    warn_of_shortfall(attempt, _refine_left(attempt) if left and attempt.problem.count else 0.0)
    pairs = Pairs.join([attempt.pairs, *attempt.ends])
    return sorted_result(given, P, pairs, attempt.errors, attempt.method, left=left)


def all_eigenvalues(problem: Problem, pairs: Pairs) -> Array:
    """The sorted eigenvalues, with the conjugates and those at zero and infinity."""
    chains = problem.zero_chains, problem.infinite_chains
    counts = [sum(c) + problem.P.n * k for c, k in zip(chains, problem.stripped)]
    values = np.concatenate(
        [unfold(pairs.values, *pairs.unfolded()), np.repeat([0, np.inf], counts)]
    )
    values[np.isinf(values)] = np.inf
    return values[spectral_order(values)] + 0.0


def warn_of_shortfall(attempt: Attempt, left_error: float = 0) -> None:
    if not attempt.complete:
        warn("the eigenvalues could not be shown to be complete: one may stand in for another")
    elif max(attempt.error, left_error) > attempt.tol:
        side = "" if attempt.error >= left_error else " of the left eigenvectors"
        warn(
            f"the largest backward error{side} is {max(attempt.error, left_error):.1e}, above the "
            f"tolerance {attempt.tol:.1e}; polyeig's backward_errors has the figure for each pair"
        )


def _refine_left(attempt: Attempt) -> float:
    """Refine the left vectors as right vectors of P^T, and return their largest error."""
    problem, pairs = attempt.problem, attempt.pairs
    transposed = problem.P.transposed()
    if problem.structure == "symmetric":
        error = float(transposed.evaluate(pairs.values, pairs.right).errors.max())
        if error <= max(2 * attempt.error, attempt.tol / 10) and error <= attempt.tol:
            pairs.left = None
            return error
    flipped = Pairs(pairs.values, pairs.duals.copy(), pairs.right, pairs.mirrored)
    state = Newton(transposed, flipped, problem.chains, move=False)
    state.run()
    polish(state, attempt.tol, 8 * factorization_budget(problem))
    pairs.left = flipped.right
    return float(state.errors.max())
