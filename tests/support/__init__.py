"""Checkers and problem generators that the tests and the benchmarks share."""
