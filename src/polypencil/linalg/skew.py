"""The eigenproblem of a real skew-symmetric matrix, in real arithmetic (Ward and Gray 1978)."""

import numpy as np
import scipy.linalg

from polypencil.linalg.kernels import Array, matmul


def skew_eigensystem(A: Array) -> tuple[Array, Array]:
    """ω >= 0 and Z with A Z = i Z diag(ω), for A of even order, which is overwritten.

    The real and imaginary parts of the columns are orthonormal, unless ω is at rounding level.
    """
    H, Q = scipy.linalg.hessenberg(A, calc_q=True, overwrite_a=True, check_finite=False)
    half = len(A) // 2
    # With row k times i^k, the tridiagonal H becomes i times a real symmetric matrix.
    values, V = scipy.linalg.eigh_tridiagonal(
        np.zeros(len(A)), (H.diagonal(1) - H.diagonal(-1)) / 2, check_finite=False
    )
    V = V[:, half:] * (np.sqrt(2) * (-1.0) ** (np.arange(len(A)) // 2))[:, None]
    Z = np.empty((len(A), half), complex)
    Z.real, Z.imag = (matmul(np.asfortranarray(Q[:, k::2]), V[k::2].copy()) for k in (0, 1))
    return values[half:], Z
