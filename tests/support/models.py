"""The engineering models in ../shared/models, and the comparison with their known eigenvalues."""

import csv
from dataclasses import dataclass

import numpy as np
import scipy.io
from scipy.optimize import linear_sum_assignment

from tests.support.shared import SHARED


@dataclass(frozen=True)
class Model:
    """A row of the index. `zeros` and `infinities` are None where the count is ambiguous."""

    name: str
    n: int
    degree: int
    tolerance: float
    zeros: int | None
    infinities: int | None
    may_warn: bool

    def __str__(self):
        return self.name

    def coefficients(self):
        """In ascending powers, dense or sparse as they are stored."""
        variables = self._variables()
        return [variables[f"A{k}"] for k in range(self.degree + 1)]

    def known_eigenvalues(self):
        return self._variables()["known_eigenvalues"].ravel().astype(complex)

    def faults(self, values):
        """A sentence for each way in which these are not the model's eigenvalues."""
        counts = {
            "eigenvalues": (len(values), self.n * self.degree),
            "zero eigenvalues": (np.sum(values == 0), self.zeros),
            "infinite eigenvalues": (np.isinf(values).sum(), self.infinities),
        }
        faults = [
            f"{found} {what} instead of {expected}"
            for what, (found, expected) in counts.items()
            if expected is not None and found != expected
        ]
        known = self.known_eigenvalues()
        for value, error in zip(known, relative_errors(known, values, self.tolerance)):
            if error > self.tolerance:
                faults.append(f"{value:.10g} is missed by a relative {error:.1e}")
        return faults

    def _variables(self):
        return scipy.io.loadmat(SHARED / "models" / f"{self.name}.mat")


def models():
    """Every Model in the index; none where ../shared is absent."""
    if not SHARED.is_dir():
        return []
    with open(SHARED / "models" / "index.csv") as index:
        return [_model(row) for row in csv.DictReader(index)]


def relative_errors(known, values, tolerance):
    """The error of each known nonzero eigenvalue when each has a computed one of its own.

    As many as possible are matched within the tolerance. One that is left over has the error inf.
    """
    finite = values[np.isfinite(values)]
    errors = abs(known[:, None] - finite) / abs(known[:, None])
    cost = len(known) * (errors > tolerance) + np.sqrt(np.minimum(errors, 1))
    rows, columns = linear_sum_assignment(cost)
    matched = np.full(len(known), np.inf)
    matched[rows] = errors[rows, columns]
    return matched


def _model(row):
    return Model(
        name=row["name"],
        n=int(row["n"]),
        degree=int(row["degree"]),
        tolerance=float(row["tolerance"]),
        zeros=int(row["zero"]) if row["zero"] else None,
        infinities=int(row["infinite"]) if row["infinite"] else None,
        may_warn=row["may_warn"] == "yes",
    )
