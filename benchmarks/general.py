"""polyeig on unstructured quadratics, beside SciPy's QZ and the unchecked monic route."""

import polypencil as pp
from benchmarks.common import monic_route, peak_megabytes, qz_route, race, seconds

print("  n·d   polyeig     monic        QZ  / monic   QZ /    error    MB")
for n in (10, 500, 1000):
    P = pp.gallery.random_polynomial(n, 2, structure="none").coefficients
    ours, monic = race(lambda P=P: pp.polyeig(P), lambda P=P: monic_route(P))
    qz = seconds(lambda P=P: qz_route(P))[0]
    errors = []
    memory = peak_megabytes(lambda P=P, to=errors: to.extend(pp.polyeig(P).backward_errors))
    print(
        f"{2 * n:5}{ours:10.4f}{monic:10.4f}{qz:10.4f}{ours / monic:9.2f}{qz / ours:7.2f}"
        f"{max(errors):9.1e}{memory:6.0f}",
        flush=True,
    )
