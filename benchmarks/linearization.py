"""The cost of building pencils, recognizing them and proving them."""

import numpy as np
import scipy.sparse

import polypencil as pp
from benchmarks.common import peak_megabytes, race, seconds


def build(coefficients, **options):
    L = pp.linearize(coefficients, **options)
    return L.L0, L.L1


def fill(order):
    return np.full((order, order), 1.0), np.full((order, order), 1.0)


print("Default pencil from a MatrixPolynomial, over allocating and filling two matrices (target 2)")
for n, grade in ((1000, 2), (1000, 3), (500, 4), (400, 5), (250, 8)):
    P = pp.gallery.random_polynomial(n, grade)
    arrays = P.coefficients
    first, again, floor = race(
        lambda arrays=arrays: build(arrays), lambda P=P: build(P), lambda N=n * grade: fill(N)
    )
    print(
        f"  n = {n:4}, grade {grade}: fill {floor * 1e3:5.1f} ms; from plain arrays "
        f"{first / floor:5.2f}x; from a polynomial in use {again / floor:5.2f}x"
    )

n = 10**6
band = scipy.sparse.diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(n, n), format="csr")
coefficients = [band * (k + 1) for k in range(6)]
time, pencil = seconds(lambda: build(coefficients))
nonzeros = sum(A.nnz for A in pencil)
print(
    f"Sparse, n = 10^6, grade 5: {time:.2f} s (target 5), "
    f"{peak_megabytes(lambda: build(coefficients)) * 1e6 / nonzeros:.0f} peak bytes a nonzero"
)

rng = np.random.default_rng(0)
P = pp.MatrixPolynomial([A + A.T for A in rng.integers(-9, 10, (8, 10, 10))], field="QQ")
free = {
    f"{x}{i}{j}": rng.integers(-9, 10, (10, 10))
    for x in "AB"
    for j in range(5)
    for i in range(1, j)
}
time = seconds(lambda: [pp.linearize(P, free=free).proof(reversal=r) for r in (False, True)])[0]
print(f"Both proofs over QQ, n = 10, grade 7, all free blocks: {time:.2f} s (target 5)")

P = pp.gallery.random_polynomial(10, 15)
L = pp.linearize(P, form="L5'").permuted(rng.permutation(15), rng.choice([-1, 1], 15))
print(f"identify at grade 15: {seconds(lambda: pp.identify(P, L.L0, L.L1))[0]:.3f} s (target 1)")
