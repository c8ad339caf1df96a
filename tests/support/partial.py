"""The judge of a partial spectrum."""

import numpy as np
from scipy.optimize import linear_sum_assignment

from tests.support.truth import REACH, distance

TOLERANCE = 1e-9  # A relative error below this is never counted as wrong.


def faults(truth, result, sigma):
    """A sentence for each way in which the result is not the eigenvalues nearest to sigma."""
    values, true = result.eigenvalues, truth.eigenvalues
    errors = distance(true, values[:, None], truth.tails)
    allowed = np.maximum(REACH * truth.movement, TOLERANCE * abs(true))
    allowed = np.where(np.isfinite(true), allowed, 0)
    wrong = errors > allowed
    broken = errors > result.error_bounds[:, None]
    closeness = np.sqrt(np.minimum(errors / (abs(values - sigma).max() or 1), 1))
    rows, columns = linear_sum_assignment(1e4 * wrong + 1e2 * broken + closeness)
    found = []
    for i, j in zip(rows, columns):
        if wrong[i, j]:
            found.append(f"{values[i]:.12g} is wrong; the truth is {true[j]:.12g}")
        elif broken[i, j]:
            found.append(f"the bound of {values[i]:.6g} is below its error {errors[i, j]:.1e}")
        elif true[j] == 0 and values[i] != 0:
            found.append(f"{values[i]:.6g} stands for an exact zero")
    reach = (abs(true - sigma) - allowed)[columns].max()
    missed = np.setdiff1d(np.flatnonzero(abs(true - sigma) + allowed < reach), columns)
    return found + [f"{value:.6g} is missed" for value in true[missed]]
