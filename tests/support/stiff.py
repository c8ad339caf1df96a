"""Stiff models large enough for the Krylov route."""

import numpy as np
import scipy.linalg

from tests.support import hostile
from tests.support.hostile import coin, decades, order

TROUBLES = ("none", "soft", "penalty", "massless", "multipliers", "one_way", "gyroscopic")


def structure(index):
    """A chain or beam of about 30 unknowns. The troubles take turns, and half get odd units."""
    rng = np.random.default_rng([7, index])
    trouble = TROUBLES[index % len(TROUBLES)]
    free = trouble in ("none", "soft", "penalty") or coin(rng)
    if coin(rng):
        K, M = hostile.chain(rng, order(rng, 28, 32), free=free, stiff=coin(rng))
    else:
        K, M = hostile.beam(rng, 14, free=free)
    if trouble == "soft":
        hung = [0, len(K) - 2]
        K[hung, hung] += decades(rng, -12, -5) * K[hung, hung]
    if trouble == "penalty" or (trouble == "massless" and coin(rng)):
        K = hostile.penalized(rng, K)
    if trouble == "massless":
        M = hostile.lightened(rng, M, [0.0, decades(rng, -16, -6)])
    P = hostile.damped(rng, K, M)
    if trouble == "multipliers":
        P = hostile.constrained(rng, P)
    if trouble == "one_way":
        for A in P:
            A[len(K) // 2 :, : len(K) // 2] = 0
            A[: len(K) // 2, len(K) // 2 :] *= decades(rng, 0, 8)
    if trouble == "gyroscopic":
        coupling = np.diag(np.sqrt(M.diagonal()[1:] * M.diagonal()[:-1]), 1)
        speed = decades(rng, -4, -1) * hostile.typical_frequency(K, M)
        P[1] = P[1] + speed * (coupling - coupling.T)
    return hostile.in_other_units(rng, P) if coin(rng) else P


def padded(P, radius, count=50):
    """P beside `count` scalar equations whose roots lie beyond the radius."""
    degree = len(P) - 1
    moduli = radius * 1.3 ** np.arange(1, count + 1)
    diagonals = [moduli**degree, *[0 * moduli] * (degree - 1), np.ones(count)]
    return [scipy.linalg.block_diag(A, np.diag(d)) for A, d in zip(P, diagonals)]
