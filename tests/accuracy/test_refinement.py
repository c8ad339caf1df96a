import numpy as np
import pytest

import polypencil as pp
from polypencil.accuracy.newton import Newton
from polypencil.accuracy.pairs import close_groups
from polypencil.accuracy.tropical import tropical_roots
from polypencil.dense.attempt import refine_and_check
from polypencil.dense.methods import standard
from polypencil.dense.problem import Problem
from tests.support import hard

pytestmark = pytest.mark.usefixtures("quiet_arithmetic")


def proposal(coefficients):
    problem = Problem(pp.MatrixPolynomial(coefficients), balance=True)
    return problem, next(standard.propose(problem))


@pytest.mark.parametrize(
    "family", [hard.spread_norms, hard.massless_unknowns, hard.rigid_body_modes, hard.long_chain]
)
@pytest.mark.parametrize("seed", range(5))
def test_newton_alone_repairs_rough_simple_eigenpairs(family, seed):
    rng = np.random.default_rng(seed)
    problem, pairs = proposal(family(rng).coefficients)
    pairs.values *= 1 + 1e-9 * rng.standard_normal(len(pairs.values))
    pairs.right *= 1 + 1e-9 * rng.standard_normal(pairs.right.shape)
    state = Newton(problem.P, pairs, problem.chains)
    assert state.worst.max() > 1e-12
    state.run()
    gaps = abs(pairs.values[:, None] - pairs.values) / abs(pairs.values)
    simple = (gaps < 1e-6).sum(axis=0) == 1
    assert state.worst[simple].max() < 1e-15


def test_a_pair_that_stands_in_for_another_fails_the_check():
    problem, pairs = proposal(pp.gallery.random_polynomial(8, 3, structure="none", real=False))
    assert refine_and_check(problem, "test", pairs, 1e-14).passed
    twins = pairs.take(np.array([1, *range(1, 24)]))
    attempt = refine_and_check(problem, "test", twins, 1e-14)
    assert attempt.error < 1e-15 and not attempt.complete


def test_clusters():
    values = np.array([1, 1j, 1 + 1e-9, -1, 0, np.inf, np.inf, 1e200j, 1e200j + 1e190])
    assert sorted(sorted(group) for group in close_groups(values, 1e-6)) == [[0, 2], [7, 8]]


def test_tropical_roots():
    assert tropical_roots(np.array([0, 30, -np.inf, 0, -60])) == [-30, 15, 60]
    assert tropical_roots(np.array([0, -5, 2])) == [-1]
