"""The SLEPc engine on the gallery's solid, beside plain TOAR with MUMPS and the default engine.

Run it without mpiexec: it starts the jobs itself. Without PARDISO the default engine takes minutes.
"""

import argparse
import os
import shutil
import subprocess
import sys
import time
from pathlib import Path

import numpy as np

import polypencil as pp
from tests.support.checks import backward_errors

K_WANTED = 20


def toar(P):
    """What a user of SLEPc would write: shift-and-invert at 0, with MUMPS's L D L^T."""
    from petsc4py import PETSc
    from slepc4py import SLEPc

    comm, n = PETSc.COMM_WORLD, P.shape[0]
    own = slice(n * comm.rank // comm.size, n * (comm.rank + 1) // comm.size)
    matrices = []
    for A in P.coefficients:
        rows = A[own]
        csr = rows.indptr.astype(PETSc.IntType), rows.indices.astype(PETSc.IntType), rows.data
        matrices.append(PETSc.Mat().createAIJ(((rows.shape[0], n),) * 2, csr=csr))
        matrices[-1].setOption(PETSc.Mat.Option.SYMMETRIC, True)
    pep = SLEPc.PEP().create()
    pep.setOperators(matrices)
    pep.setDimensions(K_WANTED)
    pep.setTarget(0)
    pep.setWhichEigenpairs(pep.Which.TARGET_MAGNITUDE)
    pep.setTolerances(1e-12)
    pep.setScale(pep.Scale.SCALAR)
    pep.getST().setType("sinvert")
    ksp = pep.getST().getKSP()
    ksp.setType("preonly")
    ksp.getPC().setType("cholesky")
    ksp.getPC().setFactorSolverType("mumps")
    pep.solve()
    real, imaginary = matrices[0].createVecs()
    values, vectors = [], []
    for j in range(K_WANTED):
        values.append(pep.getEigenpair(j, real, imaginary))
        vectors.append(real.array + 1j * imaginary.array)
    for item in (pep, *matrices):
        item.destroy()
    return np.array(values), np.vstack(comm.tompi4py().allgather(np.array(vectors).T))


def routes(engine):
    """Ten modes are the twenty eigenvalues."""
    return {
        f"polyeigs, engine {engine}": lambda P: pp.polyeigs(P, k=K_WANTED, engine=engine),
        f"modes, engine {engine}": lambda P: pp.modes(P, count=K_WANTED // 2, engine=engine),
    }


def report(P, name, route, rounds, comm=None):
    route(pp.gallery.solid(8))  # The first call imports what it needs.
    best = np.inf
    for _ in range(rounds):
        if comm is not None:
            comm.barrier()
        start = time.perf_counter()
        values, X = route(P)
        best = min(best, time.perf_counter() - start)
    if comm is None or comm.rank == 0:
        ranks = "" if comm is None else f"{comm.size} rank(s)"
        error, hertz = backward_errors(P, values, X).max(), abs(values).max() / (2 * np.pi)
        figures = f"{best:7.2f} s   backward error {error:.1e}   highest {hertz:.4f} Hz"
        print(f"{name:24}{ranks:10}{figures}", flush=True)


def one_job(P, rounds):
    from mpi4py import MPI

    for name, route in ({"TOAR with MUMPS": toar} | routes("slepc")).items():
        report(P, name, route, rounds, MPI.COMM_WORLD)


def start_job(python, ranks):
    launcher = shutil.which("mpiexec", path=Path(python).parent) or "mpiexec"
    program = [python, "-m", "benchmarks.slepc", *sys.argv[1:], "--job"]
    one_thread = os.environ | {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}
    subprocess.run([launcher, "-n", str(ranks), *program], check=True, env=one_thread)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--size", type=int, default=60, help="bricks in length; 60 gives n = 49140")
    parser.add_argument("--rounds", type=int, default=1)
    parser.add_argument("--slepc-python", default=sys.executable, help="one that has a real SLEPc")
    parser.add_argument("--only-slepc", action="store_true", help="leave out the default engine")
    parser.add_argument("--job", action="store_true", help=argparse.SUPPRESS)
    options = parser.parse_args()
    P = pp.gallery.solid(options.size)
    if options.job:
        one_job(P, options.rounds)
    else:
        print(P, flush=True)
        for ranks in (1, 2):
            start_job(options.slepc_python, ranks)
        for name, route in {} if options.only_slepc else routes("scipy").items():
            report(P, name, route, options.rounds)
