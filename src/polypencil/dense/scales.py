"""Solving at several scales of λ, for eigenvalues whose sizes no one scale can serve.

Each solve finds all the eigenvalues, some badly. It still counts correctly how many lie below the
range that it serves. So ranks by modulus agree between solves, and each rank can be taken from a
solve that suits it, with none lost or doubled.

Scales, sizes and losses are base-2 logarithms, as in `accuracy.tropical`.
"""

from collections.abc import Callable, Iterator
from itertools import pairwise

import numpy as np

from polypencil.accuracy.pairs import Pairs
from polypencil.accuracy.tropical import growth, tropical_roots
from polypencil.dense.problem import Problem
from polypencil.linalg import Array

SolveAt = Callable[[float], Pairs]

# In bits lost: what the scales are planned for, and what refinement can be trusted to win back.
# It starts in single precision, which has 24 bits.
_PLANNED, _TRUSTED = 12, 24
# The same for a second, more careful plan.
_CAREFULLY_PLANNED, _CAREFULLY_TRUSTED = 3, 10
# Values within this much of each other, in log2 |λ|, may have swapped ranks between two solves.
_TIE = 1e-4
# Enough solves with units of their own to span 100 decades of a quadratic's eigenvalues.
_MAX_REBALANCED_SOLVES = 16


def proposals(problem: Problem, solve_at: SolveAt, rebalanced_at: SolveAt) -> Iterator[Pairs]:
    """From the cheapest plan to the most thorough.

    `solve_at` gives the finite nonzero eigenvalues in fixed units. `rebalanced_at` gives
    `problem.later_links` too, and changes the units of the unknowns with the scale.
    """
    if problem.spread <= _TRUSTED:
        yield solve_at(problem.scale)
    else:
        yield _by_norms(problem, solve_at, _PLANNED, _TRUSTED)
    if not problem.chosen:
        yield _by_eigenvalues(problem, rebalanced_at)
    if problem.spread > _CAREFULLY_PLANNED:
        yield _by_norms(problem, solve_at, _CAREFULLY_PLANNED, _CAREFULLY_TRUSTED)


class _Solve:
    """The eigenvalues from one scale by rising size. The ranks in [low, high) can be trusted."""

    def __init__(
        self, scale: float, pairs: Pairs, loss: Callable[[Array], Array], trusted: float
    ) -> None:
        self.scale = scale
        self.pairs = pairs.take(np.argsort(abs(pairs.values)))
        self.entries = self.pairs.unfolded()[0]
        self.sizes = np.clip(np.log2(abs(self.pairs.values[self.entries])), -1e4, 1e4)
        self.losses = loss(self.sizes)
        is_lost = self.losses > trusted
        self.low = int((is_lost & (self.sizes < scale)).sum())
        self.high = len(self.sizes) - int((is_lost & (self.sizes > scale)).sum())

    def ranks(self, start: int, stop: int | None) -> Pairs:
        return self.pairs.take(np.unique(self.entries[start:stop]))


def _by_norms(problem: Problem, solve_at: SolveAt, planned: float, trusted: float) -> Pairs:
    """Solve at the tropical roots of the coefficients' norms, and between them where needed."""
    log_norms = problem.P.log_norms

    def solve(scale: float) -> _Solve:
        return _Solve(scale, solve_at(scale), lambda s: growth(log_norms, scale, s), trusted)

    solves = [solve(scale) for scale in _covering_scales(log_norms, planned)]
    # Ill-conditioned coefficients put eigenvalues between the tropical roots.
    for _ in range(4 * problem.P.grade + 8):
        gaps = [(a, b) for a, b in pairwise(solves) if b.low > a.high and b.scale - a.scale > 1]
        if not gaps:
            break
        below, above = gaps[0]
        solves.insert(solves.index(above), solve((below.scale + above.scale) / 2))
    return _merged(solves)


def _by_eigenvalues(problem: Problem, rebalanced_at: SolveAt) -> Pairs:
    """Solve wherever the earlier solves show eigenvalues that they cannot resolve.

    Norms do not show those of a penalty or a tiny mass, which a few entries decide.
    """
    grade = max(problem.P.grade, 2)
    reach = _TRUSTED / grade
    ends = problem.later_links

    def solve(scale: float) -> _Solve:
        return _Solve(scale, rebalanced_at(scale), lambda s: grade * abs(s - scale), _TRUSTED)

    solves = [solve(float(np.clip(problem.scale, -1000, 1000)))]
    while len(solves) < _MAX_REBALANCED_SOLVES:
        is_missing = np.zeros(len(solves[0].sizes), bool)
        is_missing[ends.zeros : ends.zeros + problem.count] = True
        for done in solves:
            is_missing[done.low : done.high] = False
        if not is_missing.any():
            break
        scale = _next_scale(solves, np.flatnonzero(is_missing), reach)
        if scale is None:
            break
        solves = sorted([*solves, solve(scale)], key=lambda done: done.scale)
    return problem.without_ends(_merged(solves), ends)


def _next_scale(solves: list[_Solve], missing: Array, reach: float) -> float | None:
    """A scale for the first run of missing ranks, just past the nearest value that was seen."""
    first = missing[0]
    below = [done for done in solves if done.high <= first]
    above = [done for done in solves if done.low > first]
    # Far from its scale a solve returns noise, which is still a limit on how near the values are.
    farthest = 4 * reach
    if below:
        seen = min(below[-1].sizes[first], below[-1].scale + farthest)
        scale = seen + 0.75 * reach
        if above and scale > above[0].scale - reach:
            scale = (below[-1].scale + above[0].scale) / 2
    else:
        seen = max(above[0].sizes[missing[missing < above[0].low][-1]], above[0].scale - farthest)
        scale = seen - 0.75 * reach
    is_new = min(abs(scale - done.scale) for done in solves) > reach / 4
    return float(scale) if is_new and abs(scale) < 1000 else None


def _covering_scales(log_norms: Array, planned: float) -> list[float]:
    """Few scales that lose at most `planned` bits at each tropical root, 0 and infinity."""
    roots = np.array(tropical_roots(log_norms))
    targets = np.concatenate([[-np.inf], roots, [np.inf]])
    scales = []
    while len(targets):
        losses = [growth(log_norms, root, targets) for root in roots]
        best = max(i for i, loss in enumerate(losses) if loss[0] <= planned)
        scales.append(float(roots[best]))
        targets = targets[losses[best] > planned]
    return scales


def _merged(solves: list[_Solve]) -> Pairs:
    parts, start = [], 0
    for below, above in pairwise(solves):
        cut = _best_cut(below, above, start)
        parts.append(below.ranks(start, cut))
        start = cut
    return Pairs.join([*parts, solves[-1].ranks(start, None)])


def _best_cut(below: _Solve, above: _Solve, start: int) -> int:
    """The rank at which to change solves: in a gap that both see, with the least loss near it."""
    cuts = np.arange(start, len(below.sizes) + 1)
    before = np.concatenate([[-np.inf], np.maximum(below.sizes, above.sizes)])[cuts]
    after = np.concatenate([np.minimum(below.sizes, above.sizes), [np.inf]])[cuts]
    last_below = np.concatenate([[0], below.losses * (below.sizes > below.scale)])[cuts]
    first_above = np.concatenate([above.losses * (above.sizes < above.scale), [0]])[cuts]
    splits_a_pair = np.zeros(len(cuts), bool)
    for solve in (below, above):
        splits_a_pair |= np.diff(solve.entries, prepend=-1, append=-1)[cuts] == 0
    # Where a solve is not trusted its values are noise, and say nothing about the gap.
    in_a_tie = (cuts > above.low) & (cuts < below.high) & (after - before < _TIE)
    losses = np.maximum(last_below, first_above)
    return int(cuts[np.lexsort((losses + 1e3 * in_a_tie, splits_a_pair))[0]])
