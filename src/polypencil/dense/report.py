"""From the accepted attempt to the result that the user sees."""

import numpy as np

from polypencil.accuracy.condition import condition_numbers
from polypencil.accuracy.newton import Newton
from polypencil.accuracy.pairs import Pairs, unfold
from polypencil.accuracy.polish import polish
from polypencil.accuracy.result import EigResult
from polypencil.dense.attempt import Attempt, factorization_budget
from polypencil.errors import warn


def report(attempt: Attempt, *, left: bool) -> EigResult:
    """Sort the pairs, restore the user's units and the conjugates, and warn of any shortfall."""
    P, tol = attempt.problem.whole, attempt.tol
    left_error = _refine_left(attempt) if left and attempt.problem.count else 0.0
    pairs = Pairs.join([attempt.pairs, *attempt.ends])
    values = np.where(np.isinf(pairs.values), np.inf, pairs.values)
    source, conjugate = pairs.unfolded()
    keys = values[source]
    below = (keys.imag < 0) ^ conjugate
    order = np.lexsort((below, source, abs(keys.imag), keys.real, abs(keys)))
    source, conjugate = source[order], conjugate[order]
    Y = conditions = None
    if left:
        Y = unfold(P.transposed().user_vectors(pairs.duals), source, ~conjugate)
        conditions = condition_numbers(P, values, pairs.right, pairs.duals)[source]
    if not attempt.complete:
        warn("the eigenvalues could not be shown to be complete: one may stand in for another")
    elif max(attempt.error, left_error) > tol:
        side = "" if attempt.error >= left_error else " of the left eigenvectors"
        warn(
            f"the largest backward error{side} is {max(attempt.error, left_error):.1e}, above the "
            f"tolerance {tol:.1e}; the result's backward_errors has the figure for each pair"
        )
    X = unfold(P.user_vectors(pairs.right), source, conjugate)
    eigenvalues = unfold(values, source, conjugate) + 0.0
    return EigResult(eigenvalues, X, attempt.errors[source], attempt.method, Y, conditions)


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
