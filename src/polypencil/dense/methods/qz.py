"""QZ on the block Kronecker pencil with the diagonal body: slow, but backward stable."""

from collections.abc import Iterator

from polypencil.accuracy.pairs import Pairs
from polypencil.dense.pencils import PencilRoute
from polypencil.dense.problem import Problem
from polypencil.dense.scales import proposals
from polypencil.linalg.qz import pencil_eigensystem
from polypencil.linearization.frame import Frame


def propose(problem: Problem) -> Iterator[Pairs]:
    route = PencilRoute(problem, Frame.plain(problem.P.grade), pencil_eigensystem)
    return proposals(problem, route.deflated_pairs, route.rebalanced_pairs)
