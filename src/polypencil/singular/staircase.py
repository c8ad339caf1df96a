"""The staircase reduction of a pencil by unitary transformations (Van Dooren 1979).

For a pencil A + λ E, each step takes the columns on which E vanishes and the rows that A fills
with them, and goes on with what is left. Only the first step needs an SVD of E. After that, a
column on which the rest of E vanishes is one that E maps into the rows already taken, so it lies
in the image of those rows under the pseudoinverse. Searching there costs O(N²) a column, and the
whole reduction O(N³) however long the chains are.
"""

from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np
import scipy.linalg

from polypencil.linalg import EPS, Array, fastest_storage, matmul, svd, unit_columns

# Up to this many columns, searching them all is cheap and the most accurate.
_SMALL = 100
# A larger pencil gets this many full searches, where the pseudoinverse may have blurred a rank.
_FULL_SEARCHES = 4


class RankRule(Protocol):
    """Decides each step's size, from singular values in descending order."""

    def width(self, sizes: Array, step: int) -> int:
        """How many of the values count as zero. They are those of E on the candidate columns."""

    def height(self, sizes: Array, step: int) -> int:
        """How many count as nonzero. They are those of A on the columns just taken."""


class Step(NamedTuple):
    """A diagonal block of the reduced pencil, where only the coefficient `pivot` is nonzero."""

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

    def reduce(self, vanishing: int, rule: RankRule, most: int | None = None) -> list[Step]:
        """Split off steps until the remainder's coefficient of λ^vanishing has full column rank.

        With 1 this takes out the Jordan chains at infinity, with 0 those at zero, and in either
        case the right singular blocks. Return the new steps, of which there are at most `most`.
        """
        if most == 0 or not self.remainder[0].shape[1]:
            return []
        search = _Search(self.remainder[1 - vanishing], self.remainder[vanishing])
        shapes = search.run(rule, most)
        row, column = self.corner
        self._rotate(search.rows.basis, search.columns.basis)
        for height, width in shapes:
            step = Step(slice(row, row + height), slice(column, column + width), 1 - vanishing)
            self.S[vanishing][row:, step.columns] = 0
            self.S[step.pivot][row + height :, step.columns] = 0
            self.steps.append(step)
            row, column = self.corner
        return self.steps[len(self.steps) - len(shapes) :]

    def _rotate(self, rows: Array, columns: Array) -> None:
        """Make these orthonormal bases the first rows and columns of the remainder, up to sign."""
        row, column = self.corner
        if columns.size:
            Y, YT = _reflectors(columns)
            for A in (*self.S, self.V):
                A[:, column:] -= matmul(matmul(A[:, column:], YT), Y.conj().T)
        if rows.size:
            Y, YT = _reflectors(rows)
            for A in self.remainder:
                A -= matmul(Y, matmul(YT.conj().T, A))
            self.U[:, row:] -= matmul(matmul(self.U[:, row:], YT), Y.conj().T)


class _Span:
    """An orthonormal basis that grows."""

    def __init__(self, dimension: int, dtype: np.dtype[np.generic]) -> None:
        self._storage, self.count = np.empty((dimension, dimension), dtype, order="F"), 0

    @property
    def basis(self) -> Array:
        return self._storage[:, : self.count]

    @property
    def room(self) -> int:
        return len(self._storage) - self.count

    def outside(self, X: Array) -> Array:
        """The part of X that is orthogonal to the span."""
        return X - matmul(self.basis, matmul(self.basis.T, X.conj()).conj())

    def extension(self, X: Array) -> Array:
        """Orthonormal columns outside the span, which with it span the columns of X."""
        for _ in range(3):
            before = unit_columns(X)
            X, sizes, _ = svd(self.outside(before), full_matrices=False)
            X = X[:, : self.room]
            if sizes[: self.room].min(initial=1) > 0.5:
                return X
        # X lay within the span, so any directions will do for the missing ones.
        return scipy.linalg.qr(np.hstack([self.basis, X]), mode="economic")[0][:, self.count :]

    def add(self, X: Array) -> None:
        self._storage[:, self.count : self.count + X.shape[1]] = X
        self.count += X.shape[1]


class _Search:
    """The rows and columns of the steps, found without transforming the pencil."""

    def __init__(self, A: Array, E: Array) -> None:
        self.rows, self.columns = (_Span(size, A.dtype) for size in A.shape)
        self.A, self.E = (fastest_storage(np.ascontiguousarray(X)) for X in (A, E))
        self.left, self.sizes, self.right = _decoupled_svd(E)
        self.full_searches = _FULL_SEARCHES

    def run(self, rule: RankRule, most: int | None) -> list[tuple[int, int]]:
        """The height and width of each step."""
        n, shapes = len(self.sizes), list[tuple[int, int]]()
        rank = n - rule.width(self.sizes, 0)
        null = self.right[:, rank:]
        candidates = self.right[:, : rank if n <= _SMALL else 0]
        if n > _SMALL and rank < n:
            inverses = 1 / np.maximum(self.sizes[:rank], EPS**2)
            pseudoinverse = matmul(self.right[:, :rank] * inverses, self.left[:, :rank].conj().T)
            blur = 30 * EPS * inverses.max(initial=1)
        while null.shape[1]:
            self.columns.add(null)
            image = self.rows.outside(matmul(self.A, null))
            directions, sizes, _ = svd(image, full_matrices=False)
            height = rule.height(sizes[: self.rows.room], len(shapes))
            taken = self.rows.extension(directions[:, :height])
            self.rows.add(taken)
            shapes.append((height, null.shape[1]))
            if len(shapes) == most or not (height and self.columns.room):
                break
            if n > _SMALL:
                preimages = matmul(pseudoinverse, taken)
                candidates = self.columns.extension(np.hstack([candidates, preimages]))
            sizes, candidates = self._ranked(candidates)
            if n > _SMALL and self.full_searches and ((sizes > 1e-13) & (sizes < blur)).any():
                self.full_searches -= 1
                sizes, best = self._ranked(self.columns.extension(self.right))
                sizes, best = sizes[-candidates.shape[1] :], best[:, -candidates.shape[1] :]
                null = best[:, len(sizes) - rule.width(sizes, len(shapes)) :]
                rest = candidates - matmul(null, matmul(null.conj().T, candidates))
                candidates = svd(rest, full_matrices=False)[0][:, : len(sizes) - null.shape[1]]
            else:
                kept = len(sizes) - rule.width(sizes, len(shapes))
                candidates, null = candidates[:, :kept], candidates[:, kept:]
        return shapes

    def _ranked(self, candidates: Array) -> tuple[Array, Array]:
        """The singular values and right vectors of the rest of E on these columns."""
        rest = self.rows.outside(matmul(self.E, candidates))
        _, sizes, right = svd(rest, full_matrices=len(rest) < rest.shape[1])
        return np.pad(sizes, (0, len(right) - len(sizes))), matmul(candidates, right.conj().T)


def _reflectors(basis: Array) -> tuple[Array, Array]:
    """Y and Y T, for the unitary I - Y T Y^* whose first columns are the basis."""
    geqrt = scipy.linalg.get_lapack_funcs("geqrt", (basis,))
    packed, T, _ = geqrt(basis.shape[1], basis)
    Y = np.tril(packed, -1) + np.eye(*basis.shape)
    return Y, matmul(Y, np.triu(T))


def _decoupled_svd(A: Array) -> tuple[Array, Array, Array]:
    """A = left diag(sizes) right^*, with a singular value for every column, in descending order."""
    # An entry alone in its row and column is a singular value. Linearizations are full of them.
    nonzero = A != 0
    alone = nonzero & (nonzero.sum(axis=1) == 1)[:, None] & (nonzero.sum(axis=0) == 1)
    coupled = nonzero & ~alone
    rows, columns = np.flatnonzero(coupled.any(axis=1)), np.flatnonzero(coupled.any(axis=0))
    left, right = np.sign(A * alone), np.eye(A.shape[1], dtype=A.dtype)
    sizes = (abs(A) * alone).sum(axis=0)
    if len(columns):
        U, values, V = svd(A[np.ix_(rows, columns)], full_matrices=len(rows) < len(columns))
        used = columns[: len(values)]
        left[np.ix_(rows, used)], sizes[used], right[np.ix_(columns, columns)] = (
            U,
            values,
            V.conj().T,
        )
    order = np.argsort(-sizes, kind="stable")
    return left[:, order], sizes[order], right[:, order]
