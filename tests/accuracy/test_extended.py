import mpmath
import numpy as np
import pytest
import scipy.sparse

import polypencil as pp
from polypencil.accuracy.extended import extended_residuals
from polypencil.accuracy.scaled import ScaledPolynomial

pytestmark = pytest.mark.usefixtures("quiet_arithmetic")


@pytest.mark.parametrize("real", [True, False])
@pytest.mark.parametrize("storage", [np.asarray, scipy.sparse.csr_array])
def test_residuals_of_eigenpairs_are_right_far_below_rounding(real, storage):
    coefficients = pp.gallery.random_polynomial(5, 3, structure="none", real=real).coefficients
    coefficients = [A * 1e3**k for k, A in enumerate(coefficients)]
    values, X = pp.polyeig(coefficients)
    P = ScaledPolynomial.of(pp.MatrixPolynomial(list(map(storage, coefficients))), balance=False)
    residuals = extended_residuals(P, values, X)
    divisors = np.exp(P.log_divisors(values, P.weights(values)))
    with mpmath.workdps(50):
        for value, x, residual, divisor in zip(values, X.T, residuals.T, divisors):
            terms = (mpmath.matrix(A) * mpmath.mpc(value) ** k for k, A in enumerate(coefficients))
            exact = sum(terms, mpmath.zeros(5)) * mpmath.matrix(x) / divisor
            np.testing.assert_allclose(residual, [complex(entry) for entry in exact], atol=1e-21)
