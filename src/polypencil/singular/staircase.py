"""The staircase reduction of a pencil by unitary transformations (Van Dooren 1979)."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy.linalg

from polypencil.linalg import Array, matmul

RankRule = Callable[[Array, int, bool], int]
"""The rank, from descending singular values, the step, and whether columns are being counted."""


class Step(NamedTuple):
    """A diagonal block of the reduced pencil. One coefficient is zero there, and the other one,
    `pivot`, has full row rank."""

    rows: slice
    columns: slice
    pivot: int

    @property
    def height(self) -> int:
        return int(self.rows.stop - self.rows.start)

    @property
    def width(self) -> int:
        return int(self.columns.stop - self.columns.start)


@dataclass
class Staircase:
    """U^* (L0 + λ L1) V = S[0] + λ S[1], block upper triangular: the steps, then a remainder."""

    S: list[Array]
    U: Array
    V: Array
    steps: list[Step]

    @staticmethod
    def start(L0: Array, L1: Array) -> "Staircase":
        dtype = np.result_type(L0, L1)
        U, V = (np.eye(size, dtype=dtype) for size in L0.shape)
        return Staircase([L0.astype(dtype), L1.astype(dtype)], U, V, [])

    @property
    def corner(self) -> tuple[int, int]:
        """The row and column at which the remainder starts."""
        return (self.steps[-1].rows.stop, self.steps[-1].columns.stop) if self.steps else (0, 0)

    @property
    def remainder(self) -> list[Array]:
        row, column = self.corner
        return [S[row:, column:] for S in self.S]

    def reduce(self, vanishing: int, rank: RankRule, most: int | None = None) -> list[Step]:
        """Split off steps until the remainder's coefficient of λ^vanishing has full column rank.

        With 1 this takes out the Jordan chains at infinity, with 0 those at zero, and in either
        case the right singular blocks. Return the new steps.
        """
        first = len(self.steps)
        while (index := len(self.steps) - first) != most:
            row, column = self.corner
            null = _null_space(self.remainder[vanishing], rank, index)
            width = null.shape[1]
            if not width:
                break
            self._rotate_columns(null)
            columns = slice(column, column + width)
            self.S[vanishing][row:, columns] = 0
            basis, sizes, _ = svd(self.S[1 - vanishing][row:, columns], full_matrices=False)
            height = rank(sizes, index, False)
            self._rotate_rows(basis[:, :height])
            self.S[1 - vanishing][row + height :, columns] = 0
            self.steps.append(Step(slice(row, row + height), columns, 1 - vanishing))
        return self.steps[first:]

    def _rotate_columns(self, basis: Array) -> None:
        """Make the first columns of the remainder span the basis."""
        column = self.corner[1]
        Y, T = _reflectors(basis)
        for A in (*self.S, self.V):
            A[:, column:] -= matmul(matmul(matmul(A[:, column:], Y), T), Y.conj().T)

    def _rotate_rows(self, basis: Array) -> None:
        """Make the first rows of the remainder span the basis."""
        if not basis.size:
            return
        row = self.corner[0]
        Y, T = _reflectors(basis)
        for A in self.remainder:
            A -= matmul(Y, matmul(T.conj().T, matmul(Y.conj().T, A)))
        self.U[:, row:] -= matmul(matmul(matmul(self.U[:, row:], Y), T), Y.conj().T)


def svd(A: Array, *, full_matrices: bool = True) -> tuple[Array, Array, Array]:
    """The SVD, by the slower QR iteration where divide and conquer does not converge."""
    try:
        return scipy.linalg.svd(A, full_matrices, check_finite=False)
    except np.linalg.LinAlgError:
        return scipy.linalg.svd(A, full_matrices, lapack_driver="gesvd")


def _reflectors(basis: Array) -> tuple[Array, Array]:
    """Y and T for which the first columns of the unitary I - Y T Y^* span the basis."""
    geqrt = scipy.linalg.get_lapack_funcs("geqrt", (basis,))
    packed, T, _ = geqrt(basis.shape[1], basis)
    return np.tril(packed, -1) + np.eye(*basis.shape), np.triu(T)


def _null_space(A: Array, rank: RankRule, index: int) -> Array:
    """An orthonormal basis of the null space that the rule finds."""
    # An entry alone in its row and column is a singular value. Linearizations are full of them.
    nonzero = A != 0
    alone = nonzero & (nonzero.sum(axis=1) == 1)[:, None] & (nonzero.sum(axis=0) == 1)
    coupled = nonzero & ~alone
    rows, columns = np.flatnonzero(coupled.any(axis=1)), np.flatnonzero(coupled.any(axis=0))
    sizes = (abs(A) * alone).sum(axis=0)
    vectors = np.eye(A.shape[1], dtype=A.dtype)
    if len(columns):
        _, values, right = svd(A[np.ix_(rows, columns)], full_matrices=len(rows) < len(columns))
        sizes[columns[: len(values)]] = values
        vectors[np.ix_(columns, columns)] = right.conj().T
    order = np.argsort(-sizes, kind="stable")
    return vectors[:, order[rank(sizes[order], index, True) :]]
