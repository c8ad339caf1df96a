"""`linearize`: the structured families of the paper, and their default members."""

from collections.abc import Mapping
from typing import Any

from polypencil.errors import InputError
from polypencil.linearization.arrangement import Arrangement, interleaved_order
from polypencil.linearization.assembly import Values, free_matrices
from polypencil.linearization.blocks import ZERO, Block
from polypencil.linearization.bodies import (
    BANDED_FORMS,
    FORMS,
    diagonal_body,
    parameter_names,
    structured_body,
)
from polypencil.linearization.even_grade import better_end, regularizing_map, require_end
from polypencil.linearization.frame import Frame
from polypencil.linearization.pencil import Linearization
from polypencil.polynomial import MatrixPolynomial, as_polynomial
from polypencil.polynomial.inputs import one_of
from polypencil.polynomial.matrix_polynomial import require_square
from polypencil.polynomial.structure import STRUCTURES, structure_named


def linearize(
    P: Any,
    *,
    structure: str = "auto",
    kind: str = "auto",
    form: str = "diagonal",
    free: Mapping[str, Any] | None = None,
) -> Linearization:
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
    kind : {"auto", "leading", "trailing", "moebius", "padded"}
        For even grade, the nonsingular coefficient to build on. "padded" takes P at the next
        grade instead, which serves a singular P too, and lengthens each chain at infinity by 1.
    form : str
        "diagonal" for the block diagonal body; "tridiagonal" or "pentadiagonal" for a pencil
        permuted to that block shape; or the shape of one of the paper's examples at any grade:
        "L2", "L3'", "L5'", "L5", "L9" or "L6" (which is trailing by default).
    free : mapping from names to n x n matrices
        Free parameters, added to those of the form: "A12", "B13", ... for the blocks of the body
        λB + A above its diagonal (of M22, at even grade), and "W1", "W2", ... for M12. From
        index 10 on, write "A3_10". A trailing pencil takes those of the pencil for rev P.

    Raises
    ------
    StructureError
        If P lacks the structure.
    SingularError
        If the end coefficient asked for is singular, or P is singular and of even grade.

    Examples
    --------
    >>> linearize([1, 2, 3, 4])
    [ λP3 + P2      0     | -I ]
    [    0       λP1 + P0 | λI ]
    [---------------------+----]
    [    -I         λI    | 0  ]
    """
    P = with_a_pencil(P)
    one_of(kind, "kind", ("auto", "leading", "trailing", "moebius", "padded"))
    one_of(form, "form", FORMS)
    name = P.structure if structure == "auto" else structure
    if name == "none" and kind == "auto" and form == "diagonal" and not free:
        return default_pencil(P, Frame.plain(P.grade))
    require_square(P, "this family of pencils")
    kept = STRUCTURES["symmetric"] if name == "none" else structure_named(name)
    Q = P if name == "none" else P._with_structure(kept)
    kind, moebius = _resolved_kind(Q, kind, form), None
    if kind == "moebius":
        moebius = regularizing_map(Q)
        Q = moebius.transform(Q)
    if kind == "padded":
        Q = MatrixPolynomial(Q, grade=P.grade + 1)
    frame = Frame.structured(Q.grade, kept.sign, trailing=kind == "trailing")
    parameters = dict(FORMS[form](frame))
    for symbol in free or {}:
        if symbol not in (names := parameter_names(frame)):
            raise InputError(
                f"{symbol!r} is not a free block at grade {Q.grade}; the free blocks lie above the "
                f"diagonal, and are: {', '.join(names) or 'none'}"
            )
        parameters[symbol] = parameters.get(symbol, ZERO) + Block.named(symbol)
    values = Values.of(Q, free_matrices(free or {}, Q), conjugated=kept.conjugated)
    body, order = structured_body(frame, parameters), Arrangement.plain(Q.grade)
    if form in BANDED_FORMS:
        order = order._replace(order=interleaved_order(frame))
    return Linearization(P, name, frame, body, values, order, moebius)


def default_pencil(P: MatrixPolynomial, frame: Frame) -> Linearization:
    """The frame around its diagonal body, with no structure claimed and nothing checked."""
    order = Arrangement.plain(frame.grade)
    return Linearization(P, "none", frame, diagonal_body(frame), Values.of(P), order)


def with_a_pencil(given: Any) -> MatrixPolynomial:
    """The polynomial, which must have a grade at which there are pencils."""
    P = as_polynomial(given)
    if P.grade < 1:
        raise InputError("a constant has no linearization; give at least two coefficients")
    return P


def _resolved_kind(P: MatrixPolynomial, kind: str, form: str) -> str:
    if P.grade % 2:
        if kind != "auto":
            raise InputError(f"kind={kind!r} is for even grades; grade {P.grade} needs no choice")
        return "kronecker"
    if kind == "auto" and form != "L6":
        return better_end(P) or "moebius"
    kind = "trailing" if kind == "auto" else kind
    if kind in ("leading", "trailing"):
        require_end(P, kind)
    return kind
