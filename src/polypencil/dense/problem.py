"""A polynomial prepared for the methods: scaled, regular, with its end eigenvalues counted."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from polypencil.accuracy.balancing import balancing_exponents
from polypencil.accuracy.conjugates import folded
from polypencil.accuracy.pairs import Pairs
from polypencil.accuracy.scaled import ScaledPolynomial
from polypencil.accuracy.tropical import central_scale, spread, tropical_roots
from polypencil.dense.quadratic import Quadratic
from polypencil.errors import SingularError
from polypencil.fields import FLOAT
from polypencil.fields.floating import equilibrated, rcond
from polypencil.linalg import LU, Array, dense
from polypencil.linearization.frame import Frame
from polypencil.linearization.linearize import default_pencil
from polypencil.linearization.pencil import Linearization
from polypencil.linearization.recovery import best_block
from polypencil.polynomial import MatrixPolynomial
from polypencil.polynomial.matrix_polynomial import as_floating
from polypencil.singular.deflation import Weyr, deflate, find_chains, lift
from polypencil.singular.staircase import Staircase

# Above this reciprocal condition number a matrix is nonsingular beyond doubt.
_CLEARLY_NONSINGULAR = 1e-13


class Problem:
    """What every method starts from.

    `P` is `whole` without its zero end coefficients, whose eigenvalues need no solver. A method
    proposes the `count` finite nonzero eigenvalues of `P`.
    """

    def __init__(
        self, given: MatrixPolynomial, *, balance: bool, chosen: Linearization | None = None
    ) -> None:
        self.structure, self.chosen = given.structure, chosen
        self.whole = ScaledPolynomial.of(given, balance=balance)
        powers = np.flatnonzero(self.whole.norms)
        if not len(powers):
            raise _singular("every coefficient is zero")
        self.stripped = int(powers[0]), given.grade - int(powers[-1])
        self.P = self.whole.between(powers[0], powers[-1])
        self.end_factors = [LU(self.P.coefficients[end]) for end in (0, -1)]
        self.end_rconds = [factors.rcond for factors in self.end_factors]
        if max(self.end_rconds) < 1e-10:
            self._require_regular()
        self._reduced: dict[tuple[float, Frame], Staircase] = {}
        self.zero_chains, self.infinite_chains = self._chains(0), self._chains(1)
        self.count = self.order - sum(self.zero_chains) - sum(self.infinite_chains)
        if self.count < 0:
            raise _singular("its zero and infinite eigenvalues outnumber n·d")

    @property
    def order(self) -> int:
        return self.P.n * self.P.grade

    @property
    def chains(self) -> tuple[int, int]:
        """The lengths of the longest Jordan chains at zero and at infinity."""
        return len(self.zero_chains), len(self.infinite_chains)

    @cached_property
    def scale(self) -> float:
        """log2 of the unit of λ that serves all eigenvalues best."""
        return central_scale(self.P.log_norms)

    @cached_property
    def spread(self) -> float:
        """The bits that may be lost by using that one unit."""
        return spread(self.P.log_norms)

    @cached_property
    def quadratic(self) -> Quadratic | None:
        """The problem as one of vibration, if it is one."""
        return None if self.infinite_chains else Quadratic.of(self.P, self.structure, self.scale)

    def without_zeros(self, values: Array, X: Array, left: Array | None, scale: float) -> Pairs:
        """The proposal of a real method that does not deflate, less the eigenvalues at zero."""
        pairs = Pairs(unscaled(values, scale), X, left, True)
        if not self.zero_chains:
            return pairs
        order = np.argsort(abs(values))
        return pairs.take(order[np.cumsum(1 + pairs.doubled[order]) > sum(self.zero_chains)])

    @property
    def companion_frame(self) -> Frame:
        """The frame of the first Frobenius form, whose L1 is diag(Pd, I)."""
        return Frame(self.P.grade - 1, 0)

    def pencil(self, scale: float, frame: Frame) -> "DeflatedPencil":
        """A block Kronecker pencil in μ = λ / 2**scale, less its zero and infinite eigenvalues.

        The user's own linearization, if there is one, takes the place of the frame.
        """
        if self.chosen:
            L, (L0, L1) = self.chosen, map(dense, as_floating(self.chosen.pencil).coefficients)
            L1 = L1 * np.exp2(scale)
            rows, columns = map(np.exp2, balancing_exponents([abs(L0) + abs(L1)], congruence=False))
            units = rows[:, None], columns[:, None]
            matrices, staircase = [A * units[0] * units[1].T for A in (L0, L1)], None
        else:
            L, units = self._linearization(scale, frame), None
            matrices, staircase = [L.L0, L.L1], self._reduced.pop((scale, frame), None)
        if self.count < len(matrices[0]):
            staircase = staircase or Staircase.start(*matrices)
            done = {step.pivot for step in staircase.steps}
            for vanishing in (1, 0):
                if 1 - vanishing not in done:
                    stripped = self.stripped[vanishing] + vanishing * (L.kind == "padded")
                    whole = (self.P.n,) * stripped if self.chosen else ()
                    chains = (self.zero_chains, self.infinite_chains)[vanishing]
                    deflate(staircase, vanishing, whole + chains)
            matrices = staircase.remainder
        return DeflatedPencil(matrices, scale, L, staircase, units, self.P.is_real)

    def _linearization(self, scale: float, frame: Frame) -> Linearization:
        return default_pencil(MatrixPolynomial._of(self.P.in_units_of(scale), FLOAT), frame)

    def _chains(self, vanishing: int) -> Weyr:
        """Count at the scale where this end coefficient is the largest, so it is not mistaken."""
        end = self.P.coefficients[-vanishing]
        if self.P.grade == 0 or self.end_rconds[vanishing] > _CLEARLY_NONSINGULAR:
            return ()
        if rcond(equilibrated(end)) > _CLEARLY_NONSINGULAR:
            return ()
        scale = self.scale if self.spread < 1 else tropical_roots(self.P.log_norms)[-vanishing]
        L = self._linearization(scale, self.companion_frame)
        chains, self._reduced[scale, self.companion_frame] = find_chains(L.L0, L.L1, vanishing)
        return chains

    def _require_regular(self) -> None:
        roots = tropical_roots(self.P.log_norms) or [0.0]
        scales = [*roots, *np.add(roots[1:], roots[:-1]) / 2, roots[0] - 3, roots[-1] + 3]
        for index, scale in enumerate(scales):
            z = np.exp(1j * (0.8 + index))
            value = sum(A * z**k for k, A in enumerate(self.P.in_units_of(scale)))
            if rcond(value) > 1e-14 or rcond(equilibrated(value)) > 1e-14:
                return
        raise _singular("det P(λ) vanishes for every λ, to working precision")


@dataclass(frozen=True)
class DeflatedPencil:
    """The pencil that a method solves, and the way back from its eigenvectors."""

    matrices: list[Array]
    scale: float
    linearization: Linearization
    staircase: Staircase | None
    units: tuple[Array, Array] | None
    """What the rows and the columns of the linearization were multiplied by."""
    is_real: bool

    def pairs(self, values: Array, Z: Array, W: Array) -> Pairs:
        """Eigenpairs of P from L(μ) Z = 0 and W^T L(μ) = 0; one of each conjugate pair if real."""
        if self.staircase is not None:
            Z, W = lift(self.staircase, values, Z, W)
        if self.units is not None:
            Z, W = Z * self.units[1], W * self.units[0]
        right = best_block(self.linearization._facing_blocks(Z, right=True))
        left = best_block(self.linearization._facing_blocks(W, right=False))
        mirrored = self.is_real and self.matrices[0].dtype.kind != "c"
        pairs = Pairs(unscaled(values, self.scale), right, left, mirrored)
        return folded(pairs) if self.is_real and not mirrored else pairs


def unscaled(values: Array, scale: float) -> Array:
    """λ = 2**scale μ, with one kind of infinity. A nonreal value that overflows stays nonreal."""
    half = np.exp2(scale / 2)
    result = np.where(np.isfinite(values), values, 0) * half * half
    result[~(np.isfinite(values) & np.isfinite(result))] = np.inf
    lost = (values.imag != 0) & (result.imag == 0) & np.isfinite(values)
    if lost.any():
        result.imag[lost] = np.finfo(float).smallest_subnormal
    return result


def _singular(cause: str) -> SingularError:
    return SingularError(
        f"the matrix polynomial is singular ({cause}), so it has no n·d eigenvalues; "
        "eigenstructure(P), or the command `polypencil structure`, finds the ones that it has"
    )
