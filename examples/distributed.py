"""A damped string whose matrices no rank holds whole. Run it under mpiexec."""

from mpi4py import MPI  # First: it loads the MPI library that the wheels of PETSc need.
from petsc4py import PETSc

import polypencil as pp

n = 10_000
K, M = (PETSc.Mat().createAIJ(n, nnz=3, comm=MPI.COMM_WORLD) for _ in range(2))
for i in range(*K.getOwnershipRange()):
    M[i, i] = 1
    for j in range(max(i - 1, 0), min(i + 2, n)):
        K[i, j] = (2 if i == j else -1) * (n + 1) ** 2
K.assemble()
M.assemble()

result = pp.polyeigs(K, 0.1 * M, M, k=4, engine="slepc")
PETSc.Sys.Print(result)
