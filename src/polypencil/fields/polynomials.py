"""Scalar polynomials over exact fields, as tuples of coefficients in ascending powers."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from polypencil.extras import require
from polypencil.linalg import Array

Factors = list[tuple[tuple[Any, ...], int]]


def flint_factors(polynomial: Any, convert: Callable[[Any], Any]) -> Factors:
    """The monic irreducible factors of one of FLINT's polynomials, with their multiplicities."""
    factors = [(q.coeffs(), int(power)) for q, power in polynomial.factor()[1]]
    return [(tuple(convert(c) / convert(q[-1]) for c in q), power) for q, power in factors]


def sympy_factors(
    coefficients: Sequence[Any], convert: Callable[[Any], Any], **domain: Any
) -> Factors:
    sympy = require("sympy", "symbolic", "factoring over this field")
    x = sympy.Dummy()
    numerator = sympy.numer(
        sympy.together(sum(sympy.sympify(c) * x**k for k, c in enumerate(coefficients)))
    )
    factors = [(sympy.Poly(q, x), int(k)) for q, k in sympy.factor_list(numerator, **domain)[1]]
    return [
        (tuple(convert(sympy.cancel(c / q.LC())) for c in q.all_coeffs()[::-1]), power)
        for q, power in factors
        if q.degree() > 0
    ]


def characteristic_by_elimination(A: Array, one: Any) -> list[Any]:
    """det(λI - A), by reduction to Hessenberg form and the recurrence for its leading minors."""
    H, n = A.copy(), len(A)
    for j in range(n - 2):
        below = j + 1 + np.flatnonzero(H[j + 1 :, j] != 0)
        if len(below):
            swap = [j + 1, below[0]]
            H[swap] = H[swap[::-1]]
            H[:, swap] = H[:, swap[::-1]]
            multipliers = H[j + 2 :, j] * (one / H[j + 1, j])
            H[j + 2 :] -= np.outer(multipliers, H[j + 1])
            H[:, j + 1] += H[:, j + 2 :] @ multipliers
    minors = np.full((n + 1, n + 1), one * 0, dtype=object)
    minors[0, 0] = one
    for k in range(n):
        minors[k + 1, 1:], weight = minors[k, :-1], one
        for i in range(k, -1, -1):
            minors[k + 1, : i + 1] -= minors[i, : i + 1] * (weight * H[i, k])
            weight = weight * H[i, i - 1]
    return list(minors[n])
