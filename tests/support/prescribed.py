"""Polynomials of prescribed structure: direct sums of known blocks, hidden by constant matrices."""

from typing import NamedTuple

import numpy as np
import scipy.linalg

import polypencil as pp

STRUCTURES = ["symmetric", "skew-symmetric", "hermitian", "skew-hermitian", "none", "none"]
ROOTS = [0, 1, -1, 2, -2, 3]


class Block(NamedTuple):
    coefficients: np.ndarray
    roots: tuple = ()
    """(eigenvalue, Jordan block size) pairs."""
    infinite: tuple = ()
    right: tuple = ()
    left: tuple = ()

    @property
    def T(self):
        flipped = self.coefficients.transpose(0, 2, 1)
        return self._replace(coefficients=flipped, right=self.left, left=self.right)


def scalar_block(rng, grade):
    roots = rng.choice(ROOTS, rng.integers(grade + 1))
    coefficients = np.zeros((grade + 1, 1, 1), int)
    coefficients[: len(roots) + 1, 0, 0] = np.atleast_1d(np.poly(roots))[::-1]
    sizes = tuple(zip(*np.unique(roots, return_counts=True)))
    return Block(coefficients, sizes, (grade - len(roots),))


def singular_block(rng, grade):
    """Rows (-1, λ^k) down a diagonal. The null vector has the sum of the k for its degree."""
    index, steps = int(rng.integers(11)), []
    while sum(steps) < index:
        steps.append(min(int(rng.integers(1, grade + 1)), index - sum(steps)))
    coefficients = np.zeros((grade + 1, len(steps), len(steps) + 1), int)
    for i, k in enumerate(steps):
        coefficients[0, i, i], coefficients[k, i, i + 1] = -1, 1
    return Block(coefficients, (), tuple(grade - k for k in steps), (index,))


def jordan_block(rng, grade):
    """λ^(grade - 1) times a Jordan pencil, at a finite point other than 0 or at infinity."""
    size, root = int(rng.integers(2, 5)), rng.choice([*ROOTS[1:], np.inf])
    coefficients, N, identity = (
        np.zeros((grade + 1, size, size), int),
        np.eye(size, k=1),
        np.eye(size),
    )
    zeros = ((0, grade - 1),) * size * (grade > 1)
    if np.isinf(root):
        coefficients[-2:] = identity, N
        return Block(coefficients, zeros, (size,))
    coefficients[-2:] = N - root * identity, identity
    return Block(coefficients, (*zeros, (int(root), size)))


def direct_sum(blocks):
    layers = zip(*(block.coefficients for block in blocks))
    parts = [sum((block[i] for block in blocks), ()) for i in range(1, 5)]
    return Block(np.array([scipy.linalg.block_diag(*layer) for layer in layers], int), *parts)


def doubled(block, sign):
    """[[0, B], [sign B^T, 0]]."""
    both, columns = direct_sum([block, block.T]), block.coefficients.shape[2]
    both.coefficients[:, :, columns:] *= sign
    return both._replace(coefficients=np.roll(both.coefficients, -columns, axis=2))


def mixer(rng, n, exact, complex_):
    """Unimodular with small integer entries, or unitary times a mild diagonal."""
    draw = (lambda: rng.integers(-1, 2, (n, n))) if exact else (lambda: rng.standard_normal((n, n)))
    A = draw() + 1j * draw() if complex_ else draw()
    if exact:
        return (np.tril(A, -1) + np.eye(n, dtype=int)) @ (np.triu(A, 1) + np.eye(n, dtype=int))
    return np.linalg.qr(A)[0] * rng.uniform(1, 3, n)


def generate(seed, field="float"):
    """The polynomial, and a `Block` with its structure."""
    rng = np.random.default_rng(seed)
    structure, grade = STRUCTURES[seed % 6], int(rng.integers(1, 8))
    sign, exact = -1 if structure == "skew-symmetric" else 1, field != "float"
    makers = [singular_block, singular_block, scalar_block, scalar_block, jordan_block]
    blocks = []
    for choice in rng.integers(5, size=rng.integers(1, 3 if exact else 5)):
        block = makers[choice](rng, grade)
        if structure == "none":
            block = block.T if rng.random() < 0.5 else block
        elif sign < 0 or makers[choice] is not scalar_block:
            block = doubled(block, sign)
        blocks.append(block)
    truth = direct_sum(blocks)
    _, m, n = truth.coefficients.shape
    complex_ = "hermitian" in structure or (not exact and rng.random() < 0.2)
    complex_ &= not field.startswith("GF")
    S = mixer(rng, m, exact, complex_)
    T = mixer(rng, n, exact, complex_) if structure == "none" else S.T
    hidden = S @ truth.coefficients @ (T.conj() if "hermitian" in structure else T)
    hidden = hidden * 1j if structure == "skew-hermitian" and complex_ else hidden
    P = pp.MatrixPolynomial(hidden, field="QQ(i)" if field == "QQ" and complex_ else field)
    infinite, right, left = (tuple(sorted(part)) for part in truth[2:])
    return P, truth._replace(infinite=tuple(filter(None, infinite)), right=right, left=left)


def integers_of(found):
    return found.infinite_multiplicities, found.right_minimal_indices, found.left_minimal_indices


def index_sum(found):
    finite = len(found.finite_eigenvalues)
    if found.elementary_divisors is not None:
        finite = sum((len(q) - 1) * k for q, k in found.elementary_divisors)
    return finite + sum(map(sum, integers_of(found)))


def relative_residual(P, N):
    def size(Q):
        return np.linalg.norm(np.array(Q.coefficients))

    return size(P @ N) / (size(P) * size(N) or 1)
