"""Newton's method on all eigenpairs at once, for the price of a few matrix products.

With simple eigenvalues and nonsingular end coefficients, for any power 0 <= p < d,

    P(λ)^-1 = Σ_i (λ_i / λ)^p x_i u_i^T / ((λ - λ_i) u_i^T P'(λ_i) x_i),

so the proposed eigenpairs are themselves an approximate inverse for every Newton system. We
choose p for each λ so that no term is large. Jordan chains at 0 and infinity narrow the choice
of p. If none is left, the missing part of the inverse is a Laurent polynomial, which we
interpolate from P^-1 at a few nodes.
"""

from functools import cached_property

import numpy as np

from polypencil.accuracy.pairs import Pairs
from polypencil.accuracy.scaled import ScaledPolynomial
from polypencil.accuracy.tropical import central_scale
from polypencil.linalg import EPS, Array, Factors, column_dots, matmul, strips, unit_columns

_MOST_STEPS = 8
_FORWARD_ERROR = 1e-11
# Columns corrected at a time, which bounds the work space.
_PANEL = 256


def attainable_error(n: int) -> float:
    """The backward error below which rounding in the residual hides any progress."""
    return EPS * max(1.0, np.sqrt(n) / 8)


class Newton:
    """Refines `pairs` in place; `errors` and `worst` follow, as in `Evaluation`.

    `chains` holds the lengths of the longest Jordan chains at 0 and at infinity, whose
    eigenvalues are not among the pairs. With `move=False` the eigenvalues stay where they are,
    and each vector goes to the least residual there.
    """

    def __init__(
        self, P: ScaledPolynomial, pairs: Pairs, chains: tuple[int, int], *, move: bool = True
    ) -> None:
        self.P, self.pairs, self.move = P, pairs, move
        self.lowest_power, self.highest_power = chains[0], P.grade - 1 - chains[1]
        self.residuals, slopes, self.errors, self.worst, _ = P.evaluate(pairs.values, pairs.right)
        self.slopes = column_dots(pairs.duals, slopes)

    def wanting(self, above: float) -> Array:
        """Which pairs have an error above a bound, or an eigenvalue that feels even a small one.

        The latter are the slowest modes of a stiff model, which its user cares about most.
        """
        return (self.worst > above) | (self.worst > _FORWARD_ERROR * abs(self.slopes))

    def run(self, above: float = -1, only: Array | None = None) -> None:
        """Step where that is wanted, then on while a pair improves and still can."""
        goal, pairs = attainable_error(self.P.n), self.pairs
        usable = np.isfinite(pairs.values) & (pairs.values != 0) & np.isfinite(self.worst)
        active = np.flatnonzero(usable & self.wanting(above))
        active = wanted = active if only is None else np.intersect1d(active, only)
        for _ in range(_MOST_STEPS):
            if not len(active):
                break
            active = pairs.closure(active)
            before = self.worst[active]
            self._offer(active, *self._corrected(active), goal)
            after = self.worst[active]
            if len(active) > _PANEL and np.median(after) > max(np.median(before) / 2, 1e-12):
                break
            if self.move:
                stalled = (after > max(2 * goal, above)) & (after > before / 30)
                self._fit_values(pairs.closure(active[stalled]), goal)
            after = self.worst[active]
            active = active[(after > max(goal, above)) & (after < before / 2)]
        # Copies of a multiple eigenvalue may still be trading errors. Count them as one cluster.
        stuck = wanted[self.worst[wanted] > max(20 * goal, above)]
        if 0 < len(stuck) <= _PANEL:
            stuck = pairs.closure(stuck)
            self._offer(stuck, *self._corrected(stuck, widening=1e3), goal)

    def _fit_values(self, active: Array, goal: float) -> None:
        """Move eigenvalues to the least residual for their vectors.

        Within a multiple eigenvalue the basis may be ill conditioned, and Newton's step noisy.
        """
        if len(active):
            values, X = self.pairs.values[active], self.pairs.right.take(active, axis=1)
            R, slopes, *_ = self.P.evaluate(values, X)
            steps = column_dots(slopes.conj(), R) / column_dots(slopes.conj(), slopes)
            steps = steps if values.dtype.kind == "c" else steps.real
            self._offer(active, values - values * np.where(abs(steps) < 1e-9, steps, 0), X, goal)

    def _offer(self, active: Array, values: Array, X: Array, goal: float) -> None:
        """Keep new pairs where they are better."""
        pairs = self.pairs
        values = pairs.constrained(active, values)
        if pairs.mirrored and X.dtype.kind == "c":
            X.imag[:, ~pairs.doubled[active]] = 0
        trial = self.P.evaluate(values, X)
        partners, before = pairs.partners_within(active), np.maximum(self.worst[active], goal / 2)
        better = np.maximum(trial.worst, trial.worst[partners]) <= np.maximum(
            before, before[partners]
        )
        helped = np.flatnonzero(better)
        # A mirrored pair must stay off the real axis, or it would count as one eigenvalue.
        if pairs.mirrored:
            helped = helped[(values.imag != 0)[helped] == pairs.doubled[active[helped]]]
        if len(helped) == len(pairs.values):
            pairs.values, pairs.right = values, X
            self.residuals, slopes, self.errors, self.worst, _ = trial
            self.slopes = column_dots(pairs.duals, slopes)
            return
        kept = active[helped]
        pairs.values[kept], pairs.right[:, kept] = values[helped], X[:, helped]
        self.residuals[:, kept] = trial.residuals[:, helped]
        self.slopes[kept] = column_dots(pairs.duals[:, kept], trial.slopes[:, helped])
        self.errors[kept], self.worst[kept] = trial.errors[helped], trial.worst[helped]

    def _corrected(self, active: Array, widening: float = 1) -> tuple[Array, Array]:
        pairs = self.pairs
        pairs.right = pairs.right.astype(self.residuals.dtype, copy=False)
        values, X = pairs.values[active], pairs.right.take(active, axis=1)
        R, U = self.residuals.take(active, axis=1), pairs.duals.take(active, axis=1)
        along = column_dots(U, R)
        if self.move:
            values = values - values * (along / self.slopes[active])
        else:
            R -= U.conj() * (along / column_dots(U, U.conj()))
        expansion = _Expansion(self, widening)
        for start in range(0, len(active), _PANEL):
            panel = slice(start, start + _PANEL)
            X[:, panel] -= expansion.apply(active[panel], R[:, panel])
        return values, unit_columns(X)

    @cached_property
    def nodes(self) -> list[tuple[float, float, Factors]]:
        """Real points away from the eigenvalues, each with log |P| there and P factored."""
        count = self.lowest_power - self.highest_power
        if count <= 0:
            return []
        unit = np.exp2(np.clip(central_scale(self.P.log_norms), -1000, 1000))
        nodes = []
        for index in range(count):
            choices = unit * (-1.37) ** index * np.linspace(0.83, 1.13, 5)
            gaps = abs(choices[:, None] - self.pairs.values).min(axis=1)
            node = choices[[gaps.argmax()]]
            weights = self.P.weights(node)
            size = self.P.log_divisors(node, weights)[0]
            nodes.append((node[0], size, self.P.factored(weights[:, 0])))
        return nodes


class _Expansion:
    """P(λ_j)^-1 less its pole at λ_j, applied to residuals.

    A correction needs only a few right digits, so large products run in single precision.
    """

    def __init__(self, newton: Newton, widening: float) -> None:
        P, pairs = newton.P, newton.pairs
        self.newton, self.values = newton, pairs.values
        self.single = len(pairs.values) > 100
        self.folded = pairs.mirrored and pairs.right.dtype.kind == "c"
        self.X, self.U = self._working(pairs.right), self._working(pairs.duals)
        weights = P.weights(pairs.values)
        self.logs = np.log(pairs.values.astype(complex))
        self.divisors = P.log_divisors(pairs.values, weights)
        dominant = (abs(weights) * P.norms[:, None]).argmax(axis=0)
        self.powers = np.maximum(np.minimum(dominant, newton.highest_power), newton.lowest_power)
        self.node_logs = [np.log(pairs.values - complex(node)) for node, _, _ in newton.nodes]
        # A real eigenvalue is its own mirror image, so it enters the sum as two halves.
        shares = np.where(pairs.doubled, 1.0, 0.5) if self.folded else 1.0
        self.residues = shares / newton.slopes
        steps = np.nan_to_num(abs(column_dots(pairs.duals, newton.residuals) / newton.slopes))
        uncertainty = np.maximum(10 * newton.worst, 4 * steps)
        self.blur = np.clip(widening * uncertainty, 10 * EPS, 1e-4) * abs(pairs.values)

    def _working(self, A: Array) -> Array:
        if not self.single:
            return np.ascontiguousarray(A)
        return A.astype(np.complex64 if A.dtype.kind == "c" else np.float32, order="C")

    def apply(self, columns: Array, R: Array) -> Array:
        lift = 2.0**40 if self.single else 1.0
        short = self._working(R * lift)
        if self.folded:
            # Real and imaginary parts serve an eigenvector and its conjugate in one real product.
            real = self.U.real.dtype
            products = matmul(self.U.view(real).T, short)
            turned = 1j * products[1::2]
            direct = self._terms(columns, products[::2] + turned, lift, conjugate=False)
            mirror = self._terms(columns, products[::2] - turned, lift, conjugate=True)
            products[::2], products[1::2] = direct + mirror, 1j * (direct - mirror)
            correction = matmul(self.X.view(real), products)
        else:
            terms = self._terms(columns, matmul(self.U.T, short), lift, conjugate=False)
            correction = matmul(self.X, terms)
        correction = correction.astype(R.dtype) / lift
        if self.node_logs:
            correction += self._interpolated(columns, R)
        return correction

    def _terms(self, columns: Array, products: Array, lift: float, *, conjugate: bool) -> Array:
        """Turn each u_i^T r_j into the multiple of x_i in the correction of x_j."""
        targets, poles = self.values[columns], self.values.conj() if conjugate else self.values
        for power in np.unique(self.powers[columns]):
            # ω(λ_j) / ω(λ_i), with the divisors of the residual and the slope undone.
            logs = power * self.logs - self.divisors - sum(self.node_logs)
            phases = np.exp(1j * logs.imag)
            phases = phases if products.dtype.kind == "c" else phases.real
            rows = phases * self.residues
            rows = (rows.conj() if conjugate else rows) * poles
            chosen = np.flatnonzero(self.powers[columns] == power)
            own = columns[chosen]
            part = slice(None) if len(chosen) == len(columns) else chosen
            sizes, turns = logs.real[own], phases[own].conj()
            for strip in strips(products):
                gaps = targets[part] - poles[strip, None]
                terms = rows[strip, None] * turns / gaps
                terms *= np.exp(logs.real[strip, None] - sizes)
                terms *= products[strip, part]
                # Within a cluster a term would bring in more of its vector's error than it removes.
                useful = (abs(gaps) > self.blur[strip, None]) & (abs(terms) < 0.25 * lift)
                products[strip, part] = np.where(useful, terms, 0)
        return products

    def _interpolated(self, columns: Array, R: Array) -> Array:
        nodes, total = self.newton.nodes, np.zeros_like(R)
        for index, (node, size, factors) in enumerate(nodes):
            logs = self.newton.lowest_power * (np.log(complex(node)) - self.logs[columns])
            for other, (elsewhere, _, _) in enumerate(nodes):
                if other != index:
                    logs += self.node_logs[other][columns] - np.log(complex(node - elsewhere))
            lagrange = np.exp(logs + self.divisors[columns] - size)
            total += factors.solve(R) * (lagrange if R.dtype.kind == "c" else lagrange.real)
        return total
