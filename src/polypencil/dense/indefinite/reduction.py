"""Blocked reduction of A + λ J to a tridiagonal-diagonal pair, by congruences that keep J.

This is the reduction of Tisseur (2004), a panel at a time. Within a panel the new basis vectors
come from the Lanczos process in the indefinite product of J, at one product with A a step.
Orthogonal transformations that commute with J then confine the panel to a few coordinates, and
one small transformation there splits it off. That last step is the only one that is not
orthogonal, and a near breakdown inside the panel does not reach it.

For skew-symmetric A and J the process runs on pairs of vectors, and the result is the pencil
[[0, T + λ Ω], [-T - λ Ω, 0]].
"""

from dataclasses import dataclass

import numpy as np
import scipy.linalg
from scipy.linalg import blas, lapack

from polypencil.errors import ConvergenceError
from polypencil.linalg import Array, matmul
from polypencil.linalg.skew import skew_eigensystem

_PANEL = 64
# A vector this close to being neutral in the product of J would leave no correct digit.
_BREAKDOWN = 1e-9

Reflectors = list[tuple[slice, Array, Array]]
"""A block diagonal orthogonal matrix, as the place, Y and T of each block I - Y T Y^T."""


@dataclass(frozen=True)
class Signature:
    """J = diag(I, -I), with A symmetric and held in its lower triangle."""

    positive: int
    width, sigma = 1, 1

    def apply(self, X: Array) -> Array:
        result = X.copy()
        result[self.positive :] *= -1
        return result

    def multiply(self, A: Array, X: Array) -> Array:
        if X.shape[1] == 1:
            return blas.dsymv(1, A, X[:, 0], lower=1)[:, None]
        return blas.dsymm(1, A, X, lower=1)

    def update(self, A: Array, Y: Array, Z: Array) -> Array:
        """A - Z Y^T - σ Y Z^T, in place."""
        return blas.dsyr2k(-1, Y, Z, 1, A, lower=1, overwrite_c=True)

    def confine(self, V: Array) -> tuple[Reflectors, slice, "Signature"]:
        """Reflectors that bring V into a window of coordinates, the window, and J there."""
        reflectors, p = [], self.positive
        counts = min(p, V.shape[1]), min(len(V) - p, V.shape[1])
        for place, count, step in zip((slice(0, p), slice(p, len(V))), counts, (-1, 1)):
            if count:
                Y, T = _householder(V[place][::step], count)
                reflectors.append((place, np.asfortranarray(Y[::step]), T))
        return reflectors, slice(p - counts[0], p + counts[1]), Signature(counts[0])

    def normalize(self, gram: Array, before: int) -> tuple[Array, "Signature", "Signature"]:
        """S that makes S^T gram S a J; that J; and J with `before` more coordinates in front."""
        values, V = scipy.linalg.eigh(-gram)
        positive = int((values < 0).sum())
        return V / np.sqrt(abs(values)), Signature(positive), Signature(before + positive)


class Symplectic:
    """J is a direct sum of blocks [[0, 1], [-1, 0]], which acts like -i on pairs of coordinates."""

    width, sigma = 2, -1

    def apply(self, X: Array) -> Array:
        result = np.empty_like(X)
        result[::2], result[1::2] = X[1::2], -X[::2]
        return result

    def multiply(self, A: Array, X: Array) -> Array:
        if X.shape[1] == 2:
            return np.column_stack([blas.dgemv(-1, A, x, trans=1) for x in X.T])
        return blas.dgemm(1, A, X)

    def update(self, A: Array, Y: Array, Z: Array) -> Array:
        return blas.dgemm(
            1, np.hstack([Y, -Z]), np.hstack([Z, Y]), 1, A, trans_b=1, overwrite_c=True
        )

    def confine(self, V: Array) -> tuple[Reflectors, slice, "Symplectic"]:
        count = min(len(V) // 2, V.shape[1])
        Y, T = (
            np.kron(X.real, np.eye(2)) + np.kron(X.imag, [[0, -1], [1, 0]])
            for X in _householder(V[::2] + 1j * V[1::2], count)
        )
        return [(slice(0, len(V)), Y, T)], slice(0, 2 * count), self

    def normalize(self, gram: Array, before: int) -> tuple[Array, "Symplectic", "Symplectic"]:
        frequencies, Z = skew_eigensystem(gram)
        return (Z / np.sqrt(frequencies)).view(float), self, self


Form = Signature | Symplectic


def tridiagonalize(A: Array, form: Form, rows: Array) -> tuple[Array, Array, Array, Array]:
    """The two diagonals of T, the diagonal of Ω, and `rows` times the new basis."""
    A, rows = np.asfortranarray(A), np.asfortranarray(rows)
    q = np.random.default_rng(0).standard_normal((len(A), form.width))
    entries, basis = list[tuple[float, float, float]](), []
    while True:
        V, q = _lanczos(A, form, q, entries)
        basis.append(matmul(rows, V))
        if V.shape[1] == len(A):
            diagonal, beside, signs = np.array(entries).T.copy()
            return diagonal, beside[1:], signs, np.hstack(basis)
        A, form, rows, q = _split_off(A, form, rows, V, q)


def _lanczos(
    A: Array, form: Form, q: Array, entries: list[tuple[float, float, float]]
) -> tuple[Array, Array]:
    """A panel of basis vectors that starts with q, and the vector that follows it."""
    width, count = form.width, _PANEL if len(A) > 2 * _PANEL else len(A)
    V, duals = (np.zeros((len(A), count), order="F") for _ in range(2))
    for k in range(0, count, width):
        turned = form.apply(q)
        product = float(q[:, 0] @ turned[:, -1])
        if not abs(product) > _BREAKDOWN * np.sqrt((q[:, 0] @ q[:, 0]) * (q[:, -1] @ q[:, -1])):
            raise ConvergenceError("the indefinite reduction broke down")
        size, sign = np.sqrt(abs(product)), np.sign(product)
        V[:, k : k + width] = q = q / size
        duals[:, k] = turned[:, -1] * (sign / size)
        duals[:, k + width - 1] = turned[:, 0] * (form.sigma * sign / size)
        image = form.multiply(A, q)
        entries.append((q[:, 0] @ image[:, -1], size * sign, sign))
        q = form.apply(image) * form.sigma
        # The three-term recurrence first; a second pass over the whole panel removes its errors.
        for done in (slice(max(k - width, 0), k + width), slice(0, k + width)):
            q -= matmul(V[:, done], matmul(duals[:, done].T, q))
    return V, q


def _split_off(
    A: Array, form: Form, rows: Array, V: Array, q: Array
) -> tuple[Array, Form, Array, Array]:
    """Everything in a basis of the complement of V in which J has its form again."""
    reflectors, window, local = form.confine(V)
    carried, Y = np.hstack([V, q]), scipy.linalg.block_diag(*(Y for _, Y, _ in reflectors))
    T = scipy.linalg.block_diag(*(T for _, _, T in reflectors))
    for place, part, factor in reflectors:
        carried[place] -= matmul(part, matmul(factor.T, matmul(part.T, carried[place])))
        moved = matmul(matmul(rows[:, place], part), factor)
        blas.dgemm(-1, moved, part, 1, rows[:, place], trans_b=1, overwrite_c=True)
    W = matmul(form.multiply(A, Y), T)
    A = form.update(A, Y, W - matmul(Y, matmul(T.T, matmul(Y.T, W))) / 2)

    count, (a, b) = V.shape[1], (window.start, window.stop)
    C = scipy.linalg.qr(local.apply(carried[window, :count]))[0][:, count:]
    S, small, form = form.normalize(matmul(C.T, local.apply(C)), a)
    C = matmul(C, S)
    middle = np.tril(A[window, window])
    middle += form.sigma * np.tril(middle, -1).T
    result, c = np.zeros((len(A) - count,) * 2, order="F"), b - count
    result[:a, :a], result[c:, :a], result[c:, c:] = A[:a, :a], A[b:, :a], A[b:, b:]
    result[a:c, :a], result[c:, a:c] = matmul(C.T, A[window, :a]), matmul(A[b:, window], C)
    result[a:c, a:c], result[a:c, c:] = (
        matmul(C.T, matmul(middle, C)),
        form.sigma * result[c:, a:c].T,
    )
    rows[:, a:c], rows[:, c:-count] = matmul(rows[:, window], C), rows[:, b:]
    q = carried[:, count:]
    inside = small.apply(matmul(C.T, local.apply(q[window]))) * form.sigma
    return result, form, rows[:, :-count], np.vstack([q[:a], inside, q[b:]])


def _householder(V: Array, count: int) -> tuple[Array, Array]:
    packed, T, _ = lapack.get_lapack_funcs("geqrt", (V,))(count, V)
    return np.tril(packed[:, :count], -1) + np.eye(len(V), count), np.triu(T[:, :count])
