"""Real BLAS products on blocks of column-major arrays, which SciPy's wrappers would copy."""

import ctypes
from functools import cache
from typing import Any

from scipy.linalg import cython_blas

from polypencil.linalg.kernels import Array


def gemm(C: Array, A: Array, B: Array, alpha: float = 1, beta: float = 0) -> None:
    """C = alpha A B + beta C, where A and B may also be transposes of such blocks."""
    if not C.size:
        return
    flags = [b"N" if X.strides[0] == X.itemsize else b"T" for X in (A, B)]
    stored = [X if flag == b"N" else X.T for X, flag in zip((A, B), flags)]
    _call("dgemm", *flags, *C.shape, A.shape[1], float(alpha), *stored, float(beta), C)


def symm(C: Array, A: Array, B: Array) -> None:
    """C = A B, from the lower triangle of A."""
    _call("dsymm", b"L", b"L", *C.shape, 1.0, A, B, 0.0, C)


def syr2k(C: Array, A: Array, B: Array) -> None:
    """C -= A B^T + B A^T, in the lower triangle."""
    _call("dsyr2k", b"L", b"N", *A.shape, -1.0, A, B, 1.0, C)


def _call(name: str, *arguments: Any) -> None:
    references: list[Any] = []
    for x in arguments:
        if isinstance(x, bytes):
            references.append(x)
        elif isinstance(x, int):
            references.append(ctypes.byref(ctypes.c_int(x)))
        elif isinstance(x, float):
            references.append(ctypes.byref(ctypes.c_double(x)))
        elif x.dtype == float and (x.strides[0] == 8 or len(x) == 1):
            leading = max(x.strides[1] // 8, len(x), 1)
            references += [ctypes.c_void_p(x.ctypes.data), ctypes.byref(ctypes.c_int(leading))]
        else:
            raise ValueError("expected a block of a real column-major array")
    _routine(name)(*references)


@cache
def _routine(name: str) -> Any:
    """From the table of function pointers that SciPy exports for Cython."""
    capsule, api, pointer = cython_blas.__pyx_capi__[name], ctypes.pythonapi, ctypes.c_void_p
    label = ctypes.PYFUNCTYPE(pointer, ctypes.py_object)(("PyCapsule_GetName", api))(capsule)
    address = ctypes.PYFUNCTYPE(pointer, ctypes.py_object, pointer)(("PyCapsule_GetPointer", api))
    return ctypes.CFUNCTYPE(None)(address(capsule, label))
