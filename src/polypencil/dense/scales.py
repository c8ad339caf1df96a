"""Solving at several scales of λ, for eigenvalues whose sizes no one scale can serve."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from polypencil.accuracy.pairs import Pairs
from polypencil.accuracy.tropical import growth, tropical_roots
from polypencil.dense.problem import Problem
from polypencil.linalg import Array

# In bits lost: what the scales are planned for, and what refinement can be trusted to win back.
_PLANNED, _TRUSTED = 12, 24


def proposals(problem: Problem, solve_at: Callable[[float], Pairs]) -> Iterator[Pairs]:
    """One solve at the central scale if that may do, then a merger of several if they differ."""
    if problem.spread <= _TRUSTED:
        yield solve_at(problem.scale)
    if problem.spread > _TRUSTED:
        yield _merged(problem, solve_at, _PLANNED, _TRUSTED)
    if problem.spread > 3:
        yield _merged(problem, solve_at, 3, 10)


@dataclass
class _Solve:
    """The eigenvalues from one scale by ascending size, of which [low, high) can be trusted."""

    scale: float
    pairs: Pairs
    source: Array
    sizes: Array
    losses: Array
    low: int
    high: int


def _merged(
    problem: Problem, solve_at: Callable[[float], Pairs], planned: float, trusted: float
) -> Pairs:
    """Take each eigenvalue, by its rank in size, from a solve at a scale that suits it.

    Each solve finds all the eigenvalues, some badly. It still counts correctly how many lie
    below the range that it serves, so ranks agree between solves and none is lost or doubled.
    """
    log_norms = problem.P.log_norms

    def solve(scale: float) -> _Solve:
        pairs = solve_at(scale)
        pairs = pairs.take(np.argsort(abs(pairs.values)))
        source = pairs.unfolded()[0]
        sizes = np.clip(np.log2(abs(pairs.values[source])), -1e4, 1e4)
        losses = growth(log_norms, scale, sizes)
        low = int(((losses > trusted) & (sizes < scale)).sum())
        high = len(sizes) - int(((losses > trusted) & (sizes > scale)).sum())
        return _Solve(scale, pairs, source, sizes, losses, low, high)

    waiting = _covering_scales(log_norms, planned)[::-1]
    current, start, parts = solve(waiting.pop()), 0, []
    ahead: list[_Solve] = []
    spare = 4 * problem.P.grade + 8
    while ahead or waiting:
        following = ahead.pop() if ahead else solve(waiting.pop())
        if following.low > current.high and spare and following.scale - current.scale > 1:
            # Ill-conditioned coefficients put eigenvalues between the tropical roots.
            ahead += [following, solve((current.scale + following.scale) / 2)]
            spare -= 1
            continue
        cut = _best_cut(current, following, start)
        parts.append(current.pairs.take(np.unique(current.source[start:cut])))
        current, start = following, cut
    parts.append(current.pairs.take(np.unique(current.source[start:])))
    return Pairs.join(parts)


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


def _best_cut(below: _Solve, above: _Solve, start: int) -> int:
    """The rank at which to change solves: in a gap that both see, with the least loss near it."""
    cuts = np.arange(start, len(below.sizes) + 1)
    before = np.concatenate([[-np.inf], np.maximum(below.sizes, above.sizes)])[cuts]
    after = np.concatenate([np.minimum(below.sizes, above.sizes), [np.inf]])[cuts]
    last_below = np.concatenate([[0], below.losses * (below.sizes > below.scale)])[cuts]
    first_above = np.concatenate([above.losses * (above.sizes < above.scale), [0]])[cuts]
    whole = np.ones(len(cuts), bool)
    for solve in (below, above):
        whole &= np.diff(solve.source, prepend=-1, append=-1)[cuts] != 0
    # Where a solve is not trusted its values are noise, and say nothing about the gap.
    in_doubt = (cuts > above.low) & (cuts < below.high) & (after - before < 1e-4)
    cost = np.maximum(last_below, first_above) + 1e3 * in_doubt + 1e9 * ~whole
    return int(cuts[cost.argmin()])
