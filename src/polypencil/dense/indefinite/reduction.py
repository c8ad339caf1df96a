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
from typing import NamedTuple

import numpy as np
import scipy.linalg
from scipy.linalg import blas, lapack

from polypencil.errors import ConvergenceError
from polypencil.linalg import Array, matmul
from polypencil.linalg.in_place import gemm, symm, syr2k
from polypencil.linalg.skew import skew_eigensystem

_PANEL = 80
_ONE = np.ones((1, 1))
# Errors grow with the inverse square of x^T J x for unit x. Below the first bound two steps are
# taken at once, if that is better. Below the second no correct digit would be left.
_LOOK_AHEAD, _BREAKDOWN = 4e-3, 1e-7

Reflectors = list[tuple[slice, Array, Array]]
"""A block diagonal orthogonal matrix H, as the place, Y and Z of each block I - Z Y^T."""


@dataclass(frozen=True)
class Signature:
    """J = diag(I, -I), with A symmetric and held in its lower triangle."""

    positive: int
    width, sigma = 1, 1

    def apply(self, X: Array) -> Array:
        result = X.copy("F")
        result[self.positive :] *= -1
        return result

    solve = apply

    def multiply(self, A: Array, X: Array) -> Array:
        return blas.dsymv(1, A, X[:, 0], lower=1)[:, None]

    def reflect(self, A: Array, reflectors: Reflectors) -> None:
        """A = H^T A H, block by block, which takes half the work of one reflector for both."""
        products = [np.empty((len(A), Y.shape[1]), order="F") for _, Y, _ in reflectors]
        for (own, _, Z), W in zip(reflectors, products):
            symm(W[own], A[own, own], Z)
            gemm(W[own.stop :], A[own.stop :, own], Z)
            gemm(W[: own.start], A[own, : own.start].T, Z)
            for place, Y, Z in reflectors:
                gemm(W[place], Y, matmul(Z.T, W[place]), -0.5, 1)
        for (own, Y, _), W in zip(reflectors, products):
            syr2k(A[own, own], Y, W[own])
            gemm(A[own.stop :, own], W[own.stop :], Y.T, -1, 1)
            gemm(A[own, : own.start], Y, W[: own.start].T, -1, 1)

    def confine(self, V: Array) -> tuple[Reflectors, slice, "Signature"]:
        """Reflectors that bring V into a window of coordinates, the window, and J there."""
        reflectors, p = [], self.positive
        counts = min(p, V.shape[1]), min(len(V) - p, V.shape[1])
        for place, count, step in zip((slice(0, p), slice(p, len(V))), counts, (-1, 1)):
            if count:
                Y, T = _householder(V[place][::step], count)
                Y = np.asfortranarray(Y[::step])
                reflectors.append((place, Y, blas.dgemm(1, Y, T)))
        return reflectors, slice(p - counts[0], p + counts[1]), Signature(counts[0])

    def normalize(self, gram: Array, before: int) -> tuple[Array, "Signature", "Signature"]:
        """S that makes S^T gram S a J; that J; and J with `before` more coordinates in front."""
        values, V = scipy.linalg.eigh(-gram, driver="evd", check_finite=False)
        positive = int((values < 0).sum())
        return V / np.sqrt(abs(values)), Signature(positive), Signature(before + positive)


class Symplectic:
    """J is a direct sum of blocks [[0, 1], [-1, 0]], which acts like -i on pairs of coordinates."""

    width, sigma = 2, -1

    def apply(self, X: Array) -> Array:
        result = np.empty_like(X, order="F")
        result[::2], result[1::2] = X[1::2], -X[::2]
        return result

    def solve(self, X: Array) -> Array:
        return -self.apply(X)

    def multiply(self, A: Array, X: Array) -> Array:
        return np.array([blas.dgemv(-1, A, x, trans=1) for x in X.T]).T

    def reflect(self, A: Array, reflectors: Reflectors) -> None:
        ((_, Y, Z),) = reflectors
        W = blas.dgemm(1, A, Z)
        gemm(W, Y, matmul(Z.T, W), -0.5, 1)
        gemm(A, np.hstack([Y, -W]), np.hstack([W, Y]).T, 1, 1)

    def confine(self, V: Array) -> tuple[Reflectors, slice, "Symplectic"]:
        count = min(len(V) // 2, V.shape[1])
        Y, T = (
            np.kron(X.real, np.eye(2)) + np.kron(X.imag, [[0, -1], [1, 0]])
            for X in _householder(V[::2] + 1j * V[1::2], count)
        )
        return [(slice(0, len(V)), Y, blas.dgemm(1, Y, T))], slice(0, 2 * count), self

    def normalize(self, gram: Array, before: int) -> tuple[Array, "Symplectic", "Symplectic"]:
        frequencies, Z = skew_eigensystem(gram)
        return (Z / np.sqrt(frequencies)).view(float), self, self


Form = Signature | Symplectic


class Chain(NamedTuple):
    """The pencil T + λ Ω, in diagonal blocks of order 1 or 2 that are linked with rank one.

    Block k is diagonals[k] + λ diag(signs[k]), and entries[k] exits[k - 1]^T stands left of it. A
    block of order 1 is padded with a constant 1, which has the sign 0.
    """

    diagonals: Array
    signs: Array
    entries: Array
    exits: Array


def tridiagonalize(A: Array, form: Form, rows: Array) -> tuple[Chain, Array]:
    """The reduced pencil, and `rows` times the new basis."""
    A, rows = np.asfortranarray(A), np.asfortranarray(rows)
    process, basis, spare = _Lanczos(form.width), np.empty(rows.shape), np.zeros_like(A)
    order = len(A)
    q = np.random.default_rng(0).standard_normal((len(A), form.width))
    while True:
        V, q = process.panel(A, form, q)
        done = slice(order - len(A), order - len(A) + V.shape[1])
        if V.shape[1] == len(A):
            basis[:, done] = matmul(rows, V)
            return Chain(*map(np.array, zip(*process.blocks))), basis
        spare, (A, form, rows, q, basis[:, done]) = A, _split_off(A, form, rows, V, q, spare)


class _Lanczos:
    """The Lanczos process with look-ahead (Parlett, Taylor and Liu 1985), on `width` columns."""

    def __init__(self, width: int) -> None:
        self.width = width
        self.blocks: list[tuple[Array, Array, Array, Array]] = []

    def panel(self, A: Array, form: Form, q: Array) -> tuple[Array, Array]:
        """Basis vectors that start with q, and the vector that follows them."""
        width, k, previous = self.width, 0, 0
        goal = _PANEL if len(A) > 3 * _PANEL // 2 else len(A)
        V, duals = (np.zeros((len(A), goal + width), order="F") for _ in range(2))

        def project(q: Array, start: int = 0) -> Array:
            if start == k:
                return q
            for x in q.T:
                weights = blas.dgemv(1, duals[:, start:k], x, trans=1)
                blas.dgemv(-1, V[:, start:k], weights, 1, x, overwrite_y=True)
            return q

        while k < goal:
            size = float(np.linalg.norm(q) / np.sqrt(width))
            q = q / size
            vectors, turned, images = q, form.apply(q), form.multiply(A, q)
            gram = self._products(q, turned)
            if abs(gram[0, 0]) < _LOOK_AHEAD and k + 2 * width <= len(A):
                second = project(form.solve(images))
                second -= q * (np.vdot(q, second) / width)
                both = np.hstack([q, project(second * (np.sqrt(width) / np.linalg.norm(second)))])
                wider = self._products(both, form.apply(both))
                if abs(np.linalg.eigvalsh(wider)).min() > 2 * abs(gram[0, 0]):
                    vectors, turned, gram = both, form.apply(both), wider
                    images = np.hstack([images, form.multiply(A, both[:, width:])])
            values, M = np.linalg.eigh(gram) if len(gram) > 1 else (gram[0], _ONE)
            if not abs(values).min() > _BREAKDOWN:
                raise ConvergenceError("the indefinite reduction broke down")
            M, signs = M / np.sqrt(abs(values)), np.sign(values)
            self._record(
                M.T @ self._products(vectors, images) @ M, signs, size * gram[0] @ M, M[-1]
            )
            start, k = k, k + vectors.shape[1]
            for i in range(width):
                V[:, start + i : k : width] = _mixed(vectors[:, i::width], M)
                partners = turned[:, width - 1 - i :: width]
                duals[:, start + i : k : width] = _mixed(partners, M * signs * form.sigma**i)
            # The short recurrence first; a second pass over the whole panel removes its errors.
            q, previous = project(project(form.solve(images[:, -width:]), previous)), start
        return V[:, :k], q

    def _products(self, X: Array, Y: Array) -> Array:
        return X[:, :: self.width].T @ Y[:, self.width - 1 :: self.width]

    def _record(self, diagonal: Array, signs: Array, entry: Array, exit: Array) -> None:
        block, order = (np.eye(2), *np.zeros((3, 2))), len(signs)
        block[0][:order, :order] = (diagonal + diagonal.T) / 2
        block[1][:order], block[2][:order], block[3][:order] = signs, entry, exit
        self.blocks.append((block[0], block[1], block[2], block[3]))


def _split_off(
    A: Array, form: Form, rows: Array, V: Array, q: Array, spare: Array
) -> tuple[Array, Form, Array, Array, Array]:
    """Everything in a basis of the complement of V in which J has its form again.

    Last comes `rows` times V. The new A is built in the memory of `spare`.
    """
    reflectors, window, local = form.confine(V)
    carried = np.asfortranarray(np.hstack([V, q]))
    for place, Y, Z in reflectors:
        gemm(carried[place], Y, matmul(Z.T, carried[place]), -1, 1)
        gemm(rows[:, place], blas.dgemm(1, rows[:, place], Z), Y.T, -1, 1)
    form.reflect(A, reflectors)

    count, (a, b) = V.shape[1], (window.start, window.stop)
    Y, T = _householder(local.apply(carried[window, :count]), count)
    C = np.eye(len(Y))[:, count:] - matmul(matmul(Y, T), Y[count:].T)
    S, small, form = form.normalize(matmul(C.T, local.apply(C)), a)
    C = matmul(C, S)
    # The window must have its structure to the last bit, or C would amplify the departure.
    middle = np.tril(A[window, window], min(form.sigma, 0))
    middle += form.sigma * np.tril(middle, -1).T
    order, c = len(A) - count, b - count
    result = spare.ravel("F")[: order**2].reshape(order, order, order="F")
    result[:a, :a], result[c:, :a], result[c:, c:] = A[:a, :a], A[b:, :a], A[b:, b:]
    result[a:c, :a], result[c:, a:c] = matmul(C.T, A[window, :a]), matmul(A[b:, window], C)
    result[a:c, a:c], result[a:c, c:] = (
        matmul(C.T, matmul(middle, C)),
        form.sigma * result[c:, a:c].T,
    )
    mapped = matmul(rows[:, window], np.hstack([carried[window, :count], C]))
    # A column at a time, so that the overlapping move needs no copy.
    for j in range(a - 1, -1, -1):
        rows[:, j + count] = rows[:, j]
    rows[:, a + count : b] = mapped[:, count:]
    q = carried[:, count:]
    inside = small.solve(matmul(C.T, local.apply(q[window])))
    return result, form, rows[:, count:], np.vstack([q[:a], inside, q[b:]]), mapped[:, :count]


def _mixed(X: Array, M: Array) -> Array:
    return X * M[0, 0] if len(M) == 1 else X[:, :1] * M[0] + X[:, 1:] * M[1]


def _householder(V: Array, count: int) -> tuple[Array, Array]:
    packed, T, _ = lapack.get_lapack_funcs("geqrt", (V,))(count, V)
    return np.tril(packed[:, :count], -1) + np.eye(len(V), count), np.triu(T[:, :count])
