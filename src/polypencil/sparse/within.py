"""`polyeigs_within`."""

import math
from numbers import Real
from typing import Any

import numpy as np

from polypencil.accuracy.pairs import spectral_order
from polypencil.accuracy.result import EigResult
from polypencil.errors import InputError
from polypencil.linalg import Array
from polypencil.polynomial.inputs import tolerance, whole_number
from polypencil.sparse.covering import Covering
from polypencil.sparse.dispatch import AnyEngine, Progress, opened_engine, shared_errors
from polypencil.sparse.regions import Cell, Rectangle
from polypencil.sparse.selection import lie_in, solve_region


def polyeigs_within(
    *coefficients: Any,
    real: tuple[float, float],
    imag: tuple[float, float],
    left: bool = False,
    tol: float = 1e-12,
    engine: str = "scipy",
    solver: Any = None,
    max_count: int = 1000,
    progress: Progress | None = None,
) -> EigResult:
    """Every eigenpair of a large, sparse matrix polynomial in a closed rectangle.

    The rectangle is covered with discs, each about a shift at which the n x n matrix P(shift) is
    factored. Each eigenvalue appears as often as it occurs, and passes the check of `polyeigs`.
    One that is within its error bound of an edge counts as inside. Random start vectors show that
    none is missing. Up to n·d = 200, `polyeig` does the work instead, and up to 3000 it takes over
    from a search that falls short.

    Parameters
    ----------
    *coefficients
        P0, P1, ..., Pd as for `polyeig`. With engine="slepc" they may be PETSc matrices.
    real, imag : pair of float
        The least and the largest real and imaginary part. They are finite, and may be equal.
    left : bool
        Also compute left eigenvectors and condition numbers.
    tol : float
        The largest backward error to accept, and a relative error of λ that needs no refinement.
    engine : str
        "scipy", or "slepc" to run on all ranks of an MPI job, each of which makes the same call.
    solver : optional
        As for `polyeigs`, but not the factors at one point.
    max_count : int
        The most eigenvalues to compute. Each takes a vector of length n.
    progress : callable, optional
        Called now and then as ``progress(found, solves)``.

    Returns
    -------
    EigResult
        Sorted by modulus, with `error_bounds`. It is empty if the rectangle is.

    Raises
    ------
    InputError
        If the rectangle holds more than `max_count` eigenvalues.
    ConvergenceError
        If a part of the rectangle cannot be settled. Its `result` holds the pairs found.
    SingularError
        If det P(λ) is zero for every λ.

    Warns
    -----
    AccuracyWarning
        If an eigenvalue is in doubt, which it names, or a backward error stays above `tol`.

    Examples
    --------
    >>> from polypencil.gallery import damped_membrane
    >>> w, X = polyeigs_within(damped_membrane(30, slope=0), real=(-1, 0), imag=(5, 9))
    >>> w.round(4).tolist()
    [(-0.25+7.0101j), (-0.25+7.0101j), (-0.25+8.867j)]
    """
    with shared_errors(engine, coefficients):
        rectangle = Rectangle(*_interval(real, "real"), *_interval(imag, "imag"))
        tol, most, left = tolerance(tol), whole_number(max_count, "max_count", 0), bool(left)
    with opened_engine(
        "polyeigs_within",
        coefficients,
        engine=engine,
        solver=solver,
        left=left,
        progress=progress,
        arguments={"real, imag": rectangle, "left": left, "tol": tol, "max_count": most},
    ) as (opened, report):
        return _solve(opened, rectangle, left=left, tol=tol, most=most, progress=report)


def _interval(ends: Any, name: str) -> tuple[float, float]:
    pair = list(ends) if isinstance(ends, tuple | list) or np.ndim(ends) == 1 else []
    if len(pair) != 2 or not all(isinstance(end, Real) for end in pair):
        raise InputError(f"{name} must be a pair of real numbers (low, high), but is {ends!r}")
    low, high = map(float, pair)
    if not math.isfinite(high - low):
        raise InputError(f"the ends of {name} must be finite, but are {low} and {high}")
    if low > high:
        raise InputError(f"{name} is reversed: its low end {low} is above its high end {high}")
    return low, high


def _solve(
    engine: AnyEngine,
    rectangle: Rectangle,
    *,
    left: bool,
    tol: float,
    most: int,
    progress: Progress,
) -> EigResult:
    def by_covering() -> tuple[EigResult, Array]:
        covering = Covering(engine, left=left, tol=tol, progress=progress, most=max(most, 100))
        _cover(covering, rectangle, most)
        return covering.found()

    def choose(result: EigResult) -> Array:
        rows = np.flatnonzero(lie_in(rectangle, result, tol))
        _require_at_most(len(rows), most)
        return rows[spectral_order(result.eigenvalues[rows])]

    return solve_region(engine, by_covering, choose, left=left, tol=tol)


def _cover(covering: Covering, rectangle: Rectangle, most: int) -> None:
    is_real = covering.P.is_real
    region = rectangle.folded() if is_real else rectangle
    whole, origin = region.cell(), np.zeros(1, complex)

    def check_count(cell: Cell) -> bool:
        values, slack = covering.values, covering.slack
        count = rectangle.holds(values, slack).sum()
        if is_real:
            count += (rectangle.holds(values.conj(), slack) & (values.imag > 0)).sum()
        _require_at_most(int(count), most)
        return False

    if region.holds(origin, np.zeros(1))[0]:
        covering.cover_origin(region, lambda values: float(whole.reach(origin)[0]))
    covering.cover(region, whole, check_count)


def _require_at_most(count: int, most: int) -> None:
    if count > most:
        raise InputError(
            f"the rectangle holds at least {count} eigenvalues, more than max_count = {most}; "
            "make it smaller, or raise max_count"
        )
