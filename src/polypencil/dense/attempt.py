"""What every proposal goes through: refinement, then the check."""

from dataclasses import dataclass

import numpy as np

from polypencil.accuracy.completeness import is_complete
from polypencil.accuracy.newton import Newton
from polypencil.accuracy.pairs import Pairs
from polypencil.accuracy.polish import polish
from polypencil.accuracy.scaled import severity
from polypencil.dense.ends import end_pairs
from polypencil.dense.problem import Problem
from polypencil.linalg import Array

# Up to this order every pair is refined as far as it goes. Beyond it, only as far as `tol` asks.
_POLISHED_UP_TO = 1000


@dataclass(frozen=True)
class Attempt:
    """A refined proposal, the pairs at zero and infinity, and the verdict on them all."""

    problem: Problem
    method: str
    pairs: Pairs
    ends: list[Pairs]
    errors: Array
    worst: Array
    complete: bool
    tol: float

    @property
    def error(self) -> float:
        return float(self.errors.max(initial=0))

    @property
    def passed(self) -> bool:
        return self.complete and bool((severity(self.errors, self.worst) <= self.tol).all())

    @property
    def badness(self) -> tuple[bool, float, float]:
        """Orders failed attempts: the least is the one to return."""
        return not self.complete, max(self.error, self.tol), float(self.worst.max(initial=0))


def refine_and_check(problem: Problem, method: str, pairs: Pairs, tol: float) -> Attempt:
    P, ends = problem.P, end_pairs(problem)
    errors, worst, complete = [np.zeros(0)], [np.zeros(0)], pairs.count == problem.count
    if problem.count:
        state = Newton(P, pairs, problem.chains)
        state.run(above=tol * 0.8 if problem.order > _POLISHED_UP_TO else -1)
        polish(state, tol, factorization_budget(problem), eager=problem.order <= _POLISHED_UP_TO)
        errors, worst = [state.errors], [state.worst]
        complete = complete and bool(np.isfinite(state.worst).all())
        if complete and state.errors.max() < max(tol, 1e-8):
            counts = 2 + factorization_budget(problem) // 8
            complete = is_complete(P, pairs, sum(problem.zero_chains), counts)
    for part in ends:
        evaluation = problem.whole.evaluate(part.values, part.right)
        errors, worst = [*errors, evaluation.errors], [*worst, evaluation.worst]
    figures = np.concatenate(errors), np.concatenate(worst)
    return Attempt(problem, method, pairs, ends, *figures, complete, tol)


def factorization_budget(problem: Problem) -> int:
    """How many factorizations of P(λ) cost little beside a solve, or little at all."""
    cheapness = 10 if problem.P.is_sparse else 1
    return int(
        min(cheapness * (2 * problem.P.grade**3 + 3e9 / problem.P.n**3), 8 * problem.order + 8)
    )
