"""Largest backward errors on NLEVP and on hard problems, beside QZ and the monic route."""

import argparse
import warnings

import numpy as np

import polypencil as pp
from benchmarks.common import monic_route, qz_route, seconds
from tests.support import hard
from tests.support.checks import arrays, backward_errors
from tests.support.shared import nlevp, regular_nlevp


def peer_error(route, P):
    with warnings.catch_warnings(action="ignore"):
        try:
            return np.nan_to_num(backward_errors(P, *route(P)).max(), nan=np.inf)
        except (np.linalg.LinAlgError, ValueError):
            return np.inf


def collection(low, high):
    print(f"{'NLEVP':20}{'n·d':>5} {'method':13}{'seconds':>8}{'polyeig':>9}{'QZ':>9}{'monic':>9}")
    table = []
    for row in regular_nlevp(low, high):
        P = arrays(nlevp(row["name"]))
        time, result = seconds(lambda P=P: pp.polyeig(P), patience=0)
        values = result.eigenvalues
        peers = [peer_error(r, P) if high <= 1000 else np.nan for r in (qz_route, monic_route)]
        table.append([backward_errors(P, *result).max(), *peers])
        counts = {"infinite": np.isinf(values).sum(), "zero": (values == 0).sum()}
        notes = [
            f"{count} {kind}" + ("" if row[kind] in ("", str(count)) else f" (NOT {row[kind]})")
            for kind, count in counts.items()
            if count or row[kind] not in ("", "0")
        ]
        head = f"{row['name']:20}{len(values):5} {result.method:13}{time:8.2f}"
        print(head + figures(table[-1]), *notes, flush=True)
    for name, summary in (("largest", np.max), ("median", np.median)):
        print(f"{name:47}" + figures(summary(table, axis=0)))


def generated(count):
    print(f"\n{f'worst of {count} generated':30}{'polyeig':>9}{'QZ':>9}{'monic':>9}")
    for family in hard.FAMILIES:
        cases = [family(np.random.default_rng(seed)).coefficients for seed in range(count)]
        table = [[peer_error(r, P) for r in (pp.polyeig, qz_route, monic_route)] for P in cases]
        print(f"{family.__name__:30}" + figures(np.max(table, axis=0)), flush=True)


def figures(errors):
    return "".join(f"{error:9.1e}" for error in errors)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--large", action="store_true", help="NLEVP with 1000 < n·d <= 4100")
    if parser.parse_args().large:
        collection(1000, 4100)
    else:
        collection(0, 1000)
        generated(100)
