"""Matrix polynomials: input checks, structure, reversal and Möbius maps."""

from polypencil.polynomial.matrix_polynomial import MatrixPolynomial, as_polynomial

__all__ = ["MatrixPolynomial", "as_polynomial"]
