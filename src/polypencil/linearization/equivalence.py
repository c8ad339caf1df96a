"""One-sided factorizations, and the unimodular equivalence of a pencil with diag(I, P).

Every pencil here has wings with -u(λ) I and v(λ) I for two independent linear forms: (u, v) is
(1, λ) in the paper's pencils, (λ, 1) in their reversals, and general after a Möbius map. So each
formula is written once in μ = v/u, and then multiplied out.
"""

from dataclasses import dataclass
from math import comb
from typing import Any, NamedTuple

from polypencil.linearization import tools
from polypencil.linearization.frame import Frame
from polypencil.polynomial import MatrixPolynomial
from polypencil.polynomial.arithmetic import from_blocks, times_identity
from polypencil.polynomial.moebius import Moebius


class Factorization(NamedTuple):
    """L F = e_block ⊗ P on the right, or F L = e_block^T ⊗ P on the left; `block` counts from 0."""

    factor: MatrixPolynomial
    block: int


class Proof(NamedTuple):
    """Unimodular U and V with U L V = diag(I, P)."""

    U: MatrixPolynomial
    V: MatrixPolynomial


@dataclass(frozen=True)
class Reduction:
    """The body M(λ) of a frame for an m x n polynomial, with μ as a map of λ."""

    frame: Frame
    M: MatrixPolynomial
    m: int
    n: int
    mu: Moebius

    def right_factor(self) -> MatrixPolynomial:
        """[Λ; N M Λ]."""
        return self._factor(self.M, (self.frame.epsilon, self.n), (self.frame.eta, self.m), 1)

    def left_factor(self) -> MatrixPolynomial:
        """[Λ^T, σ Λ^T M N^T]."""
        sides = (self.frame.eta, self.m), (self.frame.epsilon, self.n)
        return self._factor(self.M.T, *sides, self.frame.sigma).T

    def _factor(
        self, M: MatrixPolynomial, near: tuple[int, int], far: tuple[int, int], sign: int
    ) -> MatrixPolynomial:
        extra, field = self.frame.modified, M.field
        powers = tools.Lambda(near[0] + extra, near[1], field=field)
        sums = (tools.N_hat if extra else tools.N)(far[0] + extra, far[1], field=field)
        factor = from_blocks([[powers], [sign * (sums @ self.mu.inverse().transform(M) @ powers)]])
        return self.mu.transform(MatrixPolynomial(factor, grade=self.frame.grade - 1))

    def proof(self) -> Proof:
        """With K Ṽ = I and K N^T = 0 for each wing K, block elimination leaves N2 M N1^T."""
        sigma, M = self.frame.sigma, self.M
        inverse, dual = self._wing(self.frame.epsilon, self.n)
        left_inverse, left_dual = (A.T for A in self._wing(self.frame.eta, self.m))
        if self.frame.modified:
            left_dual, dual = self._split_off_end(left_dual, dual)
        above, below = left_inverse @ M, left_dual @ M @ inverse
        U = from_blocks([[left_inverse, 0], [0, 1], [left_dual, -sigma * below]])
        V = from_blocks(
            [[0, sigma * inverse, dual], [1, -sigma * (above @ inverse), -(above @ dual)]]
        )
        return Proof(U, V)

    def _wing(self, k: int, size: int) -> tuple[MatrixPolynomial, MatrixPolynomial]:
        """A right inverse of the wing, and the transpose of its dual basis."""
        field, (alpha, beta) = self.M.field, self._bezout()
        # Column j can be solved upwards by dividing by u, or downwards by dividing by v. Each
        # term of 1 = (α u + β v)^k has enough factors of one or the other.
        grids = [field.zeros(k + 1, k) for _ in range(max(k, 1))]
        for power in range(k + 1):
            term = alpha ** (k - power) * beta**power * comb(k, power)
            for j in range(k):
                upwards = power < k - j
                for i in range(j + 1) if upwards else range(j + 1, k + 1):
                    grids[power + j - i][i, j] += -term if upwards else term
        inverse = self.mu.transform(MatrixPolynomial._of(grids, field))
        dual = self.mu.transform(tools.Lambda(k, field=field))
        if self.frame.modified:
            corner = MatrixPolynomial([1], field=field)
            padded = from_blocks([[corner, 0, 0], [0, dual, inverse]])
            inverse, dual = padded[:, 2:], padded[:, :2]
        return times_identity(inverse, size), times_identity(dual, size)

    def _split_off_end(
        self, left: MatrixPolynomial, right: MatrixPolynomial
    ) -> tuple[MatrixPolynomial, MatrixPolynomial]:
        """Extend the duals so that they take [[-u E, v^t E], [v^t E, *]] on to diag(I, P)."""
        field, n, t = self.M.field, self.n, self.frame.grade // 2
        alpha, beta = self._bezout()

        def in_lambda(*coefficients: object) -> MatrixPolynomial:
            return self.mu.transform(MatrixPolynomial(coefficients, field=field))

        u, v = in_lambda(1, 0), in_lambda(0, 1)
        # a u + b v^t = 1, for b = β^t and a = α (1 + β v + ... + (β v)^(t-1)).
        a = in_lambda(0)
        for _ in range(t):
            a = beta * (a @ v) + in_lambda(alpha)
        b = in_lambda(beta**t)
        right = right @ times_identity(from_blocks([[-a, in_lambda(*[0] * t, 1)], [b, u]]), n)
        first = left @ self.M @ right[:, :n]
        top = field.solve(first.coefficients[0][:n], field.identity(n)) @ left[:n, :]
        return from_blocks([[top], [left[n:, :] - first[n:, :] @ top]]), right

    def _bezout(self) -> tuple[Any, Any]:
        """The constants with α u + β v = 1."""
        inverse = self.mu.inverse()
        return inverse.d, inverse.c
