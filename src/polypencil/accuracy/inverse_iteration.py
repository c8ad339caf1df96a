"""Two-sided Rayleigh quotient iteration, for the few pairs that Newton's method leaves behind.

It costs a factorization of P(λ) a step, but asks nothing of the other pairs, so it copes with
defective and clustered eigenvalues.
"""

import numpy as np

from polypencil.accuracy.pointwise import PointValues
from polypencil.accuracy.refinement import Refinement
from polypencil.linalg import Array, column_dots, unit_columns

# Convergence is cubic at a simple eigenvalue. At a defective one, more steps would gain little.
_MAX_STEPS = 8
# From the third step on, an error within this multiple of the target is left alone.
_NEAR_TARGET = 4


def inverse_iteration(
    state: Refinement,
    points: PointValues,
    chosen: Array,
    target: float,
    budget: int,
    *,
    move: bool = True,
) -> None:
    """Bring the chosen entries to the target error in turn, with about `budget` factorizations."""
    target = max(target, state.attainable_error)
    for j in chosen[np.isfinite(state.errors[chosen])].tolist():
        if budget <= 0:
            return
        if state.errors[j] > target:
            budget -= _iterate(state, points, j, target, move)


def _iterate(state: Refinement, points: PointValues, j: int, target: float, move: bool) -> int:
    """Returns the number of factorizations."""
    pairs = state.pairs
    value, x, y = pairs.values[[j]], pairs.right[:, [j]], pairs.duals[:, [j]]
    is_real = pairs.is_folded and not pairs.counts_twice[j]
    if is_real:
        value, x, y = value.real, x.real, y.real
    for step in range(1, _MAX_STEPS + 1):
        x, y = points.at(value[0]).null_vectors(x, y)
        _suggest(state, j, value, x, y if move else None)
        slack = _NEAR_TARGET if step > 2 else 1
        if state.errors[j] <= slack * target or not move:
            break
        evaluation = state.P.evaluate(value, x)
        relative_step = column_dots(y, evaluation.residuals) / column_dots(y, evaluation.slopes)
        moved = value - value * relative_step
        if not (np.isfinite(moved[0]) and moved[0] not in (0, value[0])):
            break
        value = moved
    return step


def _suggest(state: Refinement, j: int, value: Array, x: Array, y: Array | None) -> None:
    """Suggest the triple for entry j. Its left vector is a right vector of the entry's partner."""
    symmetry = state.pairs.symmetry
    if y is None or symmetry.partners is None or symmetry.partners[j] == j:
        state.try_pairs(np.array([j]), value, x.copy(), y)
        return
    if symmetry.conjugated:
        values = np.append(value, value.conj())
        right, left = np.hstack([x, y.conj()]), np.hstack([y, x.conj()])
    else:
        twin = unit_columns(y - x * column_dots(x.conj(), y))
        values = np.append(value, value)
        right, left = np.hstack([x, twin]), np.hstack([twin, x])
    indices = np.array([j, symmetry.partners[j]])
    order = np.argsort(indices)
    state.try_pairs(indices[order], values[order], right[:, order], left[:, order])
