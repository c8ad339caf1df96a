"""The QZ algorithm, through LAPACK's blocked `ggev3` where that can be reached.

SciPy wraps only the unblocked `ggev`, but the LAPACK that it is linked to has both.
"""

import ctypes
from contextlib import suppress
from functools import cache
from typing import Any

import numpy as np
import scipy.linalg

from polypencil.errors import ConvergenceError
from polypencil.linalg.kernels import Array

_BLOCKED_FROM = 200


def pencil_eigenvalues(L0: Array, L1: Array) -> Array:
    """All eigenvalues of L0 + λ L1, as complex numbers."""
    if not len(L0):
        return np.zeros(0, complex)
    alpha, beta, _, _ = _ggev(-L0, L1, vectors=False)
    return np.where(beta == 0, np.inf, alpha / beta)


def pencil_eigensystem(L0: Array, L1: Array) -> tuple[Array, Array, Array]:
    """Values, Z and W with L(λ) z = 0 and w^T L(λ) = 0; one of each conjugate pair if real."""
    alpha, beta, W, Z = _ggev(-L0, L1, vectors=True)
    if Z.dtype.kind != "c":
        beta = beta[alpha.imag >= 0]
    alpha, Z, W = unpack(alpha, Z, W)
    return np.where(beta == 0, np.inf, alpha / beta), Z, W


def unpack(values: Array, Z: Array, W: Array) -> tuple[Array, Array, Array]:
    """From LAPACK's real storage and conjugated left vectors to the conventions above."""
    if Z.dtype.kind == "c":
        return values, Z, W.conj()
    if not values.imag.any():
        return values.real.copy(), Z, W
    kept = np.flatnonzero(values.imag >= 0)
    partners, nonreal = np.minimum(kept + 1, len(values) - 1), values.imag[kept] > 0
    right = Z[:, kept] + Z[:, partners] * (1j * nonreal)
    return values[kept], right, W[:, kept] - W[:, partners] * (1j * nonreal)


def _ggev(
    A: Array, B: Array, *, vectors: bool, retries: int = 3
) -> tuple[Array, Array, Array, Array]:
    ggev = scipy.linalg.get_lapack_funcs("ggev", (A, B))
    info = 1
    if len(A) >= _BLOCKED_FROM and (blocked := _blocked_routine(ggev.typecode)):
        *parts, beta, W, Z, info = _call_blocked(blocked, A, B, vectors)
    if info:
        *parts, beta, W, Z, _, info = ggev(A, B, vectors, vectors, lwork=72 * len(A))
    if info and retries:
        # It can stall on a graded pencil. Other rows and columns make it take other shifts.
        p, q = np.random.default_rng(retries).permuted(np.indices((2, len(A)))[1], axis=1)
        alpha, beta, W, Z = _ggev(A[p][:, q], B[p][:, q], vectors=vectors, retries=retries - 1)
        return (alpha, beta, W[np.argsort(p)], Z[np.argsort(q)]) if vectors else (alpha, beta, W, Z)
    if info:
        raise ConvergenceError("the QZ iteration did not converge")
    return parts[0] if len(parts) == 1 else parts[0] + 1j * parts[1], beta, W, Z


@cache
def _blocked_routine(typecode: str) -> Any:
    """`ggev3` from the OpenBLAS in SciPy's wheel, whose prefix vouches for 32-bit integers."""
    for module in ("scipy.linalg._flapack", "scipy_openblas32"):
        with suppress(ImportError, OSError, AttributeError):
            found = __import__(module, fromlist=["dll"])
            library = getattr(found, "dll", None) or ctypes.CDLL(found.__file__)
            return getattr(library, f"scipy_{typecode}ggev3_")
    return None


def _call_blocked(routine: Any, A: Array, B: Array, vectors: bool) -> list[Any]:
    n, dtype = len(A), np.result_type(A, B)
    A, B = (np.array(X, dtype, order="F") for X in (A, B))
    real, job = dtype.kind != "c", b"V" if vectors else b"N"
    values = [np.zeros(n, dtype) for _ in range(2 + real)]
    W, Z = (np.zeros((n, n if vectors else 1), dtype, order="F") for _ in range(2))
    order, info, real_work = np.array([n], np.int32), np.zeros(1, np.int32), np.zeros(8 * n)

    def call(work: Array, size: int) -> None:
        arrays = [order, A, order, B, order, *values, W, order, Z, order]
        arrays += [work, np.array([size], np.int32), *([] if real else [real_work]), info]
        one = ctypes.c_size_t(1)
        routine(job, job, *(ctypes.c_void_p(X.ctypes.data) for X in arrays), one, one)

    query = np.zeros(1, dtype)
    call(query, -1)
    size = 2 * int(query[0].real) + 8 * n
    call(np.zeros(size, dtype), size)
    return [*values, W, Z, int(info[0])]
