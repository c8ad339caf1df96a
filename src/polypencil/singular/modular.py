"""The exact structure of floating-point data, by arithmetic modulo a prime.

Every float is an integer times a power of two, so it has a residue modulo an odd prime p. A rank
modulo p is never above the true one, and below it only if p divides all the largest minors. So
this finds the structure of the very numbers given, however they are scaled, at the speed of BLAS.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from polypencil.fields.exact import ExactField
from polypencil.fields.polynomials import Factors
from polypencil.linalg import Array, matmul
from polypencil.linearization.frame import Frame
from polypencil.linearization.linearize import default_pencil
from polypencil.polynomial import MatrixPolynomial
from polypencil.polynomial.structure import STRUCTURES
from polypencil.singular.exact_chains import SingularChains
from polypencil.singular.invariants import Invariants

# Primes below 2^21, each with a square root of -1. In both, 2 is a primitive root, so that
# entries which differ by a power of two keep different residues.
_PRIMES = ((2097133, 498487), (2097013, 296876))
# Residues are at most 2^20 in modulus, so a sum of this many products is exact in a double.
_EXACT_TERMS = 2**12
# An arbitrary residue, which is an eigenvalue of one polynomial of order N in about p / N.
_POINT = 738219.0
# Up to this many rows, elimination goes row by row. Only the speed depends on it.
_UNBLOCKED_ROWS = 16


class Residues(ExactField):
    """GF(p) on arrays of doubles that hold integers between -p/2 and p/2."""

    def __init__(self, p: int, imaginary_unit: int) -> None:
        self.name = f"GF({p})"
        self.characteristic = p
        self.imaginary_unit = imaginary_unit

    def reduced(self, A: Any) -> Any:
        return A - self.characteristic * np.rint(A / self.characteristic)

    def scalar(self, value: Any) -> Any:
        return self.reduced(float(value))

    def of_floats(self, A: Array) -> Array:
        """The residues of real or complex floating-point numbers."""
        if A.dtype.kind == "c":
            imaginary = self.imaginary_unit * self.of_floats(A.imag)
            return self.reduced(self.of_floats(A.real) + imaginary)
        p = self.characteristic
        fractions, exponents = np.frexp(A)
        integers = np.ldexp(fractions, 53).astype(np.int64) % p
        lowest = int(exponents.min(initial=0))
        powers = [pow(2, e - 53, p) for e in range(lowest, int(exponents.max(initial=0)) + 1)]
        return self.reduced(integers * np.array(powers, float)[exponents - lowest])

    def zeros(self, rows: int, columns: int) -> Array:
        return np.zeros((rows, columns))

    def is_zero(self, A: Array) -> bool:
        return not A.any()

    def matmul(self, A: Array, B: Array) -> Array:
        product = self.zeros(len(A), B.shape[1])
        for start in range(0, len(B), _EXACT_TERMS):
            terms = slice(start, start + _EXACT_TERMS)
            product = self.reduced(product + matmul(A[:, terms], B[terms]))
        return product

    def factor(self, coefficients: Sequence[Any]) -> Factors:
        raise TypeError("residues serve for ranks only; factor over get_field('GF(p)')")

    def rref(self, A: Array) -> tuple[Array, list[int]]:
        rows, pivots = self._eliminated(A)
        return rows[np.argsort(pivots)], sorted(pivots)

    def _eliminated(self, A: Array) -> tuple[Array, list[int]]:
        """The rows of the reduced echelon form in any order, by halves."""
        if len(A) <= _UNBLOCKED_ROWS:
            return self._eliminated_row_by_row(A.copy())
        upper, upper_pivots = self._eliminated(A[: len(A) // 2])
        lower = A[len(A) // 2 :]
        lower = self.reduced(lower - self.matmul(lower[:, upper_pivots], upper))
        lower, lower_pivots = self._eliminated(lower[lower.any(axis=1)])
        upper = self.reduced(upper - self.matmul(upper[:, lower_pivots], lower))
        return np.vstack([upper, lower]), upper_pivots + lower_pivots

    def _eliminated_row_by_row(self, A: Array) -> tuple[Array, list[int]]:
        kept, pivots = [], []
        for i in range(len(A)):
            # The other rows wait for their reduction: so few products cannot overflow.
            row = self.reduced(A[i])
            nonzero = np.flatnonzero(row)
            if len(nonzero):
                pivot = int(nonzero[0])
                row = self.reduced(row * pow(int(row[pivot]), -1, self.characteristic))
                A -= self.reduced(A[:, pivot, None]) * row
                A[i] = row
                kept.append(i)
                pivots.append(pivot)
        return self.reduced(A[kept]), pivots


def exact_invariants(
    P: MatrixPolynomial, expected: Invariants | None = None
) -> tuple[Invariants, tuple[int, ...]]:
    """The invariants of a dense floating-point P, and its Jordan block sizes at 0.

    Invariants that are `expected` for other reasons need no second prime.
    """
    first, zero = _invariants_modulo(P, Residues(*_PRIMES[0]))
    if (first == expected or _is_generic(first, P)) and not zero:
        return first, zero
    # An unlucky prime makes P look more degenerate than it is.
    second, second_zero = _invariants_modulo(P, Residues(*_PRIMES[1]))
    if first == second:
        return first, min(zero, second_zero, key=sum)
    return (second, second_zero) if first.is_as_degenerate_as(second) else (first, zero)


def _is_generic(found: Invariants, P: MatrixPolynomial) -> bool:
    if found.rank < min(P.shape) or found.infinite:
        return False
    indices = found.right + found.left
    return not indices or (found.finite_count(P.grade) == 0 and max(indices) - min(indices) <= 1)


def _is_exactly_structured(P: MatrixPolynomial) -> bool:
    structure = STRUCTURES.get(P.structure)
    return structure is not None and all(structure.holds(A, P.field) for A in P.coefficients)


def _invariants_modulo(P: MatrixPolynomial, field: Residues) -> tuple[Invariants, tuple[int, ...]]:
    coefficients = [field.of_floats(A) for A in P.coefficients]
    value = field.zeros(*P.shape)
    for A in reversed(coefficients):
        value = field.reduced(value * _POINT + A)
    rank = field.rank(value)
    infinite = _jordan_sizes(coefficients[::-1], rank, field)
    zero = _jordan_sizes(coefficients, rank, field)
    right: tuple[int, ...] = ()
    left: tuple[int, ...] = ()
    if rank < max(P.shape):
        L = default_pencil(P, Frame.plain(P.grade))
        slope = field.of_floats(L.L1)
        # In the variable 1 / (λ - point) the pencil has no Jordan chain at infinity.
        shifted = field.reduced(field.of_floats(L.L0) + _POINT * slope)
        if rank < P.shape[1]:
            right = L.recover_minimal_indices(SingularChains(slope, shifted, 0, field).indices)
        if _is_exactly_structured(P):
            left = right
        elif rank < P.shape[0]:
            chains = SingularChains(slope.T, shifted.T, 0, field)
            left = L.recover_minimal_indices(chains.indices, side="left")
    return Invariants(rank, right, left, infinite), zero


def _jordan_sizes(coefficients: Sequence[Array], rank: int, field: Residues) -> tuple[int, ...]:
    """The Jordan block sizes at 0, given the normal rank.

    As in `partial_multiplicities`, rows are combined until they vanish at 0, and then divided by
    λ. Here those that are done stay in echelon form, so that a long chain costs O(n³) in all.
    """
    n = coefficients[0].shape[1]
    if field.rank(coefficients[0]) >= rank:
        return ()
    waiting = np.hstack(coefficients)
    done = np.zeros_like(waiting)
    pivots: list[int] = []
    orders: list[int] = []
    level = 0
    while len(orders) < rank:
        count = len(pivots)
        waiting = field.reduced(waiting - field.matmul(waiting[:, pivots], done[:count]))
        waiting, leading = field.rref(waiting)
        new = [column for column in leading if column < n]
        independent = waiting[: len(new)]
        rows = np.flatnonzero(done[:count, new].any(axis=1))
        done[rows] = field.reduced(done[rows] - field.matmul(done[rows][:, new], independent))
        done[count : count + len(new)] = independent
        pivots += new
        orders += [level] * len(new)
        waiting = np.roll(waiting[len(new) :], -n, axis=1)
        level += 1
    return tuple(filter(None, orders))
