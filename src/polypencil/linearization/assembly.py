"""Putting matrices into a template: the one construction behind every field."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import accumulate, groupby

import numpy as np
import scipy.sparse

from polypencil.fields import Field
from polypencil.linalg import Matrix, is_sparse
from polypencil.linearization.blocks import Block, Template


@dataclass(frozen=True)
class Values:
    """The matrix behind each symbol, and what "transposed" means."""

    matrices: Mapping[str, Matrix]
    field: Field
    conjugated: bool = False

    def evaluate(self, block: Block, power: int) -> tuple[Matrix | None, int]:
        """The block's coefficient of λ^power, as a matrix plus a multiple of the identity."""
        terms = [(term, factor) for term, factor in block.terms if term.power == power]
        total, identities = None, 0
        for symbol, group in groupby(terms, key=lambda item: item[0].symbol):
            factors = [(term.transposed, factor) for term, factor in group]
            if symbol == "I":
                identities = factors[0][1]
                continue
            # X and X^T are summed first, so that rounding cannot break their symmetry.
            first, *rest = (self._multiple(symbol, *item) for item in factors)
            part = sum(rest, first)
            total = part if total is None else total + part
        return total, identities

    def _multiple(self, symbol: str, transposed: bool, factor: int) -> Matrix:
        A = self.matrices[symbol]
        if transposed:
            A = (self.field.conjugate(A) if self.conjugated else A).T
        return A if factor == 1 else -A if factor == -1 else A * self.field.scalar(factor)


def assemble(
    template: Template, power: int, values: Values, heights: Sequence[int], widths: Sequence[int]
) -> Matrix:
    """The template's coefficient of λ^power, sparse if the coefficients of P are."""
    tops, lefts = [0, *accumulate(heights)], [0, *accumulate(widths)]
    matrices = values.matrices.values()
    dtype = np.result_type(*{A.dtype for A in matrices})
    if is_sparse(values.matrices["P0"]):
        rows = [
            scipy.sparse.hstack(list(_sparse_row(row, power, values, height, widths)), "csr", dtype)
            for row, height in zip(template, heights)
        ]
        return scipy.sparse.vstack(rows, "csr")
    field, shape = values.field, (tops[-1], lefts[-1])
    result = field.zeros(*shape) if field.is_exact else np.zeros(shape, dtype)
    for i, row in enumerate(template):
        for j, block in enumerate(row):
            if not block:
                continue
            matrix, identities = values.evaluate(block, power)
            target = result[tops[i] : tops[i + 1], lefts[j] : lefts[j + 1]]
            if matrix is not None:
                target[...] = matrix
            if identities:
                np.fill_diagonal(target, target.diagonal() + field.scalar(identities))
    return result


def _sparse_row(
    row: Sequence[Block], power: int, values: Values, height: int, widths: Sequence[int]
) -> Iterator[Matrix]:
    for block, width in zip(row, widths):
        matrix, identities = values.evaluate(block, power)
        matrix = scipy.sparse.csr_array((height, width) if matrix is None else matrix)
        if identities:
            matrix = matrix + identities * scipy.sparse.eye_array(height, width, format="csr")
        yield matrix
