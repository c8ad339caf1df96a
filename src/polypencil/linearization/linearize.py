"""`linearize`: the default pencil of a polynomial."""

from typing import Any

from polypencil.errors import InputError
from polypencil.linearization.bodies import diagonal_body
from polypencil.linearization.even_grade import better_end, regularizing_map
from polypencil.linearization.frame import Frame
from polypencil.linearization.pencil import Linearization, coefficient_values
from polypencil.polynomial import MatrixPolynomial, as_polynomial
from polypencil.polynomial.structure import structure_named


def linearize(P: Any, *, structure: str = "auto") -> Linearization:
    """A strong linearization of P that keeps its structure bit for bit.

    Odd grades get the block Kronecker pencil of Faßbender, Pérez and Shayanfar. Even grades get
    their modified pencil, built on the better conditioned of the two end coefficients, or after
    a real Möbius map if both are singular. With no structure to keep, the pencil is a plain
    block Kronecker pencil, and P may be singular or rectangular.

    Parameters
    ----------
    P : MatrixPolynomial or sequence of matrices
    structure : {"auto", "symmetric", "skew-symmetric", "hermitian", "skew-hermitian", "none"}
        The structure to keep. Rounding-level asymmetry in P is averaged away.

    Raises
    ------
    StructureError
        If P lacks the structure.
    SingularError
        If P is structured, singular and of even grade.

    Examples
    --------
    >>> L = linearize([2, 3, 1])
    >>> L.L0.tolist(), L.L1.tolist()
    ([[-1.0, 0.0], [0.0, 2.0]], [[0.0, 1.0], [1.0, 3.0]])
    """
    P = as_polynomial(P)
    if P.grade < 1:
        raise InputError("a constant has no linearization; give at least two coefficients")
    name = P.structure if structure == "auto" else structure
    if name == "none":
        return default_pencil(P, Frame.plain(P.grade))
    kept = structure_named(name)
    Q = P._with_structure(kept)
    end = better_end(Q) if P.grade % 2 == 0 else "leading"
    moebius = None
    if end is None:
        moebius = regularizing_map(Q)
        Q = moebius.transform(Q)
    frame = Frame.structured(P.grade, kept.sign, trailing=end == "trailing")
    values = coefficient_values(Q, conjugated=kept.conjugated)
    return Linearization(P, name, frame, diagonal_body(frame), values, moebius)


def default_pencil(P: MatrixPolynomial, frame: Frame) -> Linearization:
    """The frame around its diagonal body, with no structure claimed and nothing checked."""
    return Linearization(P, "none", frame, diagonal_body(frame), coefficient_values(P))
