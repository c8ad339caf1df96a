"""polyeigs on the gallery's solid, beside SciPy's `eigs` and SLEPc's TOAR with MUMPS.

Each row is one run in a process of its own, so that its peak memory is its own. A row whose
packages are missing says so. The peers cannot factor a free body at 0, and get a shift beside it.
"""

import argparse
import json
import os
import resource
import subprocess
import sys
import time
from typing import NamedTuple

import polypencil as pp
from benchmarks.sparse import K_WANTED, companion_eigs, toar
from polypencil.linalg import mkl


class Case(NamedTuple):
    bricks: tuple[int, int, int]
    clamped: bool = True
    sigma: complex = 0.0
    peers_sigma: complex = 0.0


CASES = {
    "clamped": Case((60, 20, 12)),
    "free": Case((60, 20, 12), clamped=False, peers_sigma=1000.0),
    "complex": Case((60, 20, 12), sigma=12000j, peers_sigma=12000j),
    "large": Case((112, 38, 22)),
    "small": Case((20, 7, 4)),
}
ROUTES = {
    "pardiso": "polyeigs, extra pardiso",
    "mkl": "polyeigs, extra mkl",
    "superlu": "polyeigs, no extra",
    "eigs": "SciPy's eigs",
    "toar": "TOAR with MUMPS",
}


def solver_for(route, case):
    """Imports happen here, before the clock starts."""
    if route == "eigs":
        return lambda P: companion_eigs(P, case.peers_sigma, scaled=True)
    if route == "toar":
        # The wheels of PETSc find MPI only once mpi4py has loaded it.
        from mpi4py import MPI  # noqa: F401
        from slepc4py import SLEPc  # noqa: F401

        return lambda P: toar(P, case.peers_sigma, mumps=True)
    if route == "mkl" and mkl.routine() is None:
        raise ImportError(name="mkl")
    if route == "pardiso":
        import pymklpardiso  # noqa: F401

        mkl.routine = lambda: None
    polyeigs, solver = pp.polyeigs, "superlu" if route == "superlu" else "auto"
    return lambda P: tuple(polyeigs(P, k=K_WANTED, sigma=case.sigma, solver=solver))


def largest_backward_error(P, values, X):
    """In the 1-norm, which is cheap at any size."""
    residuals = sum((A @ X) * values**k for k, A in enumerate(P.coefficients))
    sizes = sum(abs(A).sum(axis=0).max() * abs(values) ** k for k, A in enumerate(P.coefficients))
    return (abs(residuals).sum(axis=0) / (sizes * abs(X).sum(axis=0))).max()


def measure(route, case):
    try:
        solve = solver_for(route, case)
    except ImportError as error:
        return {"note": f"needs {error.name}"}
    P = pp.gallery.solid(*case.bricks, clamped=case.clamped)
    wall, cpu = time.perf_counter(), time.process_time()
    values, X = solve(P)
    return {
        "wall": time.perf_counter() - wall,
        "cpu": time.process_time() - cpu,
        "peak": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e9,
        "error": largest_backward_error(P, values, X),
        "farthest": abs(values - case.sigma).max(),
    }


def in_own_process(route, name, options):
    python = sys.executable
    if route == "toar":
        python = options.complex_python if CASES[name].sigma.imag else options.real_python
    command = [python, "-m", "benchmarks.solid", "--job", "--cases", name, "--routes", route]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(_own_paths())}
    try:
        run = subprocess.run(
            command, capture_output=True, text=True, timeout=options.limit, env=environment
        )
    except subprocess.TimeoutExpired:
        return {"note": f"stopped after {options.limit:g} s"}
    if run.returncode:
        return {"note": f"failed ({run.returncode}): {run.stderr.strip()[-200:]}"}
    return json.loads(run.stdout.splitlines()[-1])


def _own_paths():
    """Another Python needs only NumPy, SciPy and SLEPc."""
    return [os.path.dirname(pp.__path__[0]), *os.environ.get("PYTHONPATH", "").split(os.pathsep)]


def report(name, options):
    case, first = CASES[name], None
    nx, ny, nz = case.bricks
    print(f"{name}: n = {3 * (nx + 1 - case.clamped) * (ny + 1) * (nz + 1):,}, sigma {case.sigma}")
    for route in options.routes:
        row = in_own_process(route, name, options)
        if "note" not in row:
            first = first or row["wall"]
            row["note"] = (
                f"{row['wall']:6.2f} s{row['wall'] / first:6.2f} x{row['cpu']:7.1f} s CPU"
                f"{row['peak']:6.2f} GB   backward error {row['error']:.0e}   "
                f"farthest {row['farthest']:.3f}"
            )
        print(f"  {ROUTES[route]:24}{row['note']}", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("--cases", nargs="+", choices=CASES, default=["clamped", "free", "complex"])
    add("--routes", nargs="+", choices=ROUTES, default=list(ROUTES))
    add("--limit", type=float, default=600, help="the seconds after which a row is stopped")
    add("--real-python", default=sys.executable, help="one with a real build of SLEPc")
    add("--complex-python", default=sys.executable, help="one with a complex build")
    add("--job", action="store_true", help=argparse.SUPPRESS)
    options = parser.parse_args()
    for name in options.cases:
        if options.job:
            print(json.dumps(measure(options.routes[0], CASES[name])))
        else:
            report(name, options)
