"""Families of hard regular problems. Each maps a random generator to a `Case`."""

from typing import NamedTuple

import numpy as np
import scipy.linalg


class Case(NamedTuple):
    coefficients: list
    eigenvalues: np.ndarray | None = None
    """The truth, where a closed form gives it."""
    zeros: int | None = None
    infinite: int | None = None


def orthogonal(rng, n):
    return np.linalg.qr(rng.standard_normal((n, n)))[0]


def definite(rng, n, condition=10.0, rank=None):
    Q = orthogonal(rng, n)[:, :rank]
    A = (Q * np.geomspace(1, 1 / condition, Q.shape[1])) @ Q.T
    return (A + A.T) / 2


def random_coefficients(rng, n, d):
    A = rng.standard_normal((d + 1, n, n))
    if rng.random() < 0.3:
        A = A + 1j * rng.standard_normal(A.shape)
    return list(A + A.transpose(0, 2, 1) if rng.random() < 0.4 else A)


def hidden(rng, scalar_polynomials, congruence=False):
    """S diag(p_1, p_2, ...) T for moderately conditioned S and T."""
    n, d = len(scalar_polynomials), max(map(len, scalar_polynomials)) - 1
    table = np.array([np.pad(p, (0, d + 1 - len(p))) for p in scalar_polynomials])
    S, T = (orthogonal(rng, n) * rng.uniform(1, 4, n) @ orthogonal(rng, n) for _ in range(2))
    return [S * column @ (S.T if congruence else T) for column in table.T]


def spread_norms(rng):
    n, d = rng.integers(1, 13), rng.integers(2, 8)
    width = rng.choice([4, 10, 30, 100])
    coefficients = random_coefficients(rng, n, d)
    return Case([A * 10 ** rng.uniform(-width, width) for A in coefficients], None, 0, 0)


def heavy_damping(rng):
    n = rng.integers(2, 30)
    rank = rng.choice([1, n // 2, n])
    C = definite(rng, n, 10 ** rng.uniform(0, 4), rank) * 10 ** rng.uniform(2, 14)
    return Case([definite(rng, n, 100), C, definite(rng, n)], None, 0, 0)


def high_degree(rng):
    n, d = rng.integers(1, 7), rng.integers(15, 45)
    width = rng.choice([0, 2, 8])
    coefficients = random_coefficients(rng, n, d)
    return Case([A * 10 ** rng.uniform(-width, width) for A in coefficients], None, 0, 0)


def extreme_entries(rng):
    n, d = rng.integers(1, 9), rng.integers(1, 5)
    first, last = rng.choice([-305, -290, -150, 0, 150, 290, 306], 2)
    last = np.clip(last, first - 280 * d, first + 280 * d)
    sizes = 10.0 ** np.linspace(first, last, d + 1)
    return Case([A * size for A, size in zip(random_coefficients(rng, n, d), sizes)], None, 0, 0)


def multiple_eigenvalues(rng):
    n, d = rng.integers(2, 25), rng.integers(1, 5)
    pool = [rng.standard_normal(d + 1) for _ in range(rng.integers(1, 4))]
    chosen = [pool[i] for i in rng.integers(len(pool), size=n)]
    roots = np.concatenate([np.roots(p[::-1]) for p in chosen])
    return Case(hidden(rng, chosen, rng.random() < 0.5), roots, 0, 0)


def defective_eigenvalues(rng):
    n, d = rng.integers(1, 12), rng.integers(2, 6)
    roots = rng.choice([-2.0, -1.0, 0.5, 3.0], (n, d))
    return Case(hidden(rng, [np.poly(r)[::-1] for r in roots], rng.random() < 0.5), None, 0, 0)


def rigid_body_modes(rng):
    n = rng.integers(4, 40)
    free = rng.integers(1, 4)
    K, M = definite(rng, n, 10 ** rng.uniform(1, 6), n - free), definite(rng, n)
    C, zeros = [(0 * K, 2 * free), (0.01 * K, 2 * free), (definite(rng, n) / 50, free)][
        rng.integers(3)
    ]
    unit = 10 ** rng.uniform(-3, 5)
    return Case([K * unit**2, C * unit, M], None, zeros, 0)


def massless_unknowns(rng):
    n = rng.integers(4, 40)
    massless = rng.integers(1, n)
    K, M = definite(rng, n, 1e3), definite(rng, n, 100, n - massless)
    if rng.random() < 0.5:
        M = np.diag(rng.permutation(np.arange(n) >= massless) * rng.uniform(1, 5, n))
    C, infinite = [(0 * M, 2 * massless), (0.1 * M, 2 * massless), (0.02 * K, massless)][
        rng.integers(3)
    ]
    unit = 10 ** rng.uniform(-3, 5)
    return Case([K * unit**2, C * unit, M], None, 0, infinite)


def chains_at_both_ends(rng):
    n, d = rng.integers(2, 12), rng.integers(2, 7)
    lows = rng.integers(0, d + 1, n)
    highs = rng.integers(lows, d + 1)
    scalars = [
        np.pad(rng.uniform(1, 2, high - low + 1) * rng.choice([-1, 1]), (low, d - high))
        for low, high in zip(lows, highs)
    ]
    return Case(hidden(rng, scalars, rng.random() < 0.5), None, lows.sum(), (d - highs).sum())


def long_chain(rng):
    """A pencil with one long Jordan chain at infinity or at zero, beside simple eigenvalues."""
    length, rest = rng.integers(2, 9), rng.integers(1, 8)
    roots = rng.uniform(0.5, 2, rest)
    A = scipy.linalg.block_diag(np.eye(length), -np.diag(roots))
    B = scipy.linalg.block_diag(np.eye(length, k=1), np.eye(rest))
    S, T = orthogonal(rng, length + rest), orthogonal(rng, length + rest)
    if rng.random() < 0.5:
        return Case([S @ A @ T, S @ B @ T], np.append(roots, [np.inf] * length), 0, length)
    return Case([S @ B @ T, S @ A @ T], np.append(1 / roots, [0] * length), length, 0)


def spread_and_singular_ends(rng):
    n, d = rng.integers(3, 10), rng.integers(2, 5)
    coefficients = random_coefficients(rng, n, d)
    for end in (0, -1):
        coefficients[end] = rng.standard_normal((n, n - 1)) @ rng.standard_normal((n - 1, n))
    return Case([A * 10 ** rng.uniform(-4, 4) for A in coefficients])


def ill_conditioned_ends(rng):
    n = rng.integers(3, 30)
    K, M = (definite(rng, n, 10 ** rng.uniform(4, 13)) for _ in range(2))
    return Case([K, definite(rng, n) * 10 ** rng.uniform(-6, 1), M], None, 0, 0)


def mixed_units(rng):
    """D P D, with the eigenvalues of P by QZ for the truth."""
    n, d = rng.integers(2, 20), rng.integers(1, 5)
    coefficients = random_coefficients(rng, n, d)
    if rng.random() < 0.5:
        band = abs(np.subtract.outer(range(n), range(n))) <= 1
        coefficients = [A * band for A in coefficients]
    D = 10 ** (rng.uniform(-1, 1, n) * rng.choice([3, 8, 30, 100]))
    truth = scipy.linalg.eigvals(*companion(coefficients))
    return Case([D[:, None] * A * D for A in coefficients], truth, 0, 0)


def companion(coefficients):
    """A and B of the first companion pencil A - λB, as users build it."""
    n, d = len(coefficients[0]), len(coefficients) - 1
    dtype = np.result_type(*coefficients)
    A, B = np.eye(n * d, k=-n, dtype=dtype), np.eye(n * d, dtype=dtype)
    A[:n], B[:n, :n] = -np.hstack(coefficients[-2::-1]), coefficients[-1]
    return A, B


FAMILIES = [
    spread_norms,
    heavy_damping,
    high_degree,
    extreme_entries,
    multiple_eigenvalues,
    defective_eigenvalues,
    rigid_body_modes,
    massless_unknowns,
    chains_at_both_ends,
    long_chain,
    spread_and_singular_ends,
    ill_conditioned_ends,
    mixed_units,
]
