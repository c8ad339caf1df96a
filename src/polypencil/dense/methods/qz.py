"""QZ on the block Kronecker pencil with the diagonal body: slow, but backward stable."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import scipy.linalg

from polypencil.accuracy.pairs import Pairs
from polypencil.dense.problem import Problem
from polypencil.dense.scales import proposals
from polypencil.dense.schur import unpack
from polypencil.errors import ConvergenceError
from polypencil.linalg import Array
from polypencil.linearization.frame import Frame


def propose(problem: Problem) -> Iterator[Pairs]:
    return proposals(problem, partial(_solve_at, problem))


def _solve_at(problem: Problem, scale: float) -> Pairs:
    pencil = problem.pencil(scale, Frame.plain(problem.P.grade))
    return pencil.pairs(*qz(*pencil.matrices))


def qz(L0: Array, L1: Array) -> tuple[Array, Array, Array]:
    """Values, Z and W with L(λ) z = 0 and w^T L(λ) = 0; one of each conjugate pair if real."""
    ggev = scipy.linalg.get_lapack_funcs("ggev", (L0, L1))
    *parts, beta, W, Z, _, info = ggev(-L0, L1, lwork=72 * len(L0))
    if info:
        raise ConvergenceError("the QZ iteration did not converge")
    alpha = parts[0] if len(parts) == 1 else parts[0] + 1j * parts[1]
    if len(parts) == 2:
        beta = beta[alpha.imag >= 0]
    alpha, Z, W = unpack(alpha, Z, W)
    return np.where(beta == 0, np.inf, alpha / beta), Z, W
