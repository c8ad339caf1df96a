"""From checked pairs to the result: exact symmetries, left eigenvectors, and any shortfall."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import scipy.linalg

from polypencil.accuracy.conjugates import conjugate_symmetric
from polypencil.accuracy.pairs import Pairs, close_groups, unfold
from polypencil.accuracy.scaled import ScaledPolynomial
from polypencil.linalg import EPS, Array, matmul, svd
from polypencil.sparse.search import Found, Request, Search


def has_symmetry(P: ScaledPolynomial, sign: int, *, conjugated: bool = False) -> bool:
    """Whether Pk^T (or Pk^*) is sign^k Pk to rounding, judged on a random vector."""
    x = np.random.default_rng(P.layout.rank).standard_normal((P.n, 1))
    for k, A in enumerate(P.operators):
        product, mirror = matmul(A, x), matmul(A.T, x) * sign**k
        gap = product - (mirror.conj() if conjugated else mirror)
        if P.layout.norms(gap)[0] > 1e-14 * P.layout.norms(product)[0]:
            return False
    return True


def restore_symmetries(found: Found, request: Request) -> None:
    """Put eigenvalues where theory says that they lie, unless the check then objects."""
    P, pairs = found.operator.P, found.pairs
    values = pairs.values
    if not pairs.mirrored and (P.is_real or has_symmetry(P, 1, conjugated=True)):
        values = _if_close(values, conjugate_symmetric(values))
    # Without damping, or with gyroscopic terms alone, the imaginary axis is a mirror.
    on_axis = _if_close(values, 1j * values.imag)
    if (on_axis != values).any() and (
        (P.is_real and not P.norms[1::2].any()) or has_symmetry(P, -1, conjugated=True)
    ):
        values = on_axis
    # If sigma is an eigenvalue, the shift has moved, and rounding scatters the copies of sigma.
    gaps = abs(values - request.sigma)
    near = np.flatnonzero(gaps < abs(found.operator.shift - request.sigma) / 2)
    X = pairs.right[:, near]
    slopes = P.layout.norms(P.evaluate(values[near], X).slopes) / P.layout.norms(X)
    values = values.copy()
    values[near[slopes * gaps[near] <= 16 * EPS * abs(values[near])]] = request.sigma
    moved = np.flatnonzero(values != pairs.values)
    errors = found.errors.copy()
    errors[moved] = P.evaluate(values[moved], pairs.right[:, moved]).errors
    fits = errors <= request.tol
    values, errors = np.where(fits, values, pairs.values), np.where(fits, errors, found.errors)
    found.errors = np.append(errors, errors[pairs.doubled & (values.imag == 0)])
    found.pairs = pairs.moved(values)


def add_left_vectors(found: Found, request: Request) -> float:
    """Find them with the same factors, and return their largest backward error."""
    P, pairs = found.operator.P, found.pairs
    transposed, error = P.transposed(), np.inf
    for pairs.left in _left_candidates(found, request):
        _make_dual(P, pairs)
        error = float(transposed.evaluate(pairs.values, pairs.duals).errors.max())
        if error <= max(request.tol, found.errors.max()):
            break
    return error


def _left_candidates(found: Found, request: Request) -> Iterator[Array]:
    """The cheapest first."""
    pairs = found.pairs
    if has_symmetry(found.operator.P, 1):
        yield pairs.right.copy()
    operator = found.operator.transposed()
    # Among eigenvalues that tie for the last place, a search for k may pick others.
    for k in (request.k, request.k + 4):
        search = Search(operator, replace(request, k=k, solves=0))
        search.arnoldi.begin()
        if (other := search.run(EPS).pairs).count:
            yield _matched(pairs, other, operator.shift)
        operator = operator.rescaled(found.distances.max())
        operator.refining = True


def _if_close(values: Array, targets: Array) -> Array:
    return np.where(abs(values - targets) <= 1e-8 * abs(values), targets, values)


def _matched(pairs: Pairs, other: Pairs, shift: complex) -> Array:
    """For each pair, a vector of `other` with the same eigenvalue."""
    from scipy.optimize import linear_sum_assignment  # slow to import, and seldom needed

    source, conjugate = other.unfolded()
    values = unfold(other.values, source, conjugate)
    gaps = abs(pairs.values[:, None] - values) / abs(pairs.values - shift)[:, None]
    choice = gaps.argmin(axis=1)
    rows, columns = linear_sum_assignment(np.minimum(gaps, 1e-4))
    distinct = gaps[rows, columns] < np.maximum(100 * gaps[rows, choice[rows]], 1e-12)
    choice[rows[distinct]] = columns[distinct]
    return unfold(other.right, source[choice], conjugate[choice])


def _make_dual(P: ScaledPolynomial, pairs: Pairs) -> None:
    """Choose left vectors of a multiple eigenvalue so that U^T P'(λ) X is diagonal."""
    for group in close_groups(pairs.values, 1e-12):
        U = pairs.duals[:, group]
        U = U / P.layout.norms(U)
        slopes = P.evaluate(pairs.values[group], pairs.right[:, group]).slopes
        G = P.layout.total(matmul(U.T, slopes))
        sizes = svd(G)[1]
        if sizes[-1] > 1e-3 * sizes[0]:
            pairs.duals[:, group] = matmul(U, scipy.linalg.inv(G / sizes[0]).T)
