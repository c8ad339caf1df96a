"""The cost of `polyeigs_within` against the number of eigenvalues, most of which are double.

Run as ``python -m benchmarks.regions``. Each answer is compared with the closed form.
"""

import time

import numpy as np

import polypencil as pp
from tests.support.sparse import membrane

SIDE = 50
COUNTS = (50, 100, 200, 400)


def measured(coefficients, spectrum, count):
    """The eigenvalues, seconds and solves for a band from the 20th mode on, with both on edges."""
    frequencies = np.sort(spectrum.imag[spectrum.imag > 0])
    low, high = frequencies[[20, 19 + count]]
    expected = frequencies[(frequencies > low - 1e-11) & (frequencies < high + 1e-11)]
    solves = [0]
    start = time.process_time()
    result = pp.polyeigs_within(
        *coefficients, real=(-1, 0), imag=(low, high), progress=lambda _, used: solves.append(used)
    )
    seconds = time.process_time() - start
    np.testing.assert_allclose(np.sort(result.eigenvalues.imag), expected, rtol=1e-12)
    return len(expected), seconds, solves[-1], result.method


def main():
    print(f"A membrane with {SIDE**2} unknowns")
    print("damping  eigenvalues  CPU seconds  ms each  solves each  method")
    for damping, counts in ((0.5, COUNTS), (0.0, COUNTS[::3])):
        problem = membrane(SIDE, damping)
        for count in counts:
            found, seconds, solves, method = measured(*problem, count)
            print(
                f"{damping:7}  {found:11}  {seconds:11.1f}  {1e3 * seconds / found:7.0f}  "
                f"{solves / found:11.1f}  {method}",
                flush=True,
            )


if __name__ == "__main__":
    main()
