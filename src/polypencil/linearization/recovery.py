"""Reading eigenvectors of P off those of a block Kronecker pencil."""

from collections.abc import Sequence

import numpy as np

from polypencil.fields import Field
from polypencil.linalg import Array, column_norms, unit_columns


def best_block(blocks: Sequence[Array]) -> Array:
    """For each column, the block in which it is largest, scaled to unit norm.

    The blocks that face the body are λ^k x, ..., λ x, x. Each has the same absolute error, so the
    largest is the most accurate. At 0 and at infinity it is the only one that does not vanish.
    """
    best, best_norms = blocks[0], column_norms(blocks[0])
    for block in blocks[1:]:
        norms = column_norms(block)
        best, best_norms = np.where(norms > best_norms, block, best), np.maximum(norms, best_norms)
    return unit_columns(best)


def first_nonzero_block(blocks: Sequence[Array], field: Field) -> Array:
    """For each column, the last block (x itself), or else the first that does not vanish."""
    X = blocks[-1].copy()
    for j in range(X.shape[1]):
        candidates = (block[:, j] for block in (blocks[-1], *blocks))
        X[:, j] = next((x for x in candidates if not field.is_zero(x)), X[:, j])
    return X
