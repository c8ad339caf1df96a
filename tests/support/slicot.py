"""SLICOT's answers, through the ctrlsys wheel."""

import ctrlsys
import numpy as np
import scipy.linalg


def ag08bd(L0, L1, tol=1e-9):
    """The Jordan block sizes at infinity, the right and left indices, and the finite part (A, E).

    With no finite eigenvalue, ctrlsys 1.1 drops indices or corrupts the heap. So the pencil gets
    one more, at 0, which shows in the finite part.
    """
    A, E = (np.asfortranarray(scipy.linalg.block_diag(X, x)) for X, x in ((-L0, 0), (L1, 1)))
    rows, columns = A.shape
    B, C, D = (np.zeros(shape, order="F") for shape in ((rows, 1), (1, columns), (1, 1)))
    A, E, finite, *_, right, infinite, left, info = ctrlsys.ag08bd(
        "N", rows, columns, 0, 0, A, E, B, C, D, tol
    )
    assert info == 0
    lists = (tuple(sorted(map(int, part))) for part in (infinite, right, left))
    return *lists, (A[:finite, :finite], E[:finite, :finite])


def mc03nd(coefficients, tol=1e-10):
    """The degrees of a right minimal basis. The wrapper's vectors themselves fail P K = 0."""
    P = np.array(np.moveaxis(coefficients, 0, 2), order="F")
    _, counts, _, _, info = ctrlsys.mc03nd(*P.shape[:2], P.shape[2] - 1, P, tol)
    assert info == 0
    return tuple(np.repeat(np.arange(len(counts)), counts).tolist())
