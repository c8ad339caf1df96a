"""polyeigs on a damped membrane, beside SciPy's `eigs` and, with --slepc, SLEPc's TOAR."""

import argparse
import resource
import subprocess
import sys

import numpy as np
import scipy.sparse
import scipy.sparse.linalg

import polypencil as pp
from benchmarks.common import race, seconds
from tests.support.checks import backward_errors

K_WANTED = 20


def companion_eigs(P, sigma=0.0, *, scaled=False):
    K, C, M = P.coefficients
    # λ = unit μ, as Fan, Lin and Van Dooren scale. Without it, eigs does not converge on the solid.
    unit = np.sqrt(abs(K).max() / abs(M).max()) if scaled else 1.0
    if scaled:
        K, C, M = (A * (unit**k / abs(K).max()) for k, A in enumerate(P.coefficients))
    identity = scipy.sparse.eye_array(K.shape[0])
    A = scipy.sparse.block_array([[-C, -K], [identity, None]], format="csc")
    B = scipy.sparse.block_diag([M, identity], format="csc")
    if sigma.imag:
        # For a real pencil, eigs would invert only the real part of the shifted one.
        A, B = A.astype(complex), B.astype(complex)
    values, Z = scipy.sparse.linalg.eigs(A, K_WANTED, B, sigma=sigma / unit, tol=1e-12)
    return values * unit, Z[: K.shape[0]]


def toar(P, sigma=0.0, *, mumps=False):
    from petsc4py import PETSc
    from slepc4py import SLEPc

    if sigma.imag and np.dtype(PETSc.ScalarType).kind != "c":
        raise SystemExit("a complex shift needs a complex build of PETSc")
    rows = [A.astype(PETSc.ScalarType, copy=False) for A in P.coefficients]
    mats = [PETSc.Mat().createAIJ(A.shape, csr=(A.indptr, A.indices, A.data)) for A in rows]
    for mat in mats:
        mat.setOption(PETSc.Mat.Option.SYMMETRIC, True)
    pep = SLEPc.PEP().create()
    pep.setOperators(mats)
    pep.setDimensions(K_WANTED)
    pep.setTarget(sigma)
    pep.setWhichEigenpairs(pep.Which.TARGET_MAGNITUDE)
    pep.setTolerances(1e-12)
    if mumps:
        pep.setScale(pep.Scale.SCALAR)
    pep.getST().setType("sinvert")
    pep.getST().getKSP().setType("preonly")
    pep.getST().getKSP().getPC().setType("cholesky" if mumps else "lu")
    if mumps:
        pep.getST().getKSP().getPC().setFactorSolverType("mumps")
    pep.solve()
    real, imaginary = mats[0].createVecs()
    pairs = [
        (pep.getEigenpair(j, real, imaginary), real.array + 1j * imaginary.array)
        for j in range(K_WANTED)
    ]
    pep.destroy()
    return np.array([value for value, _ in pairs]), np.array([x for _, x in pairs]).T


def compare(P, routes, rounds):
    results = {}
    calls = [lambda n=name, r=route: results.update({n: r(P)}) for name, route in routes.items()]
    times = race(*calls, rounds=rounds)
    for name, time in zip(routes, times):
        values, X = results[name]
        print(
            f"{name:26}{time:7.2f} s{time / times[0]:7.2f} of ours   backward error "
            f"{backward_errors(P, values, X).max():.1e}   farthest {abs(values).max():.4f}",
            flush=True,
        )


def one_job(P):
    from mpi4py import MPI

    def timed():
        MPI.COMM_WORLD.barrier()
        return seconds(lambda: pp.polyeigs(P, k=K_WANTED, engine="slepc"), patience=0)

    time, result = min((timed() for _ in range(3)), key=lambda run: run[0])
    if MPI.COMM_WORLD.rank == 0:
        name, error = f"engine slepc, {MPI.COMM_WORLD.size} rank(s)", result.backward_errors.max()
        print(f"{name:26}{time:7.2f} s{'':18}backward error {error:.1e}", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--side", type=int, default=300, help="n is its square")
    parser.add_argument("--slope", type=float, default=1.0, help="0 makes most eigenvalues double")
    parser.add_argument("--rounds", type=int, default=4)
    parser.add_argument("--slepc", action="store_true")
    parser.add_argument("--memory", action="store_true", help="run once and print peak memory")
    parser.add_argument("--job", action="store_true", help=argparse.SUPPRESS)
    options = parser.parse_args()
    P = pp.gallery.damped_membrane(options.side, slope=options.slope)
    if options.job:
        one_job(P)
    elif options.memory:
        time, result = seconds(lambda: pp.polyeigs(P, k=K_WANTED), patience=0)
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e9
        print(f"{time:.1f} s, {peak:.2f} GB, backward error {result.backward_errors.max():.1e}")
    else:
        # A process that has started MPI cannot start a job, so the jobs come first.
        for ranks in "12" if options.slepc else "":
            program = [sys.executable, "-m", "benchmarks.sparse", *sys.argv[1:], "--job"]
            subprocess.run(["mpiexec", "-n", ranks, *program], check=True)
        routes = {"polyeigs": lambda P: pp.polyeigs(P, k=K_WANTED), "SciPy's eigs": companion_eigs}
        compare(P, routes | ({"TOAR, PETSc's LU": toar} if options.slepc else {}), options.rounds)
