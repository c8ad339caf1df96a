"""Taking the zero and infinite eigenvalues of a regular pencil out, with their Jordan chains."""

from collections.abc import Sequence

import numpy as np

from polypencil.linalg import EPS, LU, Array, matmul
from polypencil.singular.staircase import Staircase

Weyr = tuple[int, ...]
"""The number of Jordan chains of length at least 1, at least 2, and so on."""


class _Strict:
    """The `RankRule` that finds the chains of a regular pencil of norm near 1."""

    most = 2**62

    def threshold(self, step: int) -> float:
        # The first decision becomes the backward error of these eigenvalues, so it is strict.
        # Later ones act on data that carries the error of the earlier null spaces.
        return 12 * EPS if step == 0 else 1e-13 * 10.0 ** min(step, 3)

    def width(self, sizes: Array, step: int) -> int:
        self.most = min(int((sizes <= self.threshold(step)).sum()), self.most)
        return self.most

    def height(self, sizes: Array, step: int) -> int:
        return len(sizes)


class _Prescribed(_Strict):
    def __init__(self, chains: Sequence[int]) -> None:
        self.chains = chains

    def width(self, sizes: Array, step: int) -> int:
        return min(self.chains[step], len(sizes))


def find_chains(L0: Array, L1: Array, vanishing: int) -> tuple[Weyr, Staircase]:
    """The chains at zero (`vanishing` = 0) or at infinity (1), and the pencil without them."""
    staircase = Staircase.start(L0, L1)
    return tuple(step.width for step in staircase.reduce(vanishing, _Strict())), staircase


def deflate(staircase: Staircase, vanishing: int, chains: Sequence[int]) -> None:
    """Split off chains whose lengths are already known."""
    staircase.reduce(vanishing, _Prescribed(chains), most=len(chains))


def lift(staircase: Staircase, values: Array, Z: Array, W: Array) -> tuple[Array, Array]:
    """Right and left (W^T L = 0) eigenvectors of the pencil from those of the remainder."""
    S, split = staircase.S, staircase.corner[0]
    infinite = np.isinf(values)
    finite = np.where(infinite, 1, values)
    size = np.maximum(abs(finite), 1)
    weights = (np.where(infinite, 0, 1 / size), finite / size)
    whole = np.zeros((len(S[0]), len(values)), np.result_type(Z, values, S[0]))
    whole[split:] = Z
    for rows, columns, pivot in reversed(staircase.steps):
        later = slice(columns.stop, None)
        first, second = (matmul(S[k][rows, later], whole[later]) * weights[k] for k in (0, 1))
        whole[columns] = -LU(S[pivot][rows, columns]).solve(first + second) / weights[pivot]
    return matmul(staircase.V, whole), matmul(staircase.U[:, split:].conj(), W)
