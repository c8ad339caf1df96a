"""The check must turn down lists that are wrong, however small their residuals are."""

import numpy as np
import pytest

import polypencil as pp
from polypencil.accuracy.bounds import overlapping_discs
from polypencil.accuracy.pairs import Pairs
from polypencil.accuracy.witness import Ends, determinant_agrees
from polypencil.dense import repair
from polypencil.dense.attempt import checked, refine_and_check, start_refinement
from polypencil.dense.methods import standard
from polypencil.dense.problem import Problem
from tests.support.checks import distance

pytestmark = pytest.mark.usefixtures("quiet_arithmetic")


@pytest.fixture
def problem():
    return Problem(pp.gallery.random_polynomial(8, 3, structure="none", real=False))


def test_a_right_proposal_passes(problem):
    attempt = refine_and_check(problem, "test", next(standard.propose(problem)), 1e-14)
    assert attempt.failure is None


def test_a_pair_that_stands_in_for_another_fails_and_is_repaired(problem):
    pairs = next(standard.propose(problem))
    attempt = refine_and_check(problem, "test", pairs.take(np.array([1, *range(1, 24)])), 1e-14)
    assert attempt.largest_error < 1e-15
    assert np.flatnonzero(attempt.verdict.doubtful).tolist() == [0, 1]
    proposal = repair.repaired(attempt, 1000, from_scratch=True)
    mended = refine_and_check(problem, "test", proposal, 1e-14)
    assert mended.failure is None
    assert distance(mended.pairs.values, pairs.values) < 1e-12


def test_a_vector_that_ignores_its_neighbour_fails():
    """Its residual lies where x and y vanish, and is tiny beside the penalty."""
    K = np.array([[1e30, -1, 0], [-1, 2, -1], [0, -1, 3]])
    problem = Problem(pp.MatrixPolynomial([K, -np.eye(3)]))
    state = start_refinement(problem, Pairs(np.array([1e30, 2, 3]), np.eye(3), None, True))
    attempt = checked(problem, "test", state, state.is_done, 1e-14)
    assert attempt.verdict.doubtful[1:].all()


def test_the_determinant_sees_one_moved_root_and_one_false_zero():
    roots = np.array([1e-20, 1, 1e9])
    points = Problem(pp.MatrixPolynomial(list(np.poly(roots)[::-1]))).points
    assert determinant_agrees(points, roots, 1e-15 * roots, Ends(), 20)
    assert not determinant_agrees(points, roots * [1, 1 + 1e-6, 1], 1e-15 * roots, Ends(), 20)
    assert not determinant_agrees(points, roots[1:], 1e-15 * roots[1:], Ends(zeros=1), 20)


def test_a_huge_disc_overlaps_its_neighbours_without_joining_them():
    values = np.array([1, 1 + 1e-12, 2, 50, 1e3j])
    overlaps, clusters = overlapping_discs(values, np.array([1e-12, 1e-12, 1e-12, 100, 1]))
    assert overlaps.tolist() == [True, True, True, True, False]
    assert [sorted(cluster) for cluster in clusters] == [[0, 1]]
