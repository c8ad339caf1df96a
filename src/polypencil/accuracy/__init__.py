"""Scaling, backward errors, condition numbers, refinement and the result type."""
