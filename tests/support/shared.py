"""The reference material in ../shared, which is read in place where it is present."""

import csv
from pathlib import Path

import pytest
import scipy.io

SHARED = Path(__file__).resolve().parents[3] / "shared"
needs_shared = pytest.mark.skipif(not SHARED.is_dir(), reason="../shared is absent")


def nlevp(name):
    variables = scipy.io.loadmat(SHARED / "nlevp" / f"{name}.mat")
    return [variables[f"A{k}"] for k in range(10) if f"A{k}" in variables]


def regular_nlevp(low, high):
    """The rows of the index for regular problems with low < n·d <= high."""
    if not SHARED.is_dir():
        return []
    with open(SHARED / "nlevp" / "index.csv") as index:
        rows = [row for row in csv.DictReader(index) if row["regular"] == "yes"]
    return [row for row in rows if low < int(row["rows"]) * int(row["degree"]) <= high]
