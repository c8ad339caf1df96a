"""Singular structure: the staircase reduction, deflation, minimal indices and bases."""
