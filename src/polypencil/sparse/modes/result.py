"""The result of `modes`."""

from dataclasses import dataclass

from polypencil.accuracy.result import EigResult


@dataclass(frozen=True, eq=False, repr=False)
class ModeResult(EigResult):
    """An `EigResult` with one entry a mode, by rising natural frequency. Each has Im λ > 0.

    Its eigenvectors are the mode shapes, scaled as `modes` was asked to.

    Attributes
    ----------
    rigid_body_modes : int
        The number of independent motions that K does not resist. They are not among the entries.
    """

    rigid_body_modes: int = 0
