import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from polypencil.accuracy.chains import chains_at_zero
from tests.support import hard


def lengths(coefficients):
    with np.errstate(all="ignore"):
        return chains_at_zero([np.array(A, float) for A in coefficients]).lengths.tolist()


def chain_stiffness(springs):
    differences = np.diff(np.eye(len(springs) + 1), axis=0)
    return differences.T * springs @ differences


@given(seed=st.integers(0, 2**32))
def test_hidden_chains_have_their_lengths_in_any_units(seed):
    rng = np.random.default_rng(seed)
    powers = rng.integers(0, 5, rng.integers(2, 9))
    P = hard.hidden(rng, [np.pad(rng.uniform(1, 2, 5 - k), (k, 0)) for k in powers])
    rows, columns = 10 ** rng.uniform(-20, 20, (2, len(powers)))
    assert lengths([rows[:, None] * A * columns for A in P]) == sorted(powers[powers > 0])


def test_a_stiff_link_does_not_make_a_soft_mode_rigid():
    K = chain_stiffness([1e11, 1])
    assert lengths([K, 0 * K, np.eye(3)]) == [2]
    assert lengths([K, 0.3 * K, np.eye(3)]) == [2]
    assert lengths([K, 0.3 * K + 1e-2 * np.eye(3), np.eye(3)]) == [1]
    assert lengths([K + np.diag([0, 0, 1e-2]), 0 * K, np.eye(3)]) == []


@pytest.mark.usefixtures("quiet_arithmetic")
def test_the_radius_is_zero_only_where_the_pattern_decides():
    assert chains_at_zero([np.diag([0.0, 1]), np.ones((2, 2))]).radius == 0
    assert 1e-16 < chains_at_zero([chain_stiffness([1.0]), np.eye(2)]).radius < 1e-14


@pytest.mark.usefixtures("quiet_arithmetic")
def test_the_chains_of_a_singular_polynomial_never_end():
    assert chains_at_zero([np.ones((2, 2)), np.ones((2, 2))]) is None
