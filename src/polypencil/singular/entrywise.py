"""Ranks up to the rounding of each entry, which no choice of units can change.

After some steps of Gaussian elimination the Schur complement of A is S = Yᵀ A X, where X and Y
are the null vectors of the rows and columns eliminated. Rounding the entries of A, and the
elimination itself, move S by up to u |Y|ᵀ (|A| + |L| |U|) |X| to first order. An entry of S counts
as nonzero if it stands clear of that noise, however small it is.
"""

from collections.abc import Sequence
from math import comb
from typing import NamedTuple

import numpy as np
import scipy.linalg

from polypencil.linalg import EPS, Array, ldexp, matmul
from polypencil.singular.convolution import TooLong
from polypencil.singular.invariants import Invariants, block_sizes
from polypencil.singular.units import equilibrating_exponents, log_sizes

# An entry counts as zero up to this many times its noise. Data that came out of a few products
# has some ten roundings in it, and `DOUBTFUL_MARGIN` wants another factor of ten.
_NOISE_MULTIPLE = 100.0
# In an equilibrated matrix, pivots above this are taken at once, without a look at their noise.
_CLEAR_PIVOT = 1e-6
# A convolution matrix may have this many columns. Up to the larger bound it may also have four
# blocks, which settle rigid-body modes and Lagrange multipliers. They only limit the time.
_MOST_COLUMNS = 400
_MOST_COLUMNS_IN_FOUR_BLOCKS = 1600


class Rank(NamedTuple):
    """A rank, and the factor by which the closest entry was on its side of the threshold."""

    rank: int
    margin: float


class Elimination:
    """Gaussian elimination on A, whose entries are uncertain by u times `magnitudes`.

    It starts with the clear pivots, of which it takes at most `most`.
    """

    def __init__(self, A: Array, magnitudes: Array, most: int) -> None:
        rows, columns = equilibrating_exponents(log_sizes(magnitudes))
        shifts = (rows[:, None] + columns).astype(np.int32)
        A = ldexp(A, shifts)
        R, column_order = scipy.linalg.qr(A, mode="r", pivoting=True, check_finite=False)
        rank = min(int((abs(R.diagonal()) > _CLEAR_PIVOT).sum()), most)
        row_order = np.arange(len(A))
        if rank:
            row_order = np.argsort(scipy.linalg.lu(A[:, column_order[:rank]], p_indices=True)[0])
        order = np.ix_(row_order, column_order)
        # L, U and the Schur complement share one array, as in LAPACK.
        self.factors = A[order]
        self.magnitudes = ldexp(magnitudes, shifts)[order]
        self.rank = rank
        self._column_order = column_order
        self._column_exponents = columns
        if rank:
            self._eliminate_leading_columns()

    def _eliminate_leading_columns(self) -> None:
        F, r = self.factors, self.rank
        F[:, :r] = scipy.linalg.get_lapack_funcs("getrf", (F,))(F[:, :r])[0]
        F[:r, r:] = _solve(F[:r, :r], F[:r, r:], lower=True, unit_diagonal=True)
        F[r:, r:] -= matmul(F[r:, :r], F[:r, r:])

    def significance(self) -> Array:
        """Each entry of the Schur complement in multiples of its noise."""
        F, r = self.factors, self.rank
        m, n = F.shape
        if r == min(m, n):
            return np.zeros((m - r, n - r))
        X = np.vstack([abs(_solve(F[:r, :r], F[:r, r:])), np.eye(n - r)])
        Y = abs(_solve(F[:r, :r].T, F[r:, :r].T, unit_diagonal=True))
        Y = np.vstack([Y, np.eye(m - r)])
        lower = abs(np.tril(F[:, :r], -1)) + np.eye(m, r)
        weights = matmul(self.magnitudes, X) + matmul(lower, matmul(abs(np.triu(F[:r])), X))
        noise = EPS / 2 * matmul(Y.T, weights)
        return abs(F[r:, r:]) / np.maximum(noise, np.finfo(float).tiny)

    def eliminate(self, allowed: Array) -> tuple[int, int]:
        """Pivot on the largest allowed entry of the Schur complement, and say which that was."""
        F, r = self.factors, self.rank
        i, j = np.unravel_index((abs(F[r:, r:]) * allowed).argmax(), allowed.shape)
        for A in (F, self.magnitudes):
            A[[r, r + i]] = A[[r + i, r]]
            A[:, [r, r + j]] = A[:, [r + j, r]]
        self._column_order[[r, r + j]] = self._column_order[[r + j, r]]
        F[r + 1 :, r] /= F[r, r]
        F[r + 1 :, r + 1 :] -= np.outer(F[r + 1 :, r], F[r, r + 1 :])
        self.rank += 1
        return int(i), int(j)

    def null_space(self, rank: int) -> Array:
        """A basis of the null space of A, whose rank is known to be this."""
        while self.rank < rank:
            significance = self.significance()
            self.eliminate(significance >= min(_NOISE_MULTIPLE, significance.max()))
        F = self.factors
        X = np.vstack([-_solve(F[:rank, :rank], F[:rank, rank:]), np.eye(F.shape[1] - rank)])
        exponents = self._column_exponents - self._column_exponents.max()
        return ldexp(X[np.argsort(self._column_order)], exponents[:, None].astype(np.int32))


def _solve(T: Array, B: Array, **options: bool) -> Array:
    return scipy.linalg.solve_triangular(T, B, check_finite=False, **options) if B.size else B


def entrywise_rank(A: Array, magnitudes: Array, multiple: float = _NOISE_MULTIPLE) -> Rank:
    """The rank of A if each entry may change by `multiple` times u times its magnitude."""
    elimination = Elimination(A, magnitudes, min(A.shape))
    margin = np.inf
    while True:
        significance = elimination.significance() / multiple
        best = significance.max(initial=0)
        if not best > 1:
            return Rank(elimination.rank, float(min(margin, 1 / best)) if best else margin)
        # The geometric mean of the threshold and the best keeps doubtful pivots for the last.
        pivot = elimination.eliminate(significance >= np.sqrt(best))
        margin = min(margin, float(significance[pivot] if best > 1e4 else best))


def entrywise_invariants(
    coefficients: Array, normal: Rank, mirrored: bool
) -> tuple[Invariants, float]:
    """The invariants of P from its convolution matrices, and the margin. May raise TooLong.

    If P is `mirrored`, its left indices are its right ones.
    """
    right, right_margin = _minimal_indices(coefficients, normal.rank)
    left, left_margin = right, right_margin
    if not mirrored:
        left, left_margin = _minimal_indices(coefficients.transpose(0, 2, 1), normal.rank)
    infinite, margin = jordan_sizes(coefficients[::-1], abs(coefficients[::-1]), normal.rank)
    found = Invariants(normal.rank, right, left, infinite)
    return found, min(normal.margin, right_margin, left_margin, margin)


def _minimal_indices(coefficients: Array, rank: int) -> tuple[tuple[int, ...], float]:
    n = coefficients.shape[2]
    indices: list[int] = []
    margin = np.inf
    nullity = degree = 0
    while len(indices) < n - rank:
        T = _convolution(coefficients, degree + 1)
        found = entrywise_rank(T, abs(T))
        # Each vector found so far gives one more shift. The rest of the growth is new vectors.
        new = T.shape[1] - found.rank - nullity - len(indices)
        possible = min(max(new, 0), n - rank - len(indices))
        margin = min(margin, found.margin if new == possible else 0.0)
        indices += [degree] * possible
        nullity += len(indices)
        degree += 1
    return tuple(indices), margin


def jordan_sizes(
    coefficients: Array, magnitudes: Array, rank: int
) -> tuple[tuple[int, ...], float]:
    """The Jordan block sizes at 0, and the margin. May raise TooLong."""
    counts = [rank]
    margin = np.inf
    before = 0
    while counts[-1]:
        k = len(counts)
        rows = slice(k * coefficients.shape[1])
        found = entrywise_rank(
            _convolution(coefficients, k)[rows], _convolution(magnitudes, k)[rows]
        )
        # The rank grows by the normal rank, less one for each chain that is at least k long.
        count = before + rank - found.rank
        counts.append(min(max(count, 0), counts[-1]))
        margin = min(margin, found.margin if count == counts[-1] else 0.0)
        before = found.rank
    return block_sizes(counts[1:]), margin


def taylor_coefficients(coefficients: Sequence[Array] | Array, point: complex) -> Array:
    """The coefficients of P(point + λ)."""
    powers = range(len(coefficients))
    weights = [[comb(k, j) * point ** max(k - j, 0) for k in powers] for j in powers]
    return np.einsum("jk,kmn->jmn", np.array(weights), coefficients)


def _convolution(coefficients: Array, k: int) -> Array:
    """The matrix of x ↦ P x on vectors of degree below k."""
    terms, m, n = coefficients.shape
    if k > 1 and k * n > (_MOST_COLUMNS if k > 4 else _MOST_COLUMNS_IN_FOUR_BLOCKS):
        raise TooLong
    T = np.zeros((m * (terms + k - 1), n * k), coefficients.dtype)
    for j in range(k):
        T[j * m : (j + terms) * m, j * n : (j + 1) * n] = coefficients.reshape(-1, n)
    return T
