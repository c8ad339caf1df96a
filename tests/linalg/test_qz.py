import numpy as np
import pytest
import scipy.linalg

import polypencil as pp
from polypencil.linalg.qz import pencil_eigensystem, pencil_eigenvalues
from tests.support.checks import distance


def cyclic(n, factor):
    """L0 and L1 of a cyclic shift, and its eigenvalues: the factor times the roots of unity."""
    roots = np.exp(2j * np.pi * np.arange(n) / n)
    return factor * np.roll(np.eye(n), 1, 0), -np.eye(n), factor * roots


def assert_eigensystem(L0, L1, expected):
    values, Z, W = pencil_eigensystem(L0, L1)
    for residual, V in ((L0 @ Z + L1 @ Z * values, Z), (L0.T @ W + L1.T @ W * values, W)):
        assert (np.linalg.norm(residual, axis=0) < 1e-12 * np.linalg.norm(V, axis=0)).all()
    if np.isrealobj(L0):
        values = np.concatenate([values, values[values.imag != 0].conj()])
    for found in (values, pencil_eigenvalues(L0, L1)):
        assert len(found) == len(expected)
        assert distance(found, expected) < 1e-12


@pytest.mark.parametrize("n", [210, 256])
@pytest.mark.parametrize("factor", [1.0, np.exp(0.3j)])
def test_cyclic_pencils(n, factor):
    """LAPACK's ggev3 stalls on these, and on the complex ones corrupts the heap."""
    assert_eigensystem(*cyclic(n, factor))


def test_the_eigenstructure_of_a_cyclic_pencil():
    L0, L1, expected = cyclic(210, np.exp(0.3j))
    assert distance(pp.eigenstructure([L0, L1]).finite_eigenvalues, expected) < 1e-12


@pytest.mark.parametrize("factor", [1.0, 1j])
def test_the_border_of_zeros_is_not_mixed_up_with_isolated_eigenvalues(factor):
    rng = np.random.default_rng(0)
    diagonal = factor * np.arange(1.0, 257)
    L0 = np.diag(diagonal) + np.triu(rng.standard_normal((256, 256)), 1) / 8
    rows, columns = rng.permutation(256), rng.permutation(256)
    assert_eigensystem(L0[rows][:, columns], -np.eye(256)[rows][:, columns], diagonal)

    L1 = -np.diag([1.0] * 255 + [0])
    np.testing.assert_array_equal(
        np.sort(abs(pencil_eigenvalues(L0, L1))), [*range(1, 256), np.inf]
    )


def fail_first(monkeypatch, failures):
    """Make `ggev` report no convergence so many times."""
    ggev = scipy.linalg.get_lapack_funcs("ggev", dtype=float)
    infos = iter([1] * failures)

    def failing(*arguments, **options):
        *outputs, info = ggev(*arguments, **options)
        return *outputs, next(infos, info)

    monkeypatch.setattr(scipy.linalg, "get_lapack_funcs", lambda *_: failing)


def test_a_failed_iteration_is_tried_in_another_order(monkeypatch):
    fail_first(monkeypatch, 2)
    assert_eigensystem(*cyclic(7, 1.0))


def test_an_iteration_that_always_fails_is_an_error(monkeypatch):
    fail_first(monkeypatch, 99)
    with pytest.raises(pp.ConvergenceError, match="did not converge"):
        pencil_eigenvalues(np.eye(3), np.eye(3))


@pytest.mark.parametrize("entry", [np.inf, np.nan])
def test_a_pencil_that_has_overflowed_is_given_up(entry):
    with pytest.raises(pp.ConvergenceError, match="overflowed"):
        pencil_eigensystem(np.full((3, 3), entry), np.eye(3))
