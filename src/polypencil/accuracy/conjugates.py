"""Restoring the symmetry of a spectrum about the real axis after a method has ignored it."""

import numpy as np

from polypencil.accuracy.pairs import Pairs
from polypencil.linalg import Array, column_dots, unit_columns


def conjugate_partners(values: Array) -> Array:
    """For each value, the index of the one that stands for its conjugate; its own if it is real.

    Mutually nearest values are matched first, round after round. One that is no farther from its
    own conjugate than from another's is real.
    """
    partners = np.arange(len(values))
    waiting = np.flatnonzero(np.isfinite(values) & (values.imag != 0))
    while len(waiting):
        rest, index = values[waiting], np.arange(len(waiting))
        nearest = np.concatenate(
            [abs(part[:, None] - rest.conj()).argmin(axis=1) for part in np.array_split(rest, 8)]
        )
        nearest = np.where(2 * abs(rest.imag) <= abs(rest - rest[nearest].conj()), index, nearest)
        matched = nearest[nearest] == index
        if not matched.any():
            break
        partners[waiting[matched]] = waiting[nearest[matched]]
        waiting = waiting[~matched]
    return partners


def folded(pairs: Pairs) -> Pairs:
    """The pairs of a real polynomial with one of each conjugate pair, and the rest made real."""
    partners, index = conjugate_partners(pairs.values), np.arange(len(pairs.values))
    half = pairs.take(np.flatnonzero(index <= partners))
    real = (partners == index)[index <= partners]
    half.values[real] = half.values[real].real
    for vectors in (half.right, half.duals):
        X = vectors[:, real]
        # This phase makes the real part as long as it can be.
        vectors[:, real] = unit_columns((X * np.exp(-0.5j * np.angle(column_dots(X, X)))).real)
    half.mirrored = True
    return half
