"""A few discrete dampers: symmetric C of low rank r, with M definite.

In the basis of the undamped modes the polynomial is D(λ) + λ B S B^T, with D = λ² + Ω² diagonal
and S = diag(±1). Its determinant is det D(λ) det(S + λ B^T D(λ)^-1 B), whose roots the
Ehrlich-Aberth iteration finds in O(n r²) each (Taslaman 2015).
"""

from collections.abc import Iterator

import numpy as np
import scipy.linalg

from polypencil.accuracy.conjugates import conjugate_partners
from polypencil.accuracy.pairs import Pairs
from polypencil.dense import aberth
from polypencil.dense.problem import Problem, unscaled
from polypencil.errors import ConvergenceError
from polypencil.linalg import EPS, Array, matmul, svd, unit_columns

WINS_FROM = 160
_MOST_DAMPERS = 24
_CHUNK = 64


def propose(problem: Problem) -> Iterator[Pairs]:
    Q = problem.quadratic
    if Q is None or Q.damping != "symmetric" or (factored := _low_rank(Q.C)) is None:
        return
    squares, modes = Q.modes(Q.K)
    B = matmul(modes.T, factored[0])
    damped = _concentrate(squares, modes, B)
    secular = _Secular(squares[damped], B[damped], factored[1])
    values = secular.roots()
    X = matmul(modes[:, damped], secular.vectors(values))
    free, unmoved = np.sqrt(-squares[~damped] + 0j), modes[:, ~damped]
    real = free.imag == 0
    values = np.concatenate([values, free, -free[real]])
    X = unit_columns(np.hstack([X, unmoved, unmoved[:, real]]))
    yield problem.without_ends(Pairs(unscaled(values, Q.scale), X, None, True))


def _low_rank(C: Array) -> tuple[Array, Array] | None:
    """F and signs with C = F diag(signs) F^T, if the rank is low enough to pay."""
    most = min(_MOST_DAMPERS, max(len(C) // 16, 2))
    sketch = matmul(C, np.random.default_rng(0).standard_normal((len(C), most + 6)))
    U, sizes, _ = svd(sketch, full_matrices=False)
    rank = int((sizes > 50 * EPS * sizes[0]).sum())
    if rank > most:
        return None
    w, V = scipy.linalg.eigh(matmul(U[:, :rank].T, matmul(C, U[:, :rank])))
    return matmul(U[:, :rank], V * np.sqrt(abs(w))), np.sign(w)


def _concentrate(squares: Array, modes: Array, B: Array) -> Array:
    """Rotate modes of one frequency, in place, so that few feel the dampers; return which do."""
    size = abs(squares).max()
    for group in np.split(np.arange(len(B)), np.flatnonzero(np.diff(squares) > 4 * EPS * size) + 1):
        if len(group) > 1:
            rotation = svd(B[group])[0]
            B[group], modes[:, group] = (
                matmul(rotation.T, B[group]),
                matmul(modes[:, group], rotation),
            )
    strengths = np.linalg.norm(B, axis=1)
    return strengths > 4 * EPS * strengths.max()


class _Secular:
    def __init__(self, squares: Array, B: Array, signs: Array) -> None:
        self.squares, self.B, self.signs = squares, B, signs
        self.outer = np.einsum("ia,ib->abi", B, B).reshape(-1, len(B))

    def roots(self) -> Array:
        """One of each conjugate pair, and the real ones."""
        frequencies = np.sqrt(abs(self.squares))
        gaps = np.gradient(frequencies) if len(frequencies) > 1 else frequencies
        noise = np.random.default_rng(0).uniform(0.5, 1, (2, len(gaps)))
        # A damper of any strength moves most eigenvalues by less than their spacing.
        shifts = np.minimum((self.B**2).sum(axis=1) / 2, abs(gaps) / 4) + 1e-13 * frequencies
        roots = (
            1j * frequencies - shifts * (noise[0] + 0.1j * noise[1]) + 1e-9j * (frequencies == 0)
        )
        moving = aberth.iterate(roots, self._log_derivative, 1e-12, 12, is_folded=True)
        # Pairs that are to split into real roots need their halves set free.
        moving = np.union1d(moving, np.flatnonzero(abs(roots.imag) < 1e-3 * abs(roots)))
        count, roots = len(roots), np.concatenate([roots, roots.conj()])
        roots[moving] *= 1 + 1e-3j * noise[0, moving]
        loose = np.concatenate([moving, moving + count])
        if len(aberth.iterate(roots, self._log_derivative, 1e-12, 150, active=loose)):
            raise ConvergenceError("the Ehrlich-Aberth iteration did not converge")
        settled, roots = np.delete(roots[:count], moving), roots[loose]
        partners, index = conjugate_partners(roots), np.arange(len(roots))
        roots = np.where(partners == index, roots.real, roots)[index <= partners]
        return np.concatenate([settled, roots])

    def _sums(self, weights: Array) -> Array:
        """B^T diag(w) B for each column w."""
        rank = len(self.signs)
        return matmul(self.outer, weights).T.reshape(-1, rank, rank)

    def _log_derivative(self, points: Array) -> Array:
        result = np.empty_like(points)
        for start in range(0, len(points), _CHUNK):
            z = points[start : start + _CHUNK]
            inverse = np.reciprocal(self.squares[:, None] + z * z)
            G, H, lam = self._sums(inverse), self._sums(inverse * inverse), z[:, None, None]
            small, slope = np.diag(self.signs) + lam * G, G - 2 * lam**2 * H
            usable = np.isfinite(slope).all(axis=(1, 2)) & (np.linalg.slogdet(small)[0] != 0)
            traces = np.full(len(z), np.inf + 0j)
            traces[usable] = np.trace(np.linalg.solve(small[usable], slope[usable]), 0, 1, 2)
            result[start : start + _CHUNK] = 2 * z * inverse.sum(axis=0) + traces
        return result

    def vectors(self, values: Array) -> Array:
        """Eigenvectors in the modal basis. The mode nearest to resonance is not divided by."""
        diagonal = self.squares[:, None] + values**2
        nearest = abs(diagonal).argmin(axis=0), np.arange(len(values))
        resonant, b = diagonal[nearest], self.B[nearest[0]]
        diagonal[nearest] = np.inf
        inverse, rank = np.reciprocal(diagonal, out=diagonal), len(self.signs)
        # The unknowns are g = λ S B^T x, and the entry of x for that mode.
        bordered = np.zeros((len(values), rank + 1, rank + 1), complex)
        bordered[:, :rank, :rank] = np.diag(self.signs) + values[:, None, None] * self._sums(
            inverse
        )
        root, unit = np.sqrt(values + 0j), np.sqrt(abs(values) ** 2 + abs(self.squares[nearest[0]]))
        bordered[:, rank, :rank] = bordered[:, :rank, rank] = -b * (root / unit)[:, None]
        bordered[:, rank, rank] = -resonant / unit**2
        null = np.linalg.svd(bordered)[2][:, -1].conj()
        X = inverse * matmul(self.B, -null[:, :rank].T)
        X[nearest] = null[:, rank] / (root * unit)
        peaks = X[abs(X).argmax(axis=0), nearest[1]]
        X *= peaks.conj() / abs(peaks)
        X.imag[:, values.imag == 0] = 0
        return X
