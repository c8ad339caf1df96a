"""Finding a nonsingular end coefficient for the even-grade pencils, by a Möbius map if need be."""

import math
from itertools import pairwise

from polypencil.errors import SingularError
from polypencil.linalg import largest_entry
from polypencil.polynomial import MatrixPolynomial
from polypencil.polynomial.moebius import Moebius

# Angles that no model is likely to have as eigenvalues.
_ANGLES = (0.7316, 2.2489, 0.3271, 2.7833, 1.1794, 1.9137)


def better_end(P: MatrixPolynomial) -> str | None:
    """The better conditioned end, "leading" or "trailing"; None if both are singular."""
    leading = P.field.invertibility(P.coefficients[-1])
    if leading == 1:
        return "leading"
    trailing = P.field.invertibility(P.coefficients[0])
    if leading == trailing == 0:
        return None
    return "leading" if leading >= trailing else "trailing"


def regularizing_map(P: MatrixPolynomial) -> Moebius:
    """A real Möbius map that sends infinity to a point where P is well conditioned."""
    best, best_score = None, 0.0
    for radius in _radii(P):
        for angle in _ANGLES:
            cos, sin = math.cos(angle), math.sin(angle)
            score = P.field.invertibility(P(radius * cos / sin))
            if score > best_score:
                best, best_score = Moebius(radius * cos, -radius * sin, sin, cos), score
            if best and best_score > 1e-2:
                return best
        if best and best_score > 1e-8:
            break
    if best is None:
        raise SingularError(
            f"this polynomial of even grade {P.grade} is singular, and may have no structured "
            f"linearization of that grade; use MatrixPolynomial(P, grade={P.grade + 1}), whose "
            "pencil keeps the structure, or structure='none'"
        )
    return best


def _radii(P: MatrixPolynomial) -> list[float]:
    """Sizes of λ at which two coefficients weigh the same, the outermost two first."""
    sizes = [(k, math.log(s)) for k, A in enumerate(P.coefficients) if (s := largest_entry(A))]
    pairs = [(sizes[0], sizes[-1]), *pairwise(sizes)] if len(sizes) > 1 else []
    logs = [(low - high) / (j - k) for (k, low), (j, high) in pairs]
    return [math.exp(x) for x in logs if abs(x) * P.grade < 600] + [1.0]
