"""Inverse iteration for the few pairs that `Newton` leaves behind.

It costs a factorization of P(λ) for each, but asks nothing of the other pairs, so it copes with
defective and clustered eigenvalues.
"""

import numpy as np

from polypencil.accuracy.newton import Newton, attainable_error
from polypencil.accuracy.scaled import ScaledPolynomial, severity
from polypencil.linalg import Array, Factors, column_dots, unit_columns


def polish(state: Newton, tol: float, budget: int, *, eager: bool = True) -> None:
    """Improve the worst pairs in place, with at most `budget` factorizations.

    Nothing is spent if the budget cannot bring every pair within `tol`. If `eager`, pairs already
    within it get their share of a generous budget.
    """
    goal, values = attainable_error(state.P.n), state.pairs.values
    urgency = severity(state.errors, state.worst)
    wanted = (state.worst > min(tol, 3 * goal)) & np.isfinite(values) & (values != 0)
    wanted &= eager | (urgency > tol)
    if not wanted.any() or np.count_nonzero(urgency > tol) > budget:
        return
    for threshold in (tol / 4, tol):
        if np.count_nonzero(wanted) > budget / 8:
            wanted &= urgency > threshold
    for j in sorted(np.flatnonzero(wanted).tolist(), key=lambda j: -urgency[j]):
        if budget <= 0:
            return
        budget -= _polish_pair(state, j, goal if eager else max(goal, tol / 2))


def _polish_pair(state: Newton, j: int, goal: float) -> int:
    P, pairs = state.P, state.pairs
    pairs.right = pairs.right.astype(state.residuals.dtype, copy=False)
    value, x = pairs.values[[j]], pairs.right[:, [j]]
    on_axis = pairs.mirrored and not pairs.doubled[j]
    if on_axis and P.is_real:
        value, x = value.real, x.real
    for step in range(1, 9):
        factors = P.factored(P.weights(value)[:, 0])
        for in_user_units in (False, True)[: 1 + P.is_balanced]:
            u, x = _least_residual(P, factors, x, in_user_units)
            if pairs.partners is not None and not pairs.conjugate_partners:
                # Inverse iteration would draw the vectors of twin eigenvalues together.
                twin = pairs.right[:, pairs.partners[[j]]] * (pairs.partners[j] != j)
                twin = twin if x.dtype.kind == "c" else twin.real
                x = unit_columns(x - twin * column_dots(twin.conj(), x))
            trial = P.evaluate(value, x)
            if trial.worst[0] < state.worst[j]:
                pairs.values[j], pairs.right[:, j] = value[0], x[:, 0]
                state.errors[j], state.worst[j] = trial.errors[0], trial.worst[0]
                if pairs.left is not None and state.move:
                    pairs.left[:, j] = u[:, 0]
            if state.worst[j] <= goal:
                return step
        correction = value * column_dots(u, trial.residuals) / column_dots(u, trial.slopes)
        # An eigenvalue that is tied to another cannot move alone.
        if not state.move or (pairs.partners is not None and pairs.partners[j] != j):
            break
        moved = pairs.constrained(np.array([j]), value - correction)
        stalled = step > 2 and state.worst[j] <= 4 * goal
        lost = not np.isfinite(moved).all() or (pairs.doubled[j] and moved.imag[0] == 0)
        if stalled or lost or moved[0] == value[0]:
            break
        value = moved
    return step


def least_error(P: ScaledPolynomial, value: complex) -> float:
    """The backward error of an eigenvalue, with the best vector that one factorization gives."""
    values = np.array([value if value.imag else value.real])
    x = np.random.default_rng(0).standard_normal((P.n, 1))
    x = _least_residual(P, P.factored(P.weights(values)[:, 0]), x, False)[1]
    return float(P.evaluate(values, x).worst[0])


def _least_residual(
    P: ScaledPolynomial, factors: Factors, x: Array, in_user_units: bool
) -> tuple[Array, Array]:
    """One step towards the smallest singular vectors, in balanced units or in the user's."""
    rows, columns = (
        np.ldexp(1.0, 2 * exponents * in_user_units)[:, None] for exponents in (P.rows, P.columns)
    )
    u = unit_columns(factors.solve(unit_columns(x.conj() * columns), transposed=True))
    return u, unit_columns(factors.solve(unit_columns(u.conj() * rows)))
