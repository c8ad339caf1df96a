"""Giving a proposal, from whichever method, the exact symmetries of the true spectrum.

Refinement then keeps them, through `Pairs.symmetry`.
"""

from dataclasses import replace

import numpy as np

from polypencil.accuracy.conjugates import conjugate_partners, equal_partners
from polypencil.accuracy.pairs import Pairs, Symmetry
from polypencil.dense.problem import Problem
from polypencil.linalg import Array, column_dots, column_norms, unit_columns


def with_symmetries(problem: Problem, pairs: Pairs) -> Pairs:
    if problem.structure == "skew-symmetric":
        pairs = _as_twins(pairs)
    elif "hermitian" in problem.structure and not pairs.is_folded:
        pairs = replace(pairs, symmetry=Symmetry(conjugate_partners(pairs.values), conjugated=True))
    elif problem.quadratic:
        pairs = replace(pairs, symmetry=Symmetry(imaginary=problem.quadratic.is_conservative))
    return replace(pairs, values=pairs.constrained(np.arange(len(pairs.values)), pairs.values))


def _as_twins(pairs: Pairs) -> Pairs:
    """Match each eigenvalue of a skew-symmetric P with its twin, whose vector is its left one."""
    values, X = pairs.values, pairs.right
    if pairs.counts_twice.any():
        lower = values.imag < 0
        values, X = np.where(lower, values.conj(), values), np.where(lower, X.conj(), X)
        # Rounding can turn a double real eigenvalue into a conjugate pair.
        partners = equal_partners(values)
        gaps = np.where(partners == np.arange(len(values)), np.inf, abs(values - values[partners]))
        split = (values.imag > 0) & (values.imag < np.maximum(gaps, 1e-13 * abs(values)))
        split |= split[partners] & (values.imag > 0)
        values = np.concatenate([values[~split], np.repeat(values[split].real, 2)])
        X = np.hstack([X[:, ~split], unit_columns(np.ascontiguousarray(X[:, split]).view(float))])
    partners = np.arange(len(values))
    for group in map(
        np.flatnonzero,
        (values.imag == 0, values.imag != 0) if pairs.is_folded else (values == values,),
    ):
        partners[group] = group[equal_partners(values[group])]
    second = np.flatnonzero(partners < np.arange(len(values)))
    X[:, second] = _orthogonal(X[:, second], X[:, partners[second]])
    return Pairs(values, X, None, pairs.is_folded, Symmetry(partners))


def _orthogonal(X: Array, others: Array) -> Array:
    rest = X - others * column_dots(others.conj(), X)
    return unit_columns(np.where(column_norms(rest) > 1e-6, rest, X))
