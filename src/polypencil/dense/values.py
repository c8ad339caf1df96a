"""Eigenvalues without eigenvectors, checked on a sample."""

from dataclasses import replace

import numpy as np

from polypencil.accuracy.completeness import is_complete
from polypencil.accuracy.newton import Newton
from polypencil.accuracy.pairs import Pairs
from polypencil.accuracy.polish import least_error
from polypencil.dense.methods import standard
from polypencil.dense.problem import Problem
from polypencil.linalg import EPS, Array, column_dots

SAMPLED_FROM = 200
"""The least n·d at which a sample stands in for the full check."""


def sample(values: Array, count: int) -> Array:
    """Indices spread evenly over the sizes of the values, with the smallest and the largest."""
    return np.argsort(abs(values))[np.unique(np.linspace(0, len(values) - 1, count).astype(int))]


def rounding_floor(order: int) -> float:
    """A few times the backward error that a stable eigensolver leaves at this order."""
    return order * EPS / 10


def passing_on_a_sample(problem: Problem, pairs: Pairs, bound: float) -> Pairs | None:
    """The proposal, or the same after a Newton step on its eigenvalues alone, if that will do."""
    if problem.order < SAMPLED_FROM or pairs.count != problem.count:
        return None
    spread = sample(pairs.values, 32)
    if Newton(problem.P, pairs.take(spread), problem.chains).wanting(bound).any():
        state = Newton(problem.P, pairs, problem.chains)
        state.run(above=bound / 2, only=np.flatnonzero(state.worst > np.sqrt(bound) / 30))
        steps = column_dots(pairs.duals, state.residuals) / state.slopes
        steps = np.where(state.wanting(bound), steps, 0)
        steps = steps if pairs.values.dtype.kind == "c" else steps.real
        values = pairs.constrained(np.arange(len(steps)), pairs.values - pairs.values * steps)
        # The step squares the error, so the worst pairs and the longest steps are the test.
        doubtful = (np.argsort(figures)[-16:] for figures in (state.worst, abs(steps)))
        chosen = np.unique(np.concatenate([spread, *doubtful]))
        state.run(above=bound / 2, only=chosen)
        if not problem.P.evaluate(values[chosen], pairs.right[:, chosen]).worst.max() <= bound:
            return None
        pairs = replace(pairs, values=values)
    complete = pairs.count == problem.count
    return (
        pairs if complete and is_complete(problem.P, pairs, sum(problem.zero_chains), 4) else None
    )


def standard_eigenvalues(problem: Problem, bound: float) -> Pairs | None:
    """The standard method's eigenvalues, if six of them show that they need no refinement."""
    plain = (
        not problem.chosen and problem.structure in ("none", "symmetric") and not problem.quadratic
    )
    easy = problem.count == problem.order and problem.spread < 3 and min(problem.end_rconds) > 1e-7
    if not (
        problem.order >= SAMPLED_FROM and bound >= rounding_floor(problem.order) and plain and easy
    ):
        return None
    values = standard.eigenvalues(problem)
    errors = (least_error(problem.P, value) for value in values[sample(values, 6)])
    if not all(error <= bound for error in errors):
        return None
    values = values[values.imag >= 0] if problem.P.is_real else values
    return Pairs(values, np.zeros((0, len(values))), None, problem.P.is_real)
