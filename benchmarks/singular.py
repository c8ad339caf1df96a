"""eigenstructure: its record on known structures, and its speed beside SLICOT's AG08BD."""

import argparse
import warnings

import numpy as np
import scipy.linalg

import polypencil as pp
from benchmarks.common import seconds
from tests.support import prescribed, scaled_structures, slicot
from tests.support.hard import orthogonal


def record(count=600):
    print(f"{count} prescribed structures    right  wrong  silently  false alarms")
    for field in ("float", "QQ", "GF(7)"):
        table = []
        for seed in range(count):
            P, truth = prescribed.generate(seed, field)
            with warnings.catch_warnings(record=True, action="always") as alarms:
                right = prescribed.integers_of(pp.eigenstructure(P)) == truth[2:]
            table.append([right, not right, not (right or alarms), right and bool(alarms)])
        print(f"  {field:22}" + "{:7}{:7}{:10}{:14}".format(*np.sum(table, axis=0)), flush=True)


def scaled(count=500):
    print(f"\n{count} badly scaled, of each kind  right  wrong  silently  false alarms")
    tables = {}
    for kind in scaled_structures.KINDS:
        table = []
        for seed in range(count):
            right, warned, _ = scaled_structures.judge(scaled_structures.generate(kind, seed))
            table.append([right, not right, not (right or warned), right and warned])
        tables[kind] = np.sum(table, axis=0)
        print(f"  {kind.__name__:29}" + "{:7}{:7}{:10}{:14}".format(*tables[kind]), flush=True)
    print(f"  {'all':29}" + "{:7}{:7}{:10}{:14}".format(*sum(tables.values())))


def problems(order, rng):
    yield "wide, one chain", rng.standard_normal((6, order // 5 - 1, order // 5))
    yield "wide, 20 chains", rng.standard_normal((6, order // 5 - 20, order // 5))
    S, T = orthogonal(rng, order), orthogonal(rng, order)
    yield "one chain at infinity", [S @ T, S @ np.eye(order, k=1) @ T]
    n = order // 5 - 1
    skew = rng.standard_normal((6, n, n))
    yield "skew, odd order", skew - skew.transpose(0, 2, 1)
    regular = rng.standard_normal((6, n + 1, n + 1))
    regular[:, :, 0] = regular[:, :, 1]
    regular[:, 0] = regular[:, 1]
    yield "nearly all finite", regular


def speed():
    print(f"\n{'problem':24}order  polypencil  AG08BD  with QZ  the same structure")
    for order in (250, 500, 1000):
        for name, coefficients in problems(order, np.random.default_rng(0)):
            P = pp.MatrixPolynomial(coefficients)
            L = pp.linearize(P, structure="none")
            with warnings.catch_warnings(action="ignore"):
                ours, found = seconds(lambda P=P: pp.eigenstructure(P), patience=0.5)
            theirs, (infinite, right, left, finite) = seconds(
                lambda L=L: slicot.ag08bd(L.L0, L.L1), patience=0.5
            )
            qz = seconds(lambda finite=finite: scipy.linalg.eigvals(*finite), patience=0)[0]
            peer = (
                infinite,
                L.recover_minimal_indices(right),
                L.recover_minimal_indices(left, side="left"),
            )
            same = peer == prescribed.integers_of(found)
            note = " (doubtful)" * found.doubtful
            print(
                f"{name:24}{order:5}{ours:12.2f}{theirs:8.2f}{theirs + qz:10.2f}  {same}{note}",
                flush=True,
            )


def exact():
    rng = np.random.default_rng(0)
    A = rng.integers(-9, 10, (6, 20, 20))
    low = [pp.MatrixPolynomial(rng.integers(-1, 2, s)) for s in ((3, 20, 19), (4, 19, 20))]
    cases = {
        "regular": A,
        "skew": np.triu(A, 1) - np.triu(A, 1).transpose(0, 2, 1),
        "19 x 20": A[:, 1:],
        "product of rank 19": np.array((low[0] @ low[1]).coefficients).astype(int),
    }
    print("\nn = 20, grade 5: seconds for eigenstructure, minimal_basis (targets 10 and 60)")
    for name, coefficients in cases.items():
        times = []
        for field in (f"GF({2**61 - 1})", "QQ"):
            P = pp.MatrixPolynomial(coefficients, field=field)
            times += [
                seconds(lambda P=P, f=f: f(P), patience=0)[0]
                for f in (pp.eigenstructure, pp.minimal_basis)
            ]
        print(
            "  {:20} GF(2^61 - 1): {:5.2f}, {:5.2f}   QQ: {:5.2f}, {:5.2f}".format(name, *times),
            flush=True,
        )


if __name__ == "__main__":
    parts = {"record": record, "scaled": scaled, "speed": speed, "exact": exact}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=parts)
    only = parser.parse_args().only
    for part in [parts[only]] if only else parts.values():
        part()
