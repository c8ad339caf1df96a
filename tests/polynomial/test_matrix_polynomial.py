import warnings

import numpy as np
import pytest
import scipy.sparse

import polypencil as pp
from polypencil.polynomial.moebius import Moebius
from tests.support.checks import arrays

A, B = np.array([[1, 2], [3, 4]]), np.array([[0, 5], [6, 7]])


def as_np_matrix(X):
    with warnings.catch_warnings(action="ignore"):
        return np.matrix(X)


@pytest.mark.parametrize(
    "convert",
    [
        np.asarray,
        np.ndarray.tolist,
        np.float32,
        np.uint8,
        np.complex64,
        np.asfortranarray,
        as_np_matrix,
        scipy.sparse.csc_matrix,
        scipy.sparse.coo_array,
        scipy.sparse.lil_array,
    ],
)
def test_every_kind_of_matrix(convert):
    P = pp.MatrixPolynomial([convert(A), 0, convert(B)])
    assert (P.shape, P.degree, P.grade) == ((2, 2), 2, 2)
    np.testing.assert_array_equal(arrays([P(3)])[0], A + 9 * B)


def test_three_dimensional_array_and_scalars():
    np.testing.assert_array_equal(pp.MatrixPolynomial(np.array([A, B]))(1j), A + 1j * B)
    assert pp.MatrixPolynomial([1, 2, 3])(2).tolist() == [[17]]
    assert pp.MatrixPolynomial(np.array([1, 2, 3])).grade == 2
    assert pp.MatrixPolynomial(A).grade == pp.MatrixPolynomial(A.tolist()).grade == 0


def test_grade_and_reversal():
    P = pp.MatrixPolynomial([A, B, 0])
    assert (P.degree, P.grade) == (1, 2)
    assert pp.MatrixPolynomial(P, grade=1).grade == 1
    np.testing.assert_array_equal(P.reversal()(2), 4 * A + 2 * B)
    np.testing.assert_array_equal(P.reversal(3)(2), 8 * A + 4 * B)
    assert pp.MatrixPolynomial([0 * A]).degree == -1
    with pytest.raises(ValueError, match="below the degree"):
        P.reversal(0)


def test_data_is_copied_and_read_only():
    given = A.astype(float)
    P = pp.MatrixPolynomial([given, given])
    given[0, 0] = 99
    assert P.coefficients[0][0, 0] == 1
    with pytest.raises(ValueError, match="read-only"):
        P.coefficients[0][0, 0] = 2


@pytest.mark.parametrize(
    "structure", ["symmetric", "skew-symmetric", "hermitian", "skew-hermitian"]
)
@pytest.mark.parametrize("storage", [np.asarray, scipy.sparse.csr_array])
def test_structure_survives_rounding_but_not_more(structure, storage):
    exact = pp.gallery.random_polynomial(70, 2, structure=structure).coefficients
    noise = np.random.default_rng(0).standard_normal((70, 70))
    for size, expected in ((0, structure), (1e-15, structure), (1e-11, "none")):
        assert pp.MatrixPolynomial([storage(X + size * noise) for X in exact]).structure == expected


def test_asymmetry_in_tiny_units_is_not_rounding():
    D = np.diag([1, 1e-40])
    assert pp.MatrixPolynomial([D @ A @ D, D @ D]).structure == "none"


def test_single_precision_has_its_own_rounding_level():
    X = np.float32([[1, 2], [np.nextafter(np.float32(2), 3), 1]])
    assert pp.MatrixPolynomial([X, X]).structure == "symmetric"
    assert pp.MatrixPolynomial([np.float64(X), X]).structure == "none"


def test_moebius_map():
    P = pp.MatrixPolynomial([A, B, A @ B])
    np.testing.assert_allclose(Moebius(1, 2, 3, 4).transform(P)(5), 19**2 * P(7 / 19))


@pytest.mark.parametrize(
    ("coefficients", "message"),
    [
        ([A, [[1, np.nan], [0, 1]]], r"P1 has NaN at \[0, 1\]"),
        ([scipy.sparse.csr_array([[0, 0], [-np.inf, 1]]), A], r"P0 has inf at \[1, 0\]"),
        ([A, np.eye(3)], r"P1 has shape \(3, 3\) but P0 has shape \(2, 2\)"),
        ([A, [[1, 2], [3]]], "P1 is ragged"),
        ([A, [["1", "2"], ["3", "4"]]], "P1 holds strings"),
        ([A, "B"], "P1 holds strings"),
        ("model.mat", "not the text"),
        ([A, None], "P1: None is not"),
        ([A, 2], "P1 is the scalar 2"),
        ([A, np.ones(2)], "two-dimensional"),
        ([A, np.ma.masked_equal(A, 1)], "masked"),
        ({0: A}, "in order"),
        ([], "no coefficients"),
    ],
)
def test_bad_input(coefficients, message):
    with pytest.raises(pp.InputError, match=message):
        pp.MatrixPolynomial(coefficients)
