"""Iterating at one shift until the k nearest eigenpairs pass the check and none is missing."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from polypencil.accuracy.pairs import Pairs, close_groups
from polypencil.accuracy.scaled import ScaledPolynomial, severity
from polypencil.linalg import EPS, Array, column_norms, matmul, svd
from polypencil.sparse.arnoldi import Arnoldi, Ritz
from polypencil.sparse.operator import ShiftInvert
from polypencil.sparse.probe import nothing_beyond

# Distances that agree this closely are ties.
_TIE = 1e-8
_TIGHTEST = 4 * EPS
_PROBE_STEPS = 40


@dataclass
class Request:
    """What was asked for, and how many solves it has taken so far."""

    k: int
    sigma: complex
    tol: float
    maxiter: int
    progress: Callable[[int, int], object]
    solves: int = 0

    def spend(self) -> bool:
        """Count a solve, if one is left."""
        self.solves += 1
        return self.solves <= self.maxiter


@dataclass
class Found:
    """Checked pairs, and what they tell about the shift."""

    operator: ShiftInvert
    pairs: Pairs
    errors: Array
    severity: Array
    complete: bool = False

    @staticmethod
    def of(operator: ShiftInvert, pairs: Pairs) -> "Found":
        _, _, errors, worst, _ = operator.P.evaluate(pairs.values, pairs.right)
        return Found(operator, pairs, errors, severity(errors, worst))

    @property
    def distances(self) -> Array:
        return abs(self.pairs.values - self.operator.shift)


@dataclass
class SwampedError(Exception):
    """Rounding swamps the k-th θ."""

    radius: float
    """About the distance to the k-th eigenvalue, or less."""
    finite: int
    """How many of the k are not numerically infinite."""
    lopsided: bool
    """Whether the shift is on an eigenvalue. If not, a larger scale is the cure."""


def least_order(k: int) -> int:
    """The least n·d that leaves the iteration room."""
    return 2 * k + 40


class Search:
    def __init__(
        self, operator: ShiftInvert, request: Request, *, lopsided: float = np.inf, faint: float = 0
    ) -> None:
        """It gives up if |θ_1 / θ_k| is above `lopsided`, or |θ_k|^d below `faint`."""
        self.operator, self.request, self.k = operator, request, request.k
        self._lopsided = lopsided
        self._faint = faint ** (1 / operator.P.grade) if operator.P.grade > 1 else 0
        n = int(operator.P.layout.total(np.array(operator.P.n)))
        self._order = n * operator.P.grade
        self._capacity = min(2 * self.k + 50, self._order - 2)
        # A slow iteration gets a longer basis, within a gigabyte.
        self._most = min(
            max(self._capacity, min(self._capacity + 200, 2**27 // n)), self._order - 2
        )
        self.arnoldi = Arnoldi(operator, self._most)

    def run(self, goal: float) -> Found:
        """`goal` is the relative residual in S at which pairs are first checked."""
        known = None
        while True:
            ritz, done = self.converge(goal, 20 if known is not None else 0)
            found = self._checked(ritz, goal)
            while done and goal > _TIGHTEST and found.severity.max(initial=0) > self.request.tol:
                goal = max(goal * self.request.tol / found.severity.max() / 10, _TIGHTEST)
                ritz, done = self.converge(goal)
                found = self._checked(ritz, goal)
            if not done:
                return found
            distances, reach = self._nearest(ritz)
            fruitless = known is not None and (distances >= known - _TIE * reach).all()
            if fruitless or self._probe(ritz, reach):
                found.complete = True
                return found
            # Lock what there is, and start again from a new vector.
            ritz, done = self.converge(_TIGHTEST)
            if not done:
                return found
            known = self._nearest(ritz)[0]
            self.arnoldi.keep(_leading(self._converged(ritz, 10 * _TIGHTEST)))
            self.arnoldi.begin()

    def converge(self, goal: float, at_least: int = 0) -> tuple[Ritz, bool]:
        """Iterate until the wanted pairs reach the goal, or the solves run out.

        After `at_least` steps from a new vector, its leading Ritz value must have settled too.
        """
        arnoldi = self.arnoldi
        steps = max(at_least, self.k + 8 - arnoldi.size if arnoldi.size < self.k else 0)
        while True:
            for _ in range(steps):
                if not self.request.spend():
                    return arnoldi.ritz(), False
                if arnoldi.size >= self._capacity:
                    self._restart()
                arnoldi.step()
            ritz = arnoldi.ritz()
            self._require_even_sizes(ritz)
            converged = self._converged(ritz, goal)
            wanted, needed = self._wanted(ritz, converged)
            self.request.progress(int(converged[wanted].sum()), self.request.solves)
            if converged[needed].all() and (not at_least or self._settled(ritz, converged)):
                return ritz, True
            lag = np.max(ritz.residuals[needed] / abs(ritz.thetas[needed])) / goal
            # A look at H costs about this many steps.
            look = arnoldi.size**3 * 20 // (self._order + 3000) // 150
            steps = int(np.clip(1.5 * np.log10(lag + 1), 2, 15)) + min(look, arnoldi.size // 3)

    def _restart(self) -> None:
        ritz = self.arnoldi.ritz()
        needed = int(self._wanted(ritz, ritz.residuals == 0)[1].max()) + 1
        self.arnoldi.keep(min((needed + self._capacity) // 2, self._capacity - 8))
        self._capacity = min(max(self._capacity + 10, needed + 30), self._most)

    def _converged(self, ritz: Ritz, goal: float) -> Array:
        return ritz.residuals <= np.maximum(goal * abs(ritz.thetas), EPS * abs(ritz.thetas[:1]))

    def _distances(self, ritz: Ritz) -> Array:
        return abs(self.operator.eigenvalues(ritz.thetas) - self.request.sigma)

    def _nearest(self, ritz: Ritz) -> tuple[Array, float]:
        """The k least distances from sigma, and the radius about the shift that covers them."""
        distances = np.sort(self._distances(ritz))[: self.k]
        return distances, distances.max(initial=0) + abs(self.operator.shift - self.request.sigma)

    def _wanted(self, ritz: Ritz, converged: Array) -> tuple[Array, Array]:
        """The k nearest sigma; and with them, all that are nearer the shift than those may be."""
        reach = self._nearest(ritz)[1]
        wanted = np.argsort(self._distances(ritz) - _TIE * reach * converged)[: self.k]
        inside = abs(ritz.thetas) * reach > self.operator.scale * (1 + _TIE)
        return wanted, np.union1d(wanted, np.flatnonzero(inside))

    def _settled(self, ritz: Ritz, converged: Array) -> bool:
        edge, rest = self.operator.scale / self._nearest(ritz)[1], np.flatnonzero(~converged)[:1]
        gaps = np.maximum((edge - abs(ritz.thetas[rest])) / 100, _TIE * edge)
        return bool((ritz.residuals[rest] <= gaps).all())

    def _probe(self, ritz: Ritz, reach: float) -> bool:
        # Deflating pairs that have nearly converged widens the gap, and hides next to nothing.
        edge = self.operator.scale / reach * (1 + _TIE)
        nearly = ritz.residuals <= np.maximum((edge - abs(ritz.thetas)) / 30, _TIE * edge)
        self.arnoldi.keep(max(_leading(nearly | self._converged(ritz, _TIE)), self.k))
        steps = min(_PROBE_STEPS, self._order - self.arnoldi.size - 2)
        return nothing_beyond(self.arnoldi, edge, ritz.thetas, steps, self.request.spend)

    def _require_even_sizes(self, ritz: Ritz) -> None:
        sizes = abs(ritz.thetas[: self.k])
        floor = sizes[0] / self._lopsided
        swamped = np.flatnonzero(sizes < max(floor, self._faint))
        if len(swamped):
            X = self.arnoldi.eigenvectors(ritz.vectors[:, swamped])
            massless = _errors_at_infinity(self.operator.P, X) < 1e-7
            finite = self.k - int((massless & (sizes[swamped] < floor)).sum())
            radius = self.operator.scale / max(sizes[-1], EPS * sizes[0])
            raise SwampedError(radius, finite, sizes[-1] < floor)

    def _phantoms(self, thetas: Array) -> Array:
        """Rounding turns a Jordan chain at infinity into large eigenvalues that pass the check.

        They lie beyond the scale of the coefficients, and are very ill conditioned.
        """
        H, roots = self.arnoldi.H[:-1], self.operator.P.crossovers()
        large = np.log2(abs(self.operator.eigenvalues(thetas))) > max(roots, default=np.inf) + 2
        for j in np.flatnonzero(large):
            U, sizes, V = svd(H - thetas[j] * np.eye(len(H)))
            null = sizes <= max(sizes[-1], 10 * EPS * sizes[0])
            cosine = svd(matmul(V[null], U[:, null]))[1][0]
            large[j] = EPS * sizes[0] > 1e-7 * cosine * abs(thetas[j])
        return large

    def _checked(self, ritz: Ritz, goal: float) -> Found:
        P, real = self.operator.P, self.operator.dtype.kind != "c"
        converged = self._converged(ritz, goal)
        wanted = self._wanted(ritz, converged)[0]
        wanted = wanted[converged[wanted]]
        if real:
            # LAPACK puts the θ of the upper half-plane first, and its λ lies in the lower one.
            wanted = np.unique(wanted + (ritz.thetas[wanted].imag > 0))
        wanted = wanted[~self._phantoms(ritz.thetas[wanted])]
        thetas = ritz.thetas[wanted]
        values = self.operator.eigenvalues(thetas)
        Y = _independent(self.arnoldi.H[:-1], thetas, ritz.vectors[:, wanted])
        # One more application of S is free. It damps the high modes and purges the infinite ones.
        Y = np.vstack([Y, matmul(self.arnoldi.H[-1:], Y) / thetas])
        X = self.arnoldi.eigenvectors(Y) if len(wanted) else np.zeros((P.n, 0), complex)
        pairs = Pairs(values, X, None, real)
        if not P.norms[0]:
            # With P0 = 0, only an exact zero has a small backward error.
            pairs = pairs.moved(np.where(abs(values) < 1e-6 * abs(self.operator.shift), 0, values))
        return Found.of(self.operator, pairs)


def _errors_at_infinity(P: ScaledPolynomial, X: Array) -> Array:
    """‖Pd x‖ / (‖Pd‖ ‖x‖), with d the degree."""
    d = np.flatnonzero(P.norms)[-1]
    return P.layout.norms(matmul(P.operators[d], X)) / P.layout.norms(X) / P.norms[d]


def _leading(flags: Array) -> int:
    """How many are true before the first that is not."""
    return int(np.argmin(np.append(flags, False)))


def _independent(H: Array, thetas: Array, Y: Array) -> Array:
    """Orthogonal eigenvectors of H for each multiple eigenvalue that has enough of them."""
    Y = Y.astype(complex)
    for group in close_groups(thetas, 1e-11):
        if svd(Y[:, group], full_matrices=False)[1][-1] < 0.1 and not (
            H.dtype.kind != "c" and thetas[group].imag.any() and not thetas[group].imag.all()
        ):
            theta = thetas[group].mean()
            shifted = H - (theta if theta.imag else theta.real) * np.eye(len(H))
            basis = svd(shifted)[2][-len(group) :].conj().T
            if column_norms(matmul(shifted, basis)).max() < 1e-12 * abs(theta):
                Y[:, group] = basis
    return Y
