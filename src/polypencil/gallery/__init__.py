"""Model problems, built from their formulas at any size.

Each model is a `MatrixPolynomial`, with sparse coefficients where the model has them.
"""

from polypencil.gallery.elasticity import solid, solid_coriolis
from polypencil.gallery.models import (
    acoustic_wave,
    damped_beam,
    damped_membrane,
    gyroscopic,
    mass_spring,
)
from polypencil.gallery.random import random_polynomial

__all__ = [
    "acoustic_wave",
    "damped_beam",
    "damped_membrane",
    "gyroscopic",
    "mass_spring",
    "random_polynomial",
    "solid",
    "solid_coriolis",
]
