"""The eigenstructure of a floating-point polynomial, from staircases of its pencil.

Rounding errors grow along a singular chain, and faster the nearer an eigenvalue lies to the point
at which the staircase is taken. So the singular blocks go first, at a point far from every
eigenvalue. What is left is regular, and gives the Jordan blocks and the finite eigenvalues.
"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import scipy.linalg

from polypencil.accuracy.conjugates import conjugate_symmetric, in_equal_pairs
from polypencil.accuracy.pairs import spectral_order
from polypencil.accuracy.scaled import ScaledPolynomial
from polypencil.accuracy.tropical import central_scale
from polypencil.errors import InputError, warn
from polypencil.fields import FLOAT
from polypencil.linalg import LU, Array, dense, ldexp, normalized, spectral_norm
from polypencil.linalg.qz import pencil_eigenvalues
from polypencil.linearization.frame import Frame
from polypencil.linearization.linearize import default_pencil
from polypencil.polynomial import MatrixPolynomial
from polypencil.polynomial.minimal_bases import row_degrees
from polypencil.polynomial.moebius import Moebius
from polypencil.singular import convolution
from polypencil.singular.decisions import DOUBTFUL_MARGIN, Decisions, JordanRule, SingularRule
from polypencil.singular.deflation import deflate
from polypencil.singular.result import Eigenstructure, block_sizes
from polypencil.singular.staircase import Staircase

# Up to this order, complex arithmetic and several attempts cost little.
_CHEAP_ORDER = 300


class Point(NamedTuple):
    """λ = a / b, with a real and a² + |b|² = 1."""

    a: float
    b: complex

    @staticmethod
    def at(value: complex) -> "Point":
        size = np.hypot(abs(value), 1)
        return Point(abs(value) / size, (abs(value) / value if value else 1) / size)

    def to_infinity(self, pencil: Sequence[Array]) -> list[Array]:
        """The pencil after the unitary change of variable that takes this point to infinity."""
        L0, L1 = pencil
        return [self.a * L0 - np.conj(self.b) * L1, self.b * L0 + self.a * L1]

    def back(self, pencil: Sequence[Array]) -> list[Array]:
        return Point(self.a, -self.b).to_infinity(pencil)


INFINITY = Point(1.0, 0.0)
_REAL_POINTS = [INFINITY, *map(Point.at, (0, 0.41, -0.43, 0.83, -0.79, 1.37, -1.31, 2.6, -2.7))]
_COMPLEX_POINTS = [
    Point.at(radius * np.exp(1j * angle))
    for radius in (1, 0.45, 2.2)
    for angle in (1.53, 0.9, 2.3, -1.6)
]


@dataclass(frozen=True)
class Split:
    """One reduction: the pencil's minimal indices, and its regular part free of infinity."""

    point: Point
    right: tuple[int, ...]
    left: tuple[int, ...]
    infinite: tuple[int, ...]
    finite_part: list[Array]
    decisions: Decisions
    index_margin: float
    """The margin of the decisions that gave the minimal indices."""


class Analysis:
    """A polynomial of grade at least 1, scaled, with its pencil and its best reduction."""

    def __init__(
        self, P: MatrixPolynomial, atol: float | None, rtol: float | None, balance: bool
    ) -> None:
        self.structure = P.structure
        P, tol = _above_the_noise(P, atol, rtol)
        self.scaled = ScaledPolynomial.of(P, balance=balance and not atol)
        powers = np.flatnonzero(self.scaled.norms)
        self.scale = 0
        if len(powers) > 1 and balance and not atol:
            self.scale = int(central_scale(self.scaled.log_norms[powers[0] : powers[-1] + 1]))
        coefficients = self.scaled.in_units_of(self.scale) if len(powers) else P.coefficients
        self.P = MatrixPolynomial._of(coefficients, FLOAT)
        self.frame = Frame.plain(P.grade)
        self.linearization = default_pencil(self.P, self.frame)
        self.decisions = Decisions.start(tol, max(self.linearization.shape))
        self.is_cheap = max(self.linearization.shape) <= _CHEAP_ORDER
        self.rank, self.points = self._normal_rank()
        self.split = self._best_split()

    def _normal_rank(self) -> tuple[int, list[Point]]:
        """The largest rank at any point, and the points that have it, most clearly first."""
        d, sizes = self.P.grade, []
        points = _REAL_POINTS + _COMPLEX_POINTS if self.is_cheap else _REAL_POINTS[:5]
        for a, b in points:
            weights = a ** np.arange(d + 1) * b ** np.arange(d, -1, -1)
            value: Any = sum(
                map(np.multiply, self.P.coefficients, weights / np.linalg.norm(weights))
            )
            if _is_clearly_nonsingular(value, self.decisions):
                return len(value), [INFINITY]
            # Infinity is often an eigenvalue, which is not worth a large SVD to find out.
            if b == 0 and len(value) == value.shape[1] > _CHEAP_ORDER:
                sizes.append(np.zeros(len(value)))
                continue
            sizes.append(scipy.linalg.svdvals(value))
            if not self.is_cheap and sizes[-1][-1] > 1e-4:
                break
        rank = self.decisions.rank(np.max(sizes, axis=0))
        if self.structure == "skew-symmetric" and rank % 2:
            rank = self.decisions.rank(np.max(sizes, axis=0), most=rank - 1)
        gaps = np.array([values[rank - 1] if rank else 1.0 for values in sizes])
        return rank, [points[i] for i in np.argsort(-gaps, kind="stable")]

    def _best_split(self) -> Split:
        """The first reduction beyond doubt, or the least doubtful."""
        splits, enough = [], min(DOUBTFUL_MARGIN, self.decisions.margin)
        for point in [INFINITY] if self.P.shape == (self.rank, self.rank) else self.points[:2]:
            splits.append(self._split(point))
            if splits[-1].decisions.margin >= enough:
                return splits[-1]
        if self.is_cheap:
            with suppress(convolution.TooLong):
                splits += self._split_by_convolution()
        return max(splits, key=lambda split: split.decisions.margin)

    def _split(self, point: Point) -> Split:
        (m, n), frame, decisions = self.P.shape, self.frame, self.decisions.copy()
        shifts, counts = (frame.epsilon, frame.eta), (n - self.rank, m - self.rank)
        spare, found = self.rank * frame.grade, list[tuple[int, ...]]()
        mirrored = self.structure != "none"
        pencil = [self.linearization.L0, self.linearization.L1]
        for shift, count, P in zip(shifts, counts, (self.P, self.P.T)):
            known = found[0] if mirrored and found else None
            indices: tuple[int, ...] = ()
            if count:
                total = count * shift + (spare // 2 if mirrored and not found else spare)
                shifted = None if known is None else [index + shift for index in known]
                rule = SingularRule(decisions, count, shift, total, shifted)
                staircase = Staircase.start(*point.to_infinity(pencil))
                heights = [step.height for step in staircase.reduce(1, rule)]
                lengths = block_sizes([count, *heights])
                indices = tuple(length - 1 - shift for length in lengths)
                pencil = point.back(staircase.remainder)
                if known is None:
                    confirmed = convolution.confirming_margin(P, indices, self.decisions.threshold)
                    decisions.margin = min(decisions.margin, confirmed)
            found.append(indices)
            spare -= sum(indices)
            pencil = [A.T for A in pencil]
        margin, staircase = decisions.margin, Staircase.start(*pencil)
        finite = _is_clearly_nonsingular(pencil[1], decisions)
        steps = [] if finite else staircase.reduce(1, JordanRule(decisions, self.rank))
        infinite = block_sizes([step.width for step in steps])
        if self.structure == "skew-symmetric" and any(step.width % 2 for step in steps):
            decisions.margin = min(decisions.margin, 1.0)
        return Split(point, found[0], found[1], infinite, staircase.remainder, decisions, margin)

    def _split_by_convolution(self) -> list[Split]:
        """The same from convolution matrices; nothing if their ranks contradict each other."""
        (m, n), decisions = self.P.shape, self.decisions.steady()
        right = convolution.right_basis(self.P, n - self.rank, decisions)
        if self.structure == "none":
            left = convolution.right_basis(self.P.T, m - self.rank, decisions)
        else:
            left = right.conj() if "hermitian" in self.structure else right
        indices, margin = (row_degrees(right.T), row_degrees(left.T)), decisions.margin
        counts = convolution.jordan_counts(self.P.reversal(), self.rank, decisions)
        if sum(counts) + sum(map(sum, indices)) > self.rank * self.P.grade:
            return []
        staircase = Staircase.start(*convolution.regular_part(self.linearization, right, left))
        deflate(staircase, 1, counts)
        parts = block_sizes(counts), staircase.remainder
        return [Split(self.points[0], *indices, *parts, decisions, margin)]

    def eigenstructure(self) -> Eigenstructure:
        split = self.split
        values = ldexp(pencil_eigenvalues(*split.finite_part), self.scale)
        margin = split.decisions.margin if np.isfinite(values).all() else 0.0
        mirrored = self.scaled.is_real or "hermitian" in self.structure
        if self.structure == "skew-symmetric" and len(values) % 2 == 0:
            half = in_equal_pairs(values)
            values = np.repeat(conjugate_symmetric(half) if mirrored else half, 2)
        elif mirrored:
            values = conjugate_symmetric(values)
        warn_if_doubtful(margin)
        values = values[spectral_order(values)] + 0.0
        indices = split.right, split.left
        return Eigenstructure(
            self.rank, values, split.infinite, *indices, self._jordan_sizes, margin
        )

    def _jordan_sizes(self, point: complex) -> tuple[int, ...]:
        point = FLOAT.scalar(point) * 2.0**-self.scale
        if np.isnan(point):
            raise InputError("the point is NaN")
        a, b = Point.at(point)
        with suppress(convolution.TooLong):
            if self.is_cheap:
                decisions = replace(self.decisions.steady(), margin=np.inf)
                moved = Moebius(-np.conj(b), a, a, b).transform(self.P)
                moved *= 1 / (max(map(spectral_norm, moved.coefficients)) or 1)
                counts = convolution.jordan_counts(moved, self.rank, decisions)
                if decisions.margin >= DOUBTFUL_MARGIN:
                    return block_sizes(counts)
        decisions = replace(self.split.decisions, margin=np.inf)
        staircase = Staircase.start(*Point(a, b).to_infinity(self.split.finite_part))
        steps = staircase.reduce(1, JordanRule(decisions, self.rank))
        warn_if_doubtful(decisions.margin)
        return block_sizes([step.width for step in steps])


def warn_if_doubtful(margin: float) -> None:
    if margin < DOUBTFUL_MARGIN:
        warn(
            f"a rank decision was doubtful (margin {margin:.1e}), so a nearby polynomial has "
            "another structure; set rtol or atol to the accuracy of the data, or use an exact field"
        )


def _is_clearly_nonsingular(A: Array, decisions: Decisions) -> bool:
    """A test by LU that spares a large matrix its SVD. A pass counts as a decision."""
    if not len(A) == A.shape[1] > _CHEAP_ORDER / 2:
        return False
    trial, size = decisions.copy(), np.array([LU(A).least_singular_value])
    trial.rank(size, least=1)
    return trial.margin >= DOUBTFUL_MARGIN and decisions.rank(size) == 1


def _above_the_noise(
    P: MatrixPolynomial, atol: float | None, rtol: float | None
) -> tuple[MatrixPolynomial, float | None]:
    """P dense, less coefficients within the tolerance, which scaling would blow up; and that
    tolerance relative to P."""
    coefficients = [dense(A) for A in P.coefficients]
    if atol is None and rtol is None:
        return MatrixPolynomial._of(coefficients, FLOAT, P._rounding), None
    norms = [np.ldexp(spectral_norm(A), e) for A, e in map(normalized, coefficients)]
    tol = max(rtol or 0, (atol or 0) / (max(norms) or 1))
    kept = [A * (norm > tol * max(norms)) for A, norm in zip(coefficients, norms)]
    return MatrixPolynomial._of(kept, FLOAT, P._rounding), min(tol, 0.5)
