"""Floating-point linear algebra shared by all layers."""

from polypencil.linalg.factors import LU, Factors, svd
from polypencil.linalg.kernels import (
    EPS,
    ROUNDOFF,
    Array,
    Matrix,
    column_dots,
    column_norms,
    dense,
    fastest_storage,
    frobenius_norm,
    is_sparse,
    largest_entry,
    ldexp,
    matmul,
    normalized,
    patterned_matmul,
    spectral_norm,
    stored,
    strips,
    unit_columns,
)
from polypencil.linalg.layout import SERIAL, Layout
from polypencil.linalg.superlu import SparseLU

__all__ = [
    "EPS",
    "LU",
    "ROUNDOFF",
    "SERIAL",
    "Array",
    "Factors",
    "Layout",
    "Matrix",
    "SparseLU",
    "column_dots",
    "column_norms",
    "dense",
    "fastest_storage",
    "frobenius_norm",
    "is_sparse",
    "largest_entry",
    "ldexp",
    "matmul",
    "normalized",
    "patterned_matmul",
    "spectral_norm",
    "stored",
    "strips",
    "svd",
    "unit_columns",
]
