"""The eigenpairs at zero and at infinity, which come from the end coefficients alone."""

import numpy as np

from polypencil.accuracy.pairs import Pairs
from polypencil.dense.problem import Problem
from polypencil.linalg import Array, matmul, svd, unit_columns


def end_pairs(problem: Problem) -> list[Pairs]:
    """One pair for each zero or infinite eigenvalue. A chain repeats the vector that heads it."""
    P, parts = problem.whole, []
    ends = ((0.0, 0, 1, problem.zero_chains), (np.inf, -1, -2, problem.infinite_chains))
    for (value, end, next_to_end, chains), stripped in zip(ends, problem.stripped):
        chains = (P.n,) * stripped + chains
        if not chains:
            continue
        X = _null_vectors(P.coefficients[end], chains[0])
        U = _null_vectors(P.coefficients[end].T, chains[0])
        # This pairs left with right vectors, and puts the heads of longer chains last.
        left, _, right = svd(matmul(U.T, matmul(P.coefficients[next_to_end], X)))
        X, U = matmul(X, right.conj().T), matmul(U, left.conj())
        order = np.concatenate([np.arange(chains[0] - count, chains[0]) for count in chains])
        parts.append(Pairs(np.full(len(order), value), X[:, order], U[:, order], P.is_real))
    return parts


def _null_vectors(A: Array, count: int) -> Array:
    empty = np.flatnonzero(~A.any(axis=0))
    if len(empty) >= count:
        return np.eye(len(A), dtype=A.dtype)[:, empty[:count]]
    left, sizes, right = svd(A)
    rank = len(A) - count
    X = right[rank:].conj().T
    # One step of refinement makes the residual small row by row, whatever the units.
    usable = sizes[:rank] > 1e-13 * sizes[0]
    errors = matmul(left[:, :rank][:, usable].conj().T, matmul(A, X)) / sizes[:rank, None][usable]
    return unit_columns(X - matmul(right[:rank][usable].conj().T, errors))
