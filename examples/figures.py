"""Draws the manual's pictures into the folder given."""

import sys
from pathlib import Path

import matplotlib.pyplot as plt

import polypencil as pp

folder, beam = Path(sys.argv[1]), pp.gallery.damped_beam()
result = pp.polyeig(beam)

figure, (left, right) = plt.subplots(1, 2, figsize=(10, 3.8), layout="constrained")
pp.plots.spectrum(result, ax=left)
pp.plots.mode_shapes(result, unknowns=slice(1, -1, 2), ax=right)
figure.savefig(folder / "beam.png", dpi=90)

ax = pp.plots.pseudospectra(pp.gallery.damped_beam(40), real=(-60, 40), imag=(0, 800))
ax.figure.savefig(folder / "pseudospectra.png", dpi=80)

ax = pp.plots.block_pattern(pp.linearize([1, 2, 3, 4, 5, 6], form="tridiagonal"))
ax.figure.savefig(folder / "pattern.png", dpi=80)
