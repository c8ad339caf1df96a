import numpy as np
import pytest

import polypencil as pp
from polypencil.accuracy.newton import newton_steps
from polypencil.accuracy.pairs import Pairs, close_groups
from polypencil.accuracy.refinement import Refinement
from polypencil.accuracy.tropical import tropical_roots
from polypencil.dense.methods import standard
from polypencil.dense.problem import Problem
from tests.support import hard

pytestmark = pytest.mark.usefixtures("quiet_arithmetic")


@pytest.mark.parametrize(
    "family", [hard.spread_norms, hard.massless_unknowns, hard.rigid_body_modes, hard.long_chain]
)
@pytest.mark.parametrize("seed", range(5))
def test_newton_alone_repairs_rough_simple_eigenpairs(family, seed):
    rng = np.random.default_rng(seed)
    problem = Problem(pp.MatrixPolynomial(family(rng).coefficients))
    exact = next(standard.propose(problem))
    values = exact.values * (1 + 1e-9 * rng.standard_normal(len(exact.values)))
    right = exact.right * (1 + 1e-9 * rng.standard_normal(exact.right.shape))
    state = Refinement(problem.P, Pairs(values, right, exact.left, exact.is_folded))
    assert state.errors.max() > 1e-12
    newton_steps(state, problem.powers, np.arange(len(values)))
    gaps = abs(values[:, None] - values) / abs(values)
    simple = (gaps < 1e-6).sum(axis=0) == 1
    assert state.backward_errors[simple].max() < 1e-15
    assert state.is_done[simple].all()


def test_close_groups():
    values = np.array([1, 1j, 1 + 1e-9, -1, 0, np.inf, np.inf, 1e200j, 1e200j + 1e190])
    assert sorted(sorted(group) for group in close_groups(values, 1e-6)) == [[0, 2], [7, 8]]


def test_tropical_roots():
    assert tropical_roots(np.array([0, 30, -np.inf, 0, -60])) == [-30, 15, 60]
    assert tropical_roots(np.array([0, -5, 2])) == [-1]
