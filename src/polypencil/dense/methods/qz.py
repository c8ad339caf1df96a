"""QZ on the block Kronecker pencil with the diagonal body: slow, but backward stable."""

from collections.abc import Iterator
from functools import partial

from polypencil.accuracy.pairs import Pairs
from polypencil.dense.problem import Problem
from polypencil.dense.scales import proposals
from polypencil.linalg.qz import pencil_eigensystem
from polypencil.linearization.frame import Frame


def propose(problem: Problem) -> Iterator[Pairs]:
    return proposals(problem, partial(_solve_at, problem))


def _solve_at(problem: Problem, scale: float) -> Pairs:
    pencil = problem.pencil(scale, Frame.plain(problem.P.grade))
    return pencil.pairs(*pencil_eigensystem(*pencil.matrices))
