"""The four symmetry structures: detecting them, and making them hold exactly."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy.sparse

from polypencil.errors import InputError
from polypencil.fields import Field
from polypencil.linalg import EPS, Array, Matrix, dense, is_sparse, largest_entry, normalized
from polypencil.polynomial.inputs import one_of

# Asymmetry of up to this many units in the last place is put down to rounding in assembly.
# Short types get less room, or real asymmetry would pass for rounding.
_ULPS_DOUBLE, _ULPS_SHORT = 256, 8


@dataclass(frozen=True)
class Structure:
    """The relation A^T = sign * A, or A^* = sign * A."""

    name: str
    sign: int
    conjugated: bool

    def star(self, A: Matrix, field: Field) -> Matrix:
        """The transpose or the conjugate transpose, whichever the structure is about."""
        return (field.conjugate(A) if self.conjugated else A).T

    def mirror(self, A: Matrix, field: Field) -> Matrix:
        """The matrix that equals A if and only if A has the structure."""
        return self.star(A, field) if self.sign > 0 else -self.star(A, field)

    def holds(self, A: Matrix, field: Field) -> bool:
        """Whether A has the structure exactly."""
        if field.is_exact:
            return field.is_zero(A - self.mirror(A, field))
        if is_sparse(A):
            return bool((self.mirror(A, field) != A).nnz == 0)
        # Strips keep the transposed reads in cache, and a failure shows in the first one.
        return all(
            np.array_equal(A[i : i + 64, i:], self.mirror(A[i:, i : i + 64], field))
            for i in range(0, len(A), 64)
        )

    def nearest(self, A: Matrix, field: Field) -> Matrix:
        """The nearest matrix that has the structure bit for bit."""
        if self.holds(A, field):
            return A
        with np.errstate(under="ignore"):
            half = A * 0.5
        return half + self.mirror(half, field)

    def defect(self, A: Matrix, field: Field) -> float:
        """The largest departure from the structure, relative to the largest entry."""
        A = normalized(A)[0]
        return largest_entry(A - self.mirror(A, field)) / (largest_entry(A) or 1)


STRUCTURES = {
    structure.name: structure
    for structure in (
        Structure("symmetric", 1, False),
        Structure("skew-symmetric", -1, False),
        Structure("hermitian", 1, True),
        Structure("skew-hermitian", -1, True),
    )
}


def structure_named(name: str) -> Structure:
    one_of(name, "structure", ["auto", *STRUCTURES, "none"])
    if name not in STRUCTURES:
        raise InputError(f"structure={name!r} does not name a structure")
    return STRUCTURES[name]


def first_violation(
    structure: Structure, coefficients: Sequence[Matrix], field: Field, rounding: Sequence[float]
) -> int | None:
    """The first power whose coefficient lacks the structure by more than rounding, if any."""
    if not field.is_exact and _fails_at_a_glance(structure, coefficients[0], rounding[0]):
        return 0
    units = None
    for k, A in enumerate(coefficients):
        if structure.holds(A, field):
            continue
        if field.is_exact:
            return k
        allowed = rounding[k] * (_ULPS_DOUBLE if rounding[k] == EPS else _ULPS_SHORT)
        with np.errstate(under="ignore"):
            if structure.defect(A, field) > allowed:
                return k
            # An unknown in tiny units has tiny entries, whose asymmetry is not rounding.
            units = _row_sizes(coefficients) if units is None else units
            A = normalized(A)[0]
            gap = scipy.sparse.coo_array(A - structure.mirror(A, field))
            if (abs(gap.data) > allowed * np.minimum(units[gap.row], units[gap.col])).any():
                return k
    return None


def _fails_at_a_glance(structure: Structure, A: Matrix, rounding: float) -> bool:
    """Whether the first row alone rules the structure out, as it mostly does."""
    if is_sparse(A) or not A.size:
        return False
    column = A[:, 0].conj() if structure.conjugated else A[:, 0]
    with np.errstate(all="ignore"):
        gap = abs(A[0] - structure.sign * column).max()
        return bool(np.inf > gap > 2 * rounding * _ULPS_DOUBLE * largest_entry(A))


def _row_sizes(coefficients: Sequence[Matrix]) -> Array:
    sizes = [dense(abs(normalized(A)[0]).max(axis=1)).ravel() for A in coefficients]
    return np.max(sizes, axis=0)
