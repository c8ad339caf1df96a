"""`modes` on the solid beside SciPy's `eigsh`, and the time of a band against its modes."""

import argparse

import numpy as np
from scipy.sparse.linalg import eigsh

import polypencil as pp
from benchmarks.common import seconds


def lowest(nx, count, with_eigsh):
    for clamped in (True, False):
        K, C, M = pp.gallery.solid(nx, nx // 3, nx // 5, clamped=clamped).coefficients
        time, result = seconds(lambda K=K, C=C, M=M: pp.modes(K, C, M, count=count), patience=0)
        line = f"{'clamped' if clamped else 'free':8} n = {K.shape[0]}: modes {time:.2f} s"
        if with_eigsh and clamped:
            theirs, found = seconds(lambda K=K, M=M: eigsh(K, count, M, sigma=0), patience=0)
            difference = abs(abs(result.eigenvalues) / np.sqrt(np.sort(found[0])) - 1).max()
            line += f", eigsh {theirs:.2f} s, difference {difference:.0e}"
        print(line, flush=True)


def bands(side):
    P = pp.gallery.damped_membrane(side, slope=0)
    for top in (4, 5.6, 8, 11.3):
        time, result = seconds(lambda top=top: pp.modes(P, band=(0, top)), patience=0)
        count = len(result.eigenvalues)
        print(f"membrane n = {side**2}: {count:4} modes, {1e3 * time / count:5.1f} ms each")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--size", type=int, default=60, help="bricks along the solid")
    parser.add_argument("--no-eigsh", action="store_true", help="skip the peer, which is slow")
    options = parser.parse_args()
    pp.modes(pp.gallery.solid(20), count=1)  # loads the direct solver
    lowest(options.size, 20, not options.no_eigsh)
    bands(100)
