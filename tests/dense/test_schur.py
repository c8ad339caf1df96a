import numpy as np
import pytest

from polypencil.dense.schur import eigensystem


def matrices():
    rng = np.random.default_rng(0)
    A = rng.standard_normal((310, 310))
    yield A
    yield A + A.T
    yield A + 1j * rng.standard_normal(A.shape)
    yield np.eye(310) + np.eye(310, k=1)


@pytest.mark.parametrize(
    "A", list(matrices()), ids=["real", "real spectrum", "complex", "Jordan block"]
)
def test_blocked_eigenvectors(A):
    with np.errstate(all="ignore"):
        values, Z, W = eigensystem(A.copy(), balance=True)
    assert len(values) + np.isrealobj(A) * np.count_nonzero(values.imag) == len(A)
    for B, V in ((A, Z), (A.T, W)):
        errors = np.linalg.norm(B @ V - V * values, axis=0) / np.linalg.norm(V, axis=0)
        assert errors.max() < 1e-13 * np.linalg.norm(A, 2)


@pytest.mark.usefixtures("quiet_arithmetic")
def test_double_nonreal_eigenvalues_have_small_residuals():
    rng = np.random.default_rng(0)
    S = rng.standard_normal((60, 60))
    A = S @ np.kron(np.eye(2), rng.standard_normal((30, 30))) @ np.linalg.inv(S)
    values, Z, W = eigensystem(A.copy(), balance=False)
    for B, X in ((A, Z), (A.T, W)):
        residuals = np.linalg.norm(B @ X - X * values, axis=0) / np.linalg.norm(X, axis=0)
        assert residuals.max() < 1e-14 * np.linalg.norm(A, 2)
