"""Taking the zero and infinite eigenvalues of a regular pencil out, with their Jordan chains.

No rank is decided here. The lengths of the chains are given, by `accuracy.chains`.
"""

from collections.abc import Callable, Sequence

import numpy as np

from polypencil.linalg import EPS, LU, Array, matmul, patterned_matmul
from polypencil.linalg.qr import CompactQR, pivot_rows
from polypencil.singular.staircase import Staircase

Eigensystem = tuple[Array, Array, Array]
"""Values, Z and W with L(λ) Z = 0 and W^T L(λ) = 0."""


class DeflatedPencil:
    """L0 + λ L1, of norm near 1, from which eigenvalues are taken out step by step."""

    def __init__(self, L0: Array, L1: Array) -> None:
        self._remainder: Sequence[Array] = [L0, L1]
        self._steps: list[_NullVectors | _StaircaseSteps] = []

    def remove_null_vectors(self, at_zero: Array, at_infinity: Array) -> None:
        """Take out one eigenvalue for each given null vector of L0 and of L1."""
        if at_zero.size or at_infinity.size:
            self._take(_NullVectors(self._remainder, at_zero, at_infinity))

    def remove_chains(self, zero_weyr: Sequence[int], infinite_weyr: Sequence[int]) -> None:
        """Take out chains, given how many have a length of at least 1, at least 2, and so on."""
        if zero_weyr or infinite_weyr:
            self._take(_StaircaseSteps(self._remainder, zero_weyr, infinite_weyr))

    def eigensystem(self, solver: Callable[[Array, Array], Eigensystem]) -> Eigensystem:
        """The remaining eigenvalues by the solver, with eigenvectors of the whole pencil."""
        values, Z, W = solver(*self._remainder)
        for step in reversed(self._steps):
            Z, W = step.lifted(_homogeneous(values), Z, W)
        return values, Z, W

    def _take(self, step: "_NullVectors | _StaircaseSteps") -> None:
        self._steps.append(step)
        self._remainder = step.remainder


class _NullVectors:
    """One step at both ends, by Gaussian elimination on the columns and one QR factorization.

    The null vectors N0 and N1 replace as many columns of L, which become [λ L1 N0, L0 N1]. With
    Q R = [L1 N0, L0 N1], the pencil Q^* L is block upper triangular.
    """

    def __init__(self, pencil: Sequence[Array], at_zero: Array, at_infinity: Array) -> None:
        self._basis = np.hstack([at_zero, at_infinity])
        self._zeros = at_zero.shape[1]
        self._others = np.delete(np.arange(len(at_zero)), pivot_rows(self._basis))
        images = np.hstack(
            [patterned_matmul(pencil[1], at_zero), patterned_matmul(pencil[0], at_infinity)]
        )
        self._qr = CompactQR(images)
        self._coupling, self.remainder = zip(*(self._qr.split(A[:, self._others]) for A in pencil))

    def lifted(self, weights: tuple[Array, Array], Z: Array, W: Array) -> tuple[Array, Array]:
        shares = -self._qr.solve(_applied(self._coupling, weights, Z))
        shares[: self._zeros] /= weights[1]
        shares[self._zeros :] /= weights[0]
        whole = patterned_matmul(self._basis, shares)
        whole[self._others] += Z
        return whole, self._qr.complement(W.conj()).conj()


class _StaircaseSteps:
    def __init__(
        self, pencil: Sequence[Array], zero_weyr: Sequence[int], infinite_weyr: Sequence[int]
    ) -> None:
        self._staircase = Staircase.start(*pencil)
        for vanishing, weyr in ((1, infinite_weyr), (0, zero_weyr)):
            self._staircase.reduce(vanishing, _Prescribed(weyr), most=len(weyr))
        self.remainder = self._staircase.remainder

    def lifted(self, weights: tuple[Array, Array], Z: Array, W: Array) -> tuple[Array, Array]:
        staircase = self._staircase
        S, split = staircase.S, staircase.corner[0]
        whole = np.zeros((len(S[0]), Z.shape[1]), np.result_type(Z, weights[1], S[0]))
        whole[split:] = Z
        for rows, columns, pivot in reversed(staircase.steps):
            later = slice(columns.stop, None)
            loads = _applied([A[rows, later] for A in S], weights, whole[later])
            whole[columns] = -LU(S[pivot][rows, columns]).solve(loads) / weights[pivot]
        return matmul(staircase.V, whole), matmul(staircase.U[:, split:].conj(), W)


class _Prescribed:
    """The staircase's `RankRule` for a known Weyr characteristic."""

    def __init__(self, weyr: Sequence[int]) -> None:
        self._weyr = weyr

    def threshold(self, step: int) -> float:
        """Only tells the staircase which candidates are too good to need a wider search."""
        return 1e3 * EPS

    def width(self, sizes: Array, step: int) -> int:
        return min(self._weyr[step], len(sizes))

    def height(self, sizes: Array, step: int) -> int:
        return len(sizes)


def _homogeneous(values: Array) -> tuple[Array, Array]:
    """Weights (a, b) of modulus at most 1 with λ = b / a."""
    infinite = np.isinf(values)
    finite = np.where(infinite, 1, values)
    size = np.maximum(abs(finite), 1)
    return np.where(infinite, 0, 1 / size), finite / size


def _applied(pencil: Sequence[Array], weights: tuple[Array, Array], Z: Array) -> Array:
    return matmul(pencil[0], Z) * weights[0] + matmul(pencil[1], Z) * weights[1]
