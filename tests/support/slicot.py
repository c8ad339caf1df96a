"""SLICOT's answers, through the ctrlsys wheel."""

import ctrlsys
import numpy as np


def ag08bd(L0, L1, tol=1e-10):
    """The Jordan block sizes at infinity, right and left indices, and finite count of a pencil."""
    rows, columns = L0.shape
    A, E = np.array(-L0, order="F"), np.array(L1, order="F")
    B, C, D = (np.zeros(shape, order="F") for shape in ((rows, 1), (1, columns), (1, 1)))
    (
        _,
        _,
        finite,
        _,
        _,
        _,
        right_count,
        infinite_count,
        left_count,
        _,
        right,
        infinite,
        left,
        info,
    ) = ctrlsys.ag08bd("N", rows, columns, 0, 0, A, E, B, C, D, tol)
    assert info == 0
    lists = infinite[:infinite_count], right[:right_count], left[:left_count]
    return *(tuple(sorted(map(int, part))) for part in lists), finite


def mc03nd(coefficients, tol=1e-10):
    """A right minimal basis, as coefficients of shape (degree + 1, n, count)."""
    P = np.array(np.moveaxis(coefficients, 0, 2), order="F")
    degree, _, _, basis, info = ctrlsys.mc03nd(*P.shape[:2], P.shape[2] - 1, P, tol)
    assert info == 0
    return np.moveaxis(basis, 2, 0)[: degree + 1]
