"""Badly scaled, graded, state-space and stiff polynomials, judged by exact arithmetic over QQ.

Each is built from fractions. The solver gets them rounded to doubles, and must find the structure
of the fractions.
"""

import warnings
from fractions import Fraction
from typing import NamedTuple

import flint
import numpy as np
import scipy.linalg
import scipy.optimize

import polypencil as pp
from tests.support import prescribed

exactly = np.vectorize(Fraction, otypes=[object])


def integers(rng, *shape, density=1.0):
    values = rng.integers(1, 10, shape) * rng.choice([-1, 1], shape)
    return (values * (rng.random(shape) < density)).astype(object) * Fraction(1)


def powers(rng, decades, *shape):
    """Powers of ten, which rounding changes, up to so many decades from 1."""
    exponents = rng.integers(-decades, decades + 1, shape)
    return np.vectorize(lambda e: Fraction(10) ** int(e), otypes=[object])(exponents)


def decimals(rng, decades, *shape, density=1.0):
    digits = rng.integers(100, 1000, shape).astype(object) * Fraction(1, 700)
    return integers(rng, *shape, density=density) * digits * powers(rng, decades, *shape)


def in_other_units(rng, A, decades=10):
    terms, m, n = A.shape
    time = powers(rng, decades, 1)[0]
    A = A * powers(rng, decades, m, 1) * powers(rng, decades, n)
    return np.array([A[k] * time**k for k in range(terms)])


def product(A, B):
    C = np.zeros((len(A) + len(B) - 1, A.shape[1], B.shape[2]), object)
    for i, j in np.ndindex(len(A), len(B)):
        C[i + j] += A[i] @ B[j]
    return C


def scalar(rng):
    return decimals(rng, 18, rng.integers(3, 7), 1, 1, density=0.9)


def graded_coefficients(rng):
    terms, n = rng.integers(2, 5), rng.integers(2, 5)
    A = decimals(rng, 0, terms, n, n + rng.integers(2))
    if rng.random() < 0.5:
        A[-1] = integers(rng, n, 1) @ integers(rng, 1, A.shape[2])
    return A * powers(rng, 12, terms, 1, 1)


def graded_entries(rng):
    n = rng.integers(2, 6)
    return decimals(rng, 8, rng.integers(2, 4), n, n + rng.integers(-1, 2), density=0.6)


def triangular(rng):
    n = rng.integers(2, 7)
    A = np.triu(decimals(rng, 10, rng.integers(2, 4), n, n, density=0.7))
    return A[:, rng.permutation(n)][:, :, rng.permutation(n)]


def _springs(sizes):
    """The matrix of a chain whose first spring goes to the ground."""
    stretch = np.eye(len(sizes), dtype=int) - np.eye(len(sizes), k=-1, dtype=int)
    return stretch.T @ (sizes[:, None] * stretch)


def stiff_chain(rng):
    """Springs up to 1e10 apart, light and missing masses, and at times no support."""
    n = rng.integers(2, 7)
    springs = abs(decimals(rng, 0, n)) * np.where(rng.random(n) < 0.3, 10**10, 1)
    springs[0] *= int(rng.random() < 0.7)
    masses = abs(decimals(rng, 0, n, density=0.8)) / np.where(rng.random(n) < 0.3, 10**12, 1)
    dampers = abs(decimals(rng, 2, n, density=rng.choice([0, 0.4])))
    return np.array([_springs(springs), _springs(dampers), np.diag(masses)])


def penalty(rng):
    n = rng.integers(3, 7)
    K = _springs(abs(decimals(rng, 1, n)))
    M = np.diag(abs(decimals(rng, 1, n, density=0.8)))
    K[0, 0] += 10 ** int(rng.integers(15, 31))
    return np.array([K, (K / 1000 + M / 10) * int(rng.integers(2)), M])


def constrained(rng):
    """Lagrange multipliers, of which one may repeat another and so make P singular."""
    n = rng.integers(3, 6)
    G = integers(rng, 2, n, density=0.6)
    if rng.random() < 0.5:
        G = np.vstack([G, G[:1] * 3 - G[1:]])
    A = np.zeros((3, n + len(G), n + len(G)), object)
    A[0, :n, :n] = _springs(abs(decimals(rng, 2, n))) * 10**9
    A[2, :n, :n] = np.diag(abs(decimals(rng, 2, n)))
    A[0, n:, :n] = G
    A[0, :n, n:] = G.T
    return A


def _system(rng, inputs):
    """[A - λI, B] with rates over eight decades, and some states that no input reaches."""
    n = rng.integers(4, 13)
    A = decimals(rng, 2, n, n, density=0.3) + np.diag(decimals(rng, 4, n))
    B = decimals(rng, 3, n, inputs, density=0.5)
    reached = rng.integers(n // 2, n + 1)
    A[reached:, :reached] = B[reached:] = 0
    return np.array([np.hstack([A, B]), -np.eye(n, n + inputs, dtype=int)])


def state_space(rng):
    A = _system(rng, rng.integers(1, 3))
    return A[:, rng.permutation(A.shape[1])][:, :, rng.permutation(A.shape[2])]


def system_matrix(rng):
    """Rosenbrock's [[A - λI, B], [C, 0]], whose eigenvalues are the zeros of the system."""
    A = _system(rng, rng.integers(1, 3))
    _, n, columns = A.shape
    outputs = np.zeros((2, rng.integers(1, 3), columns), object)
    outputs[0, :, :n] = decimals(rng, 3, outputs.shape[1], n, density=0.4)
    return np.concatenate([A, outputs], axis=1)


def hidden_structure(rng):
    """Known blocks, mixed by integer matrices, in other units."""
    while True:
        P, _ = prescribed.generate(6 * int(rng.integers(10**6)) + rng.choice([0, 1, 4]), "QQ")
        if min(P.shape) > 0 and max(P.shape) * P.grade <= 30:
            return in_other_units(rng, np.array(P.coefficients))


def low_rank_product(rng):
    """A singular polynomial whose eigenvalues, eight decades apart, no zero pattern shows."""
    rank = rng.integers(1, 4)
    middle = np.array([np.diag(decimals(rng, 4, rank)), np.eye(rank, dtype=int)])
    left = integers(rng, rng.integers(1, 3), rank + rng.integers(2), rank)
    right = integers(rng, rng.integers(1, 3), rank, rank + rng.integers(1, 3))
    return in_other_units(rng, product(product(left, middle), right))


def block_triangular(rng):
    """A wide, a square and a tall block in different units of λ, strongly coupled."""
    shapes = [(2, 3), (2, 2), (2, 1)]
    blocks = [in_other_units(rng, decimals(rng, 1, 3, *shape, density=0.8), 5) for shape in shapes]
    A = np.array([scipy.linalg.block_diag(*layer) for layer in zip(*blocks)])
    A[:, :2, 3:] = decimals(rng, 8, 3, 2, 3, density=0.5)
    A[:, 2:4, 5:] = decimals(rng, 8, 3, 2, 1, density=0.5)
    return A


KINDS = [
    scalar,
    graded_coefficients,
    graded_entries,
    triangular,
    stiff_chain,
    penalty,
    constrained,
    state_space,
    system_matrix,
    hidden_structure,
    low_rank_product,
    block_triangular,
]


def generate(kind, seed):
    """Coefficients as fractions. Every other problem is put into random units."""
    rng = np.random.default_rng([KINDS.index(kind), seed])
    A = kind(rng)
    return exactly((in_other_units(rng, A) if seed % 2 else A).astype(object))


class Outcome(NamedTuple):
    right: bool
    warned: bool
    found: pp.Eigenstructure


def judge(A):
    """Solve the rounded problem, and compare with the exact one."""
    truth = pp.eigenstructure(pp.MatrixPolynomial(list(A), field="QQ"))
    with warnings.catch_warnings(record=True, action="always") as alarms:
        found = pp.eigenstructure(A.astype(float))
    right = (found.rank, prescribed.integers_of(found)) == (
        truth.rank,
        prescribed.integers_of(truth),
    )
    return Outcome(right and _values_agree(A, truth, found.finite_eigenvalues), bool(alarms), found)


def _roots(truth):
    """The eigenvalues to full precision, each with the size of its Jordan block."""
    roots = []
    for factor, size in truth.elementary_divisors:
        q = flint.fmpq_poly([flint.fmpq(*c.as_integer_ratio()) for c in factor])
        roots += [(complex(root), size) for root, _ in q.numer().complex_roots()] * size
    return roots


def _values_agree(A, truth, values):
    """Each within 1e-6, its k-th root in a Jordan block, or 1e4 times what rounding causes."""
    roots = _roots(truth)
    if not roots:
        return True
    exact = np.array([root for root, _ in roots])
    allowed = np.array([1e-6 ** (1 / max(k for y, k in roots if y == x)) for x in exact])
    if (_errors(exact, values) <= allowed).all():
        return True
    if A.shape[1:] != (truth.rank, truth.rank):
        return False
    errors = np.random.default_rng(0).integers(-999, 1000, A.shape).astype(object)
    rounded = A + A * errors * Fraction(1, 1000 * 2**53)
    moved = _roots(pp.eigenstructure(pp.MatrixPolynomial(list(rounded), field="QQ")))
    caused = _errors(exact, np.array([root for root, _ in moved]))
    allowed = np.maximum(allowed, np.minimum(1e4 * caused, 0.5))
    return (_errors(exact, values) <= allowed).all()


def _errors(exact, values):
    """The relative error of each exact value in the best matching. Zeros must be exact."""
    with np.errstate(all="ignore"):
        gaps = abs(exact[:, None] - values) / np.maximum(abs(exact[:, None]), 1e-300)
    gaps = np.minimum(np.nan_to_num(gaps, nan=1.0), 1)
    rows, columns = scipy.optimize.linear_sum_assignment(np.sqrt(gaps))
    errors = np.ones(len(exact))
    errors[rows] = gaps[rows, columns]
    return errors
