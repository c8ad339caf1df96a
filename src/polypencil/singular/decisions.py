"""Numerical rank decisions: where the threshold lies, and how close each call was."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from polypencil.linalg import EPS, Array

DOUBTFUL_MARGIN = 10.0
# The default threshold grows with the rounding errors, by this factor a step, up to a limit.
_GROWTH, _LIMIT = 4.0, 1e-8
# Errors may have outgrown the default threshold, so kept values must clear it by this much more.
_HEADROOM = 100.0


@dataclass
class Decisions:
    """The rank decisions of one reduction of a pencil of norm near 1.

    `margin` is the smallest factor by which a singular value was on its side of the threshold;
    it is below 1 where a prescribed rank overruled the threshold.
    """

    threshold: float
    adaptive: bool
    margin: float = np.inf

    @staticmethod
    def start(tol: float | None, order: int) -> "Decisions":
        floor = 50 * EPS * np.sqrt(order + 10)
        return Decisions(floor, True) if tol is None else Decisions(max(tol, EPS / 4), False)

    def copy(self) -> "Decisions":
        return replace(self)

    def steady(self) -> "Decisions":
        """A copy whose threshold stays, for decisions that inherit no error from each other."""
        return replace(self, adaptive=False)

    def rank(self, sizes: Array, least: int = 0, most: int | None = None) -> int:
        """Decide within the given bounds, and take note."""
        most = len(sizes) if most is None else min(most, len(sizes))
        rank = min(max(int((sizes > self.threshold).sum()), least), most)
        dropped = float(sizes[rank:].max(initial=0))
        if rank:
            headroom = _HEADROOM if self.adaptive else 1
            self.margin = min(self.margin, float(sizes[rank - 1]) / (self.threshold * headroom))
        if dropped:
            self.margin = min(self.margin, self.threshold / dropped)
        if self.adaptive:
            self.threshold = min(max(self.threshold, 1000 * dropped), _LIMIT)
        return rank

    def advance(self, growth: float = _GROWTH) -> None:
        if self.adaptive:
            self.threshold = min(self.threshold * max(growth, _GROWTH), _LIMIT)


class JordanRule:
    """The `RankRule` for a regular pencil, whose steps are square and never grow."""

    def __init__(self, decisions: Decisions, most: int) -> None:
        self.decisions, self.most = decisions, most

    def threshold(self, step: int) -> float:
        return self.decisions.threshold

    def width(self, sizes: Array, step: int) -> int:
        self.most = len(sizes) - self.decisions.rank(sizes, least=len(sizes) - self.most)
        self.decisions.advance()
        return self.most

    def height(self, sizes: Array, step: int) -> int:
        return self.decisions.rank(sizes, least=len(sizes))


class KnownChains:
    """The `RankRule` for a regular pencil in which counts[k] Jordan chains are longer than k."""

    def __init__(self, counts: Sequence[int]) -> None:
        self.counts = counts

    def threshold(self, step: int) -> float:
        return Decisions.start(None, step).threshold

    def width(self, sizes: Array, step: int) -> int:
        return min(self.counts[step], len(sizes))

    def height(self, sizes: Array, step: int) -> int:
        return len(sizes)


class SingularRule:
    """The `RankRule` at a point that is no eigenvalue, where chains end only by a low height.

    There are `count` chains, each of index at least `least`, with a sum of at most `total`.
    """

    def __init__(
        self,
        decisions: Decisions,
        count: int,
        least: int,
        total: int,
        indices: Sequence[int] | None = None,
    ) -> None:
        self.decisions, self.alive, self.least, self.total = decisions, count, least, total
        self.indices, self.growth = indices, 1.0

    def threshold(self, step: int) -> float:
        return self.decisions.threshold

    def width(self, sizes: Array, step: int) -> int:
        rank = max(len(sizes) - self.alive, 0)
        # The gap belongs to the point, so it is no decision; but errors may grow by its inverse.
        if rank and step == 0:
            self.growth = 1 / max(float(sizes[rank - 1]), EPS)
        self.decisions.rank(sizes[rank:], most=0)
        return len(sizes) - rank

    def height(self, sizes: Array, step: int) -> int:
        least, most = self.alive * (step < self.least), self.total
        if self.indices is not None:
            least = most = sum(index > step for index in self.indices)
        self.alive = self.decisions.rank(sizes, least, most)
        self.total -= self.alive
        self.decisions.advance(self.growth)
        return self.alive
