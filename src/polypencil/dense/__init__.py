"""The dense eigensolver: propose, refine, check."""
