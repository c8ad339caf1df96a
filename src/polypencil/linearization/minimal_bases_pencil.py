"""General block minimal bases pencils (Dopico, Lawrence, Pérez and Van Dooren 2018)."""

from dataclasses import dataclass
from typing import Any

from polypencil.errors import InputError
from polypencil.polynomial import MatrixPolynomial, as_polynomial
from polypencil.polynomial.arithmetic import from_blocks
from polypencil.polynomial.minimal_bases import (
    are_dual_minimal_bases,
    dual_basis,
    is_minimal_basis,
    row_degrees,
)


@dataclass(frozen=True)
class BlockMinimalBasesPencil:
    """The pencil [[M, K2^T], [K1, 0]] and the polynomial that it linearizes.

    Attributes
    ----------
    pencil : MatrixPolynomial
    polynomial : MatrixPolynomial
        N2 M N1^T, at the grade 1 + deg N1 + deg N2.
    N1, N2 : MatrixPolynomial
        The minimal bases dual to K1 and K2. A right null vector of the pencil starts with N1^T x
        for a null vector x of the polynomial.
    is_strong : bool
        Whether the rows of K1 and K2 all have degree 1, and those of each dual basis one degree.
        The linearization is then strong, and adds deg N1 to each right minimal index and deg N2
        to each left one.
    """

    pencil: MatrixPolynomial
    polynomial: MatrixPolynomial
    N1: MatrixPolynomial
    N2: MatrixPolynomial
    is_strong: bool


def block_minimal_bases_pencil(
    M: Any, K1: Any, K2: Any, *, N1: Any = None, N2: Any = None
) -> BlockMinimalBasesPencil:
    """The block minimal bases pencil with the body M and the minimal bases K1 and K2.

    All three are pencils. Dual bases are not unique, and other ones give an equivalent
    polynomial, so pass N1 and N2 to fix them. For L_k ⊗ I they default to Λ_k^T ⊗ I.
    """
    M = _pencil(as_polynomial(M), "M", None)
    wings, duals = [], []
    for side, (K, N, width) in enumerate(((K1, N1, M.shape[1]), (K2, N2, M.shape[0])), start=1):
        K = _pencil(K, f"K{side}", M)
        if K.shape[1] != width:
            raise InputError(f"K{side} has {K.shape[1]} columns, but M needs {width}")
        if not is_minimal_basis(K):
            raise InputError(f"the rows of K{side} are not a minimal basis")
        if N is not None and not are_dual_minimal_bases(K, N := _over(N, M)):
            raise InputError(f"N{side} is not a minimal basis dual to K{side}")
        wings.append(K)
        duals.append(dual_basis(K) if N is None else N)
    strong = all(set(row_degrees(K)) <= {1} for K in wings) and all(
        len(set(row_degrees(N))) <= 1 for N in duals
    )
    grade = 1 + sum(max(N.degree, 0) for N in duals)
    polynomial = MatrixPolynomial(duals[1] @ M @ duals[0].T, grade=grade)
    pencil = from_blocks([[M, wings[1].T], [wings[0], 0]])
    return BlockMinimalBasesPencil(pencil, polynomial, duals[0], duals[1], strong)


def _over(given: Any, M: MatrixPolynomial) -> MatrixPolynomial:
    if isinstance(given, MatrixPolynomial):
        return M._operand(given)
    return MatrixPolynomial(given, field=M.field)


def _pencil(given: Any, name: str, M: MatrixPolynomial | None) -> MatrixPolynomial:
    P = given if M is None else _over(given, M)
    if P.degree > 1:
        raise InputError(f"{name} must be a pencil, but has degree {P.degree}")
    return MatrixPolynomial(P, grade=1)
