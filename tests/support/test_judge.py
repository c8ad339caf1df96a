"""The generator, the truth and the judge must be right before they can tell on a solver."""

import warnings
from fractions import Fraction
from types import SimpleNamespace

import mpmath
import numpy as np
import pytest
import scipy.linalg

from polypencil import AccuracyWarning, SingularError
from tests.support.hostile import KINDS, problem, springs
from tests.support.judge import compare, judge
from tests.support.models import models, relative_errors
from tests.support.shared import needs_shared
from tests.support.truth import truth

# Its eigenvalues are 0, 1, 2, 3, 4 and inf.
DIAGONAL = [np.diag(entries) for entries in ([0.0, 2, 12], [-1.0, -3, -7], [0.0, 1, 1])]


def scalar(*coefficients):
    return [np.array([[c]]) for c in coefficients]


def verdict_on(values, P=DIAGONAL, bounds=None):
    result = SimpleNamespace(eigenvalues=np.array(values, dtype=complex), error_bounds=bounds)
    return judge(lambda _: result, P, truth(P))


@pytest.mark.parametrize("index", range(len(KINDS)), ids=list(KINDS))
def test_each_kind_is_seeded_and_its_truth_passes(index):
    _, P = problem(index)
    assert np.array_equal(P, problem(index)[1])
    true = truth(P)
    assert len(true.eigenvalues) == len(P[0]) * (len(P) - 1)
    assert not compare(true, true.eigenvalues[::-1]).wrong.any()


@pytest.mark.parametrize("imaginary", [0, 1j])
def test_truth_agrees_with_mpmath_beyond_double_precision(imaginary):
    real_parts, imaginary_parts = np.random.default_rng(0).standard_normal((2, 2, 5, 5))
    A, B = real_parts + imaginary * imaginary_parts
    true = truth([A, -B])
    with mpmath.workdps(50):
        quotient = mpmath.matrix(B.tolist()) ** -1 * mpmath.matrix(A.tolist())
        found = [mpmath.mpc(x) + mpmath.mpc(t) for x, t in zip(true.eigenvalues, true.tails)]
        for value in mpmath.eig(quotient, right=False):
            assert min(abs(value - x) for x in found) < 1e-25 * abs(value)


def test_truth_counts_multiple_zero_and_infinite_eigenvalues():
    # λ² (λ - i)² (λ - 3), of grade 6
    true = truth(scalar(0, 0, 3, -1 + 6j, -3 - 2j, 1, 0))
    assert true.eigenvalues == pytest.approx([0, 0, 1j, 1j, 3, np.inf], abs=1e-25)
    assert (true.zeros, true.infinities) == (2, 1)


def test_rounding_moves_a_double_root_by_its_square_root():
    assert np.all(truth(scalar(2.0, -3, 1)).movement < 2e-15)
    assert np.all(abs(np.log10(truth(scalar(1.0, -2, 1)).movement) + 8) < 1)
    assert not verdict_on([1 - 1e-5, 1 + 1e-5], scalar(1.0, -2, 1)).wrong
    assert verdict_on([1 - 1e-2, 1 + 1e-2], scalar(1.0, -2, 1)).wrong


def test_right_eigenvalues_pass_in_any_order():
    assert not verdict_on([4, np.inf, 1 + 1e-7, 0, 3, 2]).wrong


@pytest.mark.parametrize(
    "values",
    [
        pytest.param([0, 1, 2, 3, np.inf], id="dropped"),
        pytest.param([0, 1, 2, 3, 3, np.inf], id="doubled"),
        pytest.param([0, 1, 2, 3, 4 + 1e-5, np.inf], id="shifted"),
        pytest.param([0, 0, 2, 3, 4, np.inf], id="taken for 0"),
        pytest.param([0, 1, 2, 3, np.inf, np.inf], id="taken for inf"),
        pytest.param([0, 1, 2, 3, np.nan, np.inf], id="not a number"),
        pytest.param([1e-20, 1, 2, 3, 4, np.inf], id="0 of the pattern missed"),
        pytest.param([0, 1, 2, 3, 4, 1e20], id="inf of the pattern missed"),
    ],
)
def test_a_wrong_eigenvalue_is_caught(values):
    assert verdict_on(values).silently_wrong


def test_a_stiff_link_does_not_excuse_a_lost_mode():
    P = [springs([1e9, 1]), np.zeros((3, 3)), np.eye(3)]
    true = truth(P)
    fast = true.eigenvalues[4:]
    assert not verdict_on([0, 0, 1.224745j, -1.224745j, *fast], P).wrong
    assert verdict_on([0, 0, 0, 0, *fast], P).wrong
    noisy = verdict_on([1e-4, -1e-4, *true.eigenvalues[2:]], P)
    assert not noisy.wrong
    assert noisy.comparison.inexact.sum() == 2


def test_noise_may_go_to_its_own_end_only():
    """Rounding has moved one eigenvalue off 0 and one off infinity."""
    K = scipy.linalg.block_diag(springs([0.1, 0.2]), np.eye(3))
    M = scipy.linalg.block_diag(np.eye(3), springs([0.1, 0.2]))
    true = truth([K, -M])
    assert (true.zeros, true.infinities) == (0, 0)
    small, *middle, large = true.eigenvalues
    assert not compare(true, [0, *middle, np.inf]).wrong.any()
    for ends in ([small, 0], [np.inf, large], [small, middle[0]], [middle[0], large]):
        assert compare(true, [*ends, *middle]).wrong.sum() == 1


def test_a_slow_decay_within_reach_of_an_end_may_go_there():
    K, M = springs([1.0, 2]), np.eye(3)
    for damping, wrong in ((1e-7, 0), (1e-4, 1)):
        P = [K, damping * M, M]
        true = truth(P)
        assert compare(true, [0, 0, *true.eigenvalues[2:]]).wrong.sum() == wrong
        true = truth(P[::-1])
        assert compare(true, [*true.eigenvalues[:-2], np.inf, np.inf]).wrong.sum() == wrong


def test_bounds_are_judged_against_the_unrounded_value():
    error = float(abs(Fraction(1 / 3) - Fraction(1, 3)))
    for factor, broken in ((1.01, False), (0.99, True), (np.nan, True)):
        verdict = verdict_on([1 / 3], scalar(-1.0, 3), np.array([factor * error]))
        assert verdict.comparison.broken_bounds.tolist() == [broken]


def test_a_zero_has_a_bound_to_keep_and_an_infinity_has_none():
    P = [springs([0.1, 0.2]), np.diag([1.0, 1, 0])]
    values = [0, truth(P).eigenvalues[1], np.inf]
    comparison = verdict_on(values, P, np.array([0, 1e-15, 0])).comparison
    assert comparison.broken_bounds.tolist() == [True, False, False]
    assert comparison.judged_bounds == 2


@pytest.mark.parametrize("category", [AccuracyWarning, RuntimeWarning])
def test_only_an_accuracy_warning_excuses(category):
    def solve(_):
        warnings.warn("in doubt", category, stacklevel=1)
        return np.ones(6)

    verdict = judge(solve, DIAGONAL, truth(DIAGONAL))
    assert verdict.wrong
    assert verdict.silently_wrong == (category is RuntimeWarning)


def test_only_a_singular_problem_may_be_refused():
    def refuse(_):
        raise SingularError("singular")

    singular = [np.ones((2, 2)), 1j * np.ones((2, 2))]
    assert judge(refuse, DIAGONAL, truth(DIAGONAL)).refused
    assert not judge(refuse, singular, truth(singular)).refused
    assert verdict_on([1j, 0], singular).silently_wrong


def test_each_known_eigenvalue_needs_a_computed_one_of_its_own():
    errors = relative_errors(np.array([1, 1, 2]), np.array([2, np.inf, 1]), 1e-6)
    assert sorted(errors) == [0, 0, np.inf]


@needs_shared
@pytest.mark.parametrize("model", [model for model in models() if model.n <= 12], ids=str)
def test_truth_has_the_known_eigenvalues_of_the_small_models(model):
    values = truth(model.coefficients()).eigenvalues
    assert model.faults(values) == []
    values[np.isfinite(values)] *= 1 + 3 * model.tolerance
    assert model.faults(values) != []
