"""Pictures, by Matplotlib. Each function draws on `ax` or a new figure, and returns the axes."""

from polypencil.plots.modes import mode_shapes
from polypencil.plots.pattern import block_pattern
from polypencil.plots.spectra import pseudospectra, spectrum

__all__ = ["block_pattern", "mode_shapes", "pseudospectra", "spectrum"]
