"""Wrong answers, warnings, refusals and error bounds on generated problems with exact truth."""

import argparse
import hashlib
import os
import pickle
from collections import defaultdict
from functools import partial
from pathlib import Path

import numpy as np

import polypencil as pp
from tests.support.hostile import KINDS, kind_of, problem
from tests.support.judge import judge
from tests.support.truth import truth

_SAVE_EVERY = 1000  # New truths; about 20 seconds of work.


class Truths:
    """Truths by the digest of the coefficients, so that a changed problem is solved anew."""

    def __init__(self, path):
        self._path = path
        self._known = pickle.loads(path.read_bytes()) if path and path.exists() else {}
        self._unsaved = 0

    def of(self, coefficients):
        entries = np.array(coefficients, dtype=complex)
        key = (entries.shape, hashlib.sha256(entries.tobytes()).digest())
        if key not in self._known:
            self._known[key] = truth(coefficients)
            self._unsaved += 1
        if self._unsaved >= _SAVE_EVERY:
            self.save()
        return self._known[key]

    def save(self):
        if self._path and self._unsaved:
            draft = self._path.with_suffix(f".{os.getpid()}")
            draft.write_bytes(pickle.dumps(self._known))
            draft.replace(self._path)
        self._unsaved = 0


def figures(verdicts):
    """The counts that make one row of the table."""
    comparisons = [verdict.comparison for verdict in verdicts if verdict.comparison]
    relative_bounds = [bound for each in comparisons for bound in each.relative_bounds]
    return {
        "problems": len(verdicts),
        "regular": sum(verdict.regular for verdict in verdicts),
        "silent": sum(verdict.silently_wrong for verdict in verdicts),
        "warned": sum(verdict.warned for verdict in verdicts),
        "refused": sum(verdict.refused for verdict in verdicts),
        "inexact": sum(int(each.inexact.sum()) for each in comparisons),
        "bounds": sum(each.judged_bounds for each in comparisons),
        "broken": sum(int(each.broken_bounds.sum()) for each in comparisons),
        "median": np.median(relative_bounds) if relative_bounds else np.nan,
    }


def print_table(verdicts):
    by_kind = defaultdict(list)
    for index, verdict in verdicts.items():
        by_kind[kind_of(index)].append(verdict)
    by_kind["all"] = list(verdicts.values())
    print(f"{'kind':24}" + "".join(f"{name:>9}" for name in figures([])))
    for name, group in by_kind.items():
        *counts, median = figures(group).values()
        print(f"{name:24}" + "".join(f"{count:9}" for count in counts) + f"{median:9.1e}")


def print_targets(verdicts):
    total = figures(list(verdicts.values()))
    warned = total["warned"] / total["problems"]
    refused = total["refused"] / max(total["regular"], 1)
    rows = [
        ("silently wrong problems", total["silent"], "0", total["silent"] == 0),
        ("warned", f"{warned:.2%}", "at most 2%", warned <= 0.02),
        ("refused though regular", f"{refused:.2%}", "at most 0.1%", refused <= 0.001),
        ("0 or inf not exact", total["inexact"], "0", total["inexact"] == 0),
    ]
    if total["bounds"]:
        held = 1 - total["broken"] / total["bounds"]
        median = total["median"]
        rows.append(("bounds that hold", f"{held:.3%}", "at least 99.9%", held >= 0.999))
        rows.append(("median bound / |λ|", f"{median:.1e}", "below 1e-13", median < 1e-13))
    for name, value, target, met in rows:
        print(f"{name:24}{value:>9}   target {target:16}{'met' if met else 'MISSED'}")
    if not total["bounds"]:
        print("no error bounds were returned")


def failures(verdict):
    """The classes of failure that the verdict belongs to."""
    if verdict.silently_wrong:
        yield "silently wrong" if verdict.regular else "singular, but answered silently"
    if verdict.warned:
        yield "warned and wrong" if verdict.wrong else "warned but right"
    if verdict.refused:
        yield f"refused with {type(verdict.refusal).__name__}"
    for category in {type(warning) for warning in verdict.warnings} - {pp.AccuracyWarning}:
        yield f"issued {category.__name__}"
    if verdict.comparison and verdict.comparison.broken_bounds.any():
        yield "broken bound"
    if verdict.comparison and verdict.comparison.inexact.any():
        yield "0 or inf not exact"


def print_failures(verdicts):
    indices = defaultdict(list)
    for index, verdict in verdicts.items():
        for name in failures(verdict):
            indices[name].append(index)
    for name in sorted(indices):
        print(f"{name} ({len(indices[name])}):", *indices[name])


def show(index, solve, truths):
    """Print one problem's true and computed eigenvalues side by side."""
    name, P = problem(index)
    true = truths.of(P)
    verdict = judge(solve, P, true)
    print(f"{index}: {name}, n = {len(P[0])}, degree {len(P) - 1}")
    print(f"{true.zeros} zero, {true.infinities} infinite" if true.regular else "singular")
    print("verdict:", ", ".join(failures(verdict)) or "right")
    for event in filter(None, [verdict.refusal, *verdict.warnings]):
        print(f"{type(event).__name__}: {event}")
    print(f"{'true':>36}{'rounding':>10}{'computed':>36}{'error':>10}{'bound':>10}")
    found = verdict.comparison
    for j, value in enumerate(true.eigenvalues):
        line = f"{value:36.10g}{true.movement[j]:10.1e}"
        notes = {"near 0": true.near_zero, "near inf": true.near_infinity}
        if found:
            line += f"{found.computed[j]:36.10g}{found.errors[j]:10.1e}{found.bounds[j]:10.1e}"
            notes |= {"WRONG": found.wrong, "BROKEN": found.broken_bounds, "INEXACT": found.inexact}
        print(line, *(note for note, applies in notes.items() if applies[j]), sep="  ")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=10_000, help="how many indices")
    parser.add_argument("--start", type=int, default=0, help="the first index")
    parser.add_argument("--kind", choices=KINDS, metavar="NAME", help="only those of this kind")
    parser.add_argument("--call", choices=["polyeig", "polyeigvals"], default="polyeig")
    parser.add_argument("--method", default="auto")
    parser.add_argument("--cache", type=Path, metavar="FILE", help="a pickle that keeps the truths")
    parser.add_argument("--show", type=int, metavar="INDEX", help="print this problem in full")
    options = parser.parse_args()
    solve = partial(getattr(pp, options.call), method=options.method)
    truths = Truths(options.cache)
    if options.show is not None:
        show(options.show, solve, truths)
        return

    verdicts = {}
    for index in range(options.start, options.start + options.count):
        if options.kind in (None, kind_of(index)):
            P = problem(index)[1]
            verdicts[index] = judge(solve, P, truths.of(P))
    truths.save()
    if not verdicts:
        parser.error("no problem has such an index and kind")
    for report in (print_table, print_targets, print_failures):
        report(verdicts)
        print()


if __name__ == "__main__":
    main()
