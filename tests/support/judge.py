"""Compare what a solver returns with the truth, eigenvalue by eigenvalue."""

import warnings
from dataclasses import dataclass

import numpy as np
from scipy.optimize import linear_sum_assignment

from polypencil import AccuracyWarning
from tests.support.truth import REACH, dissimilarity, distance, reciprocal

TOLERANCE = 1e-6  # A relative error below this is never counted as wrong.
_PRIORITY = 1e5  # Above any sum of dissimilarities, which are below 40 each, at these sizes.


@dataclass(frozen=True)
class Comparison:
    """Arrays in the order of the true eigenvalues, each with the computed one matched to it.

    `bounds` is NaN where there is none to judge: the solver gave none, or an infinite eigenvalue.
    A bound that the solver gave as NaN is broken. `inexact` marks a true 0 or inf that was missed.
    """

    computed: np.ndarray
    errors: np.ndarray
    bounds: np.ndarray
    wrong: np.ndarray
    broken_bounds: np.ndarray
    inexact: np.ndarray

    @property
    def judged_bounds(self):
        return int(np.sum(self.broken_bounds | ~np.isnan(self.bounds)))

    @property
    def relative_bounds(self):
        """Bound / |λ|, for the finite nonzero computed eigenvalues."""
        defined = ~np.isnan(self.bounds) & (self.computed != 0)
        return self.bounds[defined] / abs(self.computed[defined])


@dataclass(frozen=True)
class Verdict:
    """How one solve went.

    Attributes
    ----------
    regular : bool
        Whether the problem is.
    refusal : Exception or None
        What the solver raised.
    warnings : list of Warning
        All that it issued, of any category.
    comparison : Comparison or None
        None if the problem is singular, or the solver did not return n·d eigenvalues.
    """

    regular: bool
    refusal: Exception | None
    warnings: list
    comparison: Comparison | None

    @property
    def warned(self):
        return any(isinstance(warning, AccuracyWarning) for warning in self.warnings)

    @property
    def refused(self):
        """Though the problem is regular."""
        return self.regular and self.refusal is not None

    @property
    def wrong(self):
        """Any answer to a singular problem is, and so is a wrong number of eigenvalues."""
        if self.refusal is not None:
            return False
        return self.comparison is None or bool(self.comparison.wrong.any())

    @property
    def silently_wrong(self):
        return self.wrong and not self.warned


def judge(solve, coefficients, truth):
    """The Verdict on `solve(coefficients)`, which returns an EigResult or just eigenvalues."""
    with warnings.catch_warnings(record=True) as records:
        warnings.simplefilter("always")
        try:
            result = solve(coefficients)
        except Exception as error:
            return Verdict(truth.regular, error, [], None)
    if isinstance(result, np.ndarray):
        values, bounds = result, None
    else:
        values, bounds = result.eigenvalues, result.error_bounds
    comparable = truth.regular and len(values) == len(truth.eigenvalues)
    comparison = compare(truth, values, bounds) if comparable else None
    return Verdict(truth.regular, None, [record.message for record in records], comparison)


def compare(truth, values, bounds=None):
    """Match one to one: with the fewest wrong, then the fewest broken bounds, then the closest."""
    values = np.asarray(values, dtype=complex)
    true = truth.eigenvalues[:, None]
    errors = distance(true, values, truth.tails[:, None])
    wrong = ~_acceptable(truth, values, errors)
    has_bound = ~np.isinf(values) & (bounds is not None)
    bounds = np.where(has_bound, np.nan if bounds is None else bounds, np.nan)
    broken = has_bound & ~(errors <= bounds)
    inexact = ((true == 0) | np.isinf(true)) & (errors != 0)

    cost = _PRIORITY * (len(values) + 1) * wrong + _PRIORITY * broken
    pairs = linear_sum_assignment(cost + np.nan_to_num(dissimilarity(true, values)))
    partners = pairs[1]
    return Comparison(
        computed=values[partners],
        errors=errors[pairs],
        bounds=bounds[partners],
        wrong=wrong[pairs],
        broken_bounds=broken[pairs],
        inexact=inexact[pairs],
    )


def _acceptable(truth, values, errors):
    """Whether each computed value (column) may stand for each true one (row).

    An eigenvalue that rounding could make infinite is measured in 1/λ, and any other in λ.
    """
    true = truth.eigenvalues[:, None]
    near_zero = truth.near_zero[:, None]
    near_infinity = truth.near_infinity[:, None]
    close = np.isfinite(true) & (errors <= TOLERANCE * abs(true))

    within_reach = np.isfinite(errors) & (errors <= REACH * truth.movement[:, None])
    within_reach &= near_zero | ~near_infinity

    reciprocal_errors = distance(reciprocal(true), reciprocal(values))
    within_reciprocal_reach = reciprocal_errors <= REACH * truth.reciprocal_movement[:, None]
    within_reciprocal_reach &= near_infinity | _next_to_infinity(truth)[:, None]
    return close | within_reach | within_reciprocal_reach


def _next_to_infinity(truth):
    """The largest eigenvalues, for as long as rounding leaves their reciprocals in doubt.

    A light damper on a mass that is only rounding noise gives one, besides that near infinity.
    """
    in_doubt = abs(reciprocal(truth.eigenvalues)) <= REACH * truth.reciprocal_movement
    unbroken = np.logical_and.accumulate(in_doubt[::-1])[::-1]
    return unbroken & ~truth.near_zero & truth.near_infinity.any()
