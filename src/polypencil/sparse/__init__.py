"""A few eigenpairs of a large problem, by shift-and-invert Krylov iteration."""
