"""Eigenvalues without eigenvectors, checked on a sample."""

import numpy as np

from polypencil.accuracy.completeness import is_complete
from polypencil.accuracy.newton import Newton
from polypencil.accuracy.pairs import Pairs
from polypencil.accuracy.polish import least_error
from polypencil.dense.methods import standard
from polypencil.dense.problem import Problem
from polypencil.linalg import Array

SAMPLED_FROM = 200
"""The least n·d at which a sample stands in for the full check."""


def sample(values: Array, count: int) -> Array:
    """Indices spread evenly over the sizes of the values, with the smallest and the largest."""
    return np.argsort(abs(values))[np.unique(np.linspace(0, len(values) - 1, count).astype(int))]


def passes_on_a_sample(problem: Problem, pairs: Pairs, tol: float) -> bool:
    """Whether a proposal is so good on 32 pairs that the others need no refinement either."""
    if problem.order < SAMPLED_FROM or pairs.count != problem.count:
        return False
    chosen = pairs.take(sample(pairs.values, 32))
    accurate = not Newton(problem.P, chosen, problem.chains).wanting(tol / 2).any()
    return accurate and is_complete(problem.P, pairs, sum(problem.zero_chains), 4)


def standard_eigenvalues(problem: Problem, tol: float) -> Pairs | None:
    """The standard method's eigenvalues, if six of them show that they need no refinement."""
    plain = (
        not problem.chosen and problem.structure in ("none", "symmetric") and not problem.quadratic
    )
    easy = problem.count == problem.order and problem.spread < 3 and min(problem.end_rconds) > 1e-7
    if not (tol and problem.order >= SAMPLED_FROM and plain and easy):
        return None
    values = standard.eigenvalues(problem)
    errors = (least_error(problem.P, value) for value in values[sample(values, 6)])
    if not all(error <= tol / 2 for error in errors):
        return None
    values = values[values.imag >= 0] if problem.P.is_real else values
    return Pairs(values, np.zeros((0, len(values))), None, problem.P.is_real)
