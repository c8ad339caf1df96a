"""Reading a million nonzeros beside SciPy's own readers, and the time of --help."""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import scipy.io
import scipy.sparse

import polypencil as pp
from benchmarks.common import race, seconds

A = scipy.sparse.random_array((10**5, 10**5), density=1e-4, format="csc", rng=0)
A.data = np.random.default_rng(0).standard_normal(A.nnz)
FORMATS = {
    "a.mtx": (scipy.io.mmwrite, lambda path: scipy.io.mmread(path, spmatrix=False)),
    "a.rua": (scipy.io.hb_write, lambda path: scipy.io.hb_read(path, spmatrix=False)),
    "a.npz": (scipy.sparse.save_npz, scipy.sparse.load_npz),
    "a.mat": (
        lambda path, A: scipy.io.savemat(path, {"A": A}, do_compression=True),
        lambda path: scipy.io.loadmat(path, spmatrix=False)["A"],
    ),
}

if __name__ == "__main__":
    print(f"{'':8}{'read':>8}{'SciPy':>8}{'ratio':>7}{'to CSR':>8}{'ratio':>7}")
    with tempfile.TemporaryDirectory() as folder:
        for name, (write, theirs) in FORMATS.items():
            path = Path(folder, name)
            write(path, A)
            ours, bare, usable = race(
                lambda path=path: pp.read(path, 0),
                lambda path=path, theirs=theirs: theirs(path),
                lambda path=path, theirs=theirs: theirs(path).tocsr(),
            )
            print(
                f"{name:8}{ours:8.3f}{bare:8.3f}{ours / bare:7.2f}{usable:8.3f}{ours / usable:7.2f}"
            )
    command = [Path(sys.executable).with_name("polypencil"), "--help"]
    print(f"--help: {seconds(lambda: subprocess.run(command, capture_output=True))[0]:.3f} s")
