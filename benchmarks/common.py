"""Timing, peak memory and the routes that users take without polypencil."""

import time
import tracemalloc

import numpy as np
import scipy.linalg

from tests.support.hard import companion


def seconds(call, *, patience=2.0):
    """The best time of as many calls as fit in `patience` seconds, and the last result."""
    time.sleep(0.3)  # lets the other library's BLAS threads fall asleep
    best, start = np.inf, time.perf_counter()
    while best == np.inf or time.perf_counter() - start < patience:
        before = time.perf_counter()
        result = call()
        best = min(best, time.perf_counter() - before)
    return best, result


def race(*calls, rounds=3):
    """The best time of each call. They take turns, so that a slow spell hits them all."""
    return np.min([[seconds(c, patience=0.5)[0] for c in calls] for _ in range(rounds)], axis=0)


def peak_megabytes(call):
    """The most memory that the call's arrays hold at one time."""
    tracemalloc.start()
    call()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def monic_route(coefficients):
    """`numpy.linalg.eig` on the companion matrix of Pd^-1 P: fast, unchecked and unsafe."""
    n = len(coefficients[0])
    A = np.eye(n * (len(coefficients) - 1), k=-n, dtype=np.result_type(*coefficients))
    A[:n] = -np.linalg.solve(coefficients[-1], np.hstack(coefficients[-2::-1]))
    return _best_blocks(*np.linalg.eig(A), n)


def qz_route(coefficients):
    """`scipy.linalg.eig` on the companion pencil, which is what MATLAB and Octave do."""
    return _best_blocks(*scipy.linalg.eig(*companion(coefficients)), len(coefficients[0]))


def _best_blocks(values, Z, n):
    return values, np.where(abs(values) < 1, Z[-n:], Z[:n])
