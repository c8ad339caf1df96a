"""The Linearization class."""

from dataclasses import dataclass, field
from functools import cached_property
from itertools import accumulate
from typing import Any

import numpy as np

from polypencil.errors import InputError
from polypencil.linalg import Array, Matrix
from polypencil.linearization.assembly import Values, assemble
from polypencil.linearization.blocks import Template
from polypencil.linearization.frame import Frame
from polypencil.linearization.recovery import best_block
from polypencil.polynomial import MatrixPolynomial
from polypencil.polynomial.moebius import Moebius


@dataclass(frozen=True, eq=False, repr=False)
class Linearization:
    """A block Kronecker pencil L(λ) = L0 + λ L1 that is a strong linearization of P.

    Get one from `linearize`; the constructor is not public.

    Attributes
    ----------
    polynomial : MatrixPolynomial
        P, as it was given.
    structure : str
        The structure that L0 and L1 have, bit for bit, or "none".
    moebius : tuple or None
        (a, b, c, d) if the pencil was built in the variable μ of λ = (a μ + b) / (c μ + d). L0
        and L1 are always those of the pencil in λ.
    """

    polynomial: MatrixPolynomial
    structure: str
    _frame: Frame
    _body: Template
    _values: Values
    moebius: Moebius | None = field(default=None)

    @property
    def form(self) -> str:
        """How the pencil was built: "kronecker", "leading", "trailing" or "moebius"."""
        if self.moebius:
            return "moebius"
        if not self._frame.modified:
            return "kronecker"
        return "trailing" if self._frame.reversed else "leading"

    @property
    def shape(self) -> tuple[int, int]:
        """The shape of L0 and L1."""
        heights, widths = self._block_sizes
        return sum(heights), sum(widths)

    @property
    def L0(self) -> Matrix:
        """The constant coefficient."""
        return self._matrices[0]

    @property
    def L1(self) -> Matrix:
        """The coefficient of λ."""
        return self._matrices[1]

    def __call__(self, lam: Any) -> Matrix:
        """L0 + lam L1."""
        return self.L0 + self.L1 * self.polynomial.field.scalar(lam)

    def recover_eigenvectors(self, eigenvalues: Any, Z: Any, *, side: str = "right") -> Array:
        """Eigenvectors of P from eigenvectors of the pencil.

        Parameters
        ----------
        eigenvalues : scalar or array of shape (k,)
            The eigenvalues, which may be infinite.
        Z : array of shape (N,) or (N, k)
            Their eigenvectors, with L(λ) z = 0, or z^* L(λ) = 0 on the left.
        side : {"right", "left"}

        Returns
        -------
        array of shape (n,) or (n, k)
            Unit vectors, each from the block that holds it most accurately.
        """
        right = is_right(side)
        Z = np.asarray(Z)
        count = np.size(eigenvalues)
        if Z.ndim not in (1, 2) or Z.shape[0] != self.shape[right] or Z[:1].size != count:
            raise InputError(
                f"Z has shape {Z.shape}; it needs {self.shape[right]} rows and one column for "
                f"each of the {count} eigenvalues"
            )
        columns = self.polynomial.field.matrix(Z.reshape(len(Z), count), "Z")
        edges = [0, *accumulate(self._block_sizes[right])]
        facing = range(self._frame.body_shape[right])
        with np.errstate(under="ignore"):
            X = best_block([columns[edges[i] : edges[i + 1]] for i in facing])
        return X if Z.ndim == 2 else X[:, 0]

    @property
    def _block_sizes(self) -> tuple[list[int], list[int]]:
        return self._frame.block_sizes(*self.polynomial.shape)

    @cached_property
    def _matrices(self) -> tuple[Matrix, ...]:
        template = self._frame.around(self._body)
        matrices = [assemble(template, k, self._values, *self._block_sizes) for k in (0, 1)]
        if self.moebius is None:
            return tuple(matrices)
        in_mu = MatrixPolynomial._of(matrices, self.polynomial.field)
        return tuple(A.copy() for A in self.moebius.inverse().transform(in_mu).coefficients)

    def __repr__(self) -> str:
        m, n = self.shape
        return f"<Linearization {m} x {n}, form {self.form!r}, structure {self.structure!r}>"


def is_right(side: str) -> bool:
    if side not in ("right", "left"):
        raise InputError(f"side must be 'right' or 'left', not {side!r}")
    return side == "right"


def coefficient_values(P: MatrixPolynomial, *, conjugated: bool = False) -> Values:
    return Values({f"P{k}": A for k, A in enumerate(P.coefficients)}, P.field, conjugated)
