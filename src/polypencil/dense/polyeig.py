"""`polyeig` and `polyeigvals`."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import chain, islice
from typing import Any

import numpy as np

from polypencil.accuracy.pairs import Pairs
from polypencil.accuracy.result import EigResult
from polypencil.dense.attempt import Attempt, refine_and_check
from polypencil.dense.methods import GENERAL, METHODS
from polypencil.dense.problem import Problem
from polypencil.dense.report import all_eigenvalues, report, warn_of_shortfall
from polypencil.dense.symmetries import with_symmetries
from polypencil.dense.values import passing_on_a_sample, rounding_floor, standard_eigenvalues
from polypencil.errors import ConvergenceError
from polypencil.linalg import Array
from polypencil.linalg.memory import require_memory
from polypencil.linearization.pencil import Linearization
from polypencil.polynomial import MatrixPolynomial
from polypencil.polynomial.inputs import one_of, tolerance
from polypencil.polynomial.matrix_polynomial import as_floating, require_eigenproblem

Proposal = tuple[Problem, str, Pairs]


def polyeig(
    *coefficients: Any, left: bool = False, method: str = "auto", tol: float = 1e-14
) -> EigResult:
    """All n·d eigenpairs of a regular matrix polynomial: (P0 + λ P1 + ... + λ^d Pd) x = 0.

    Methods are tried from the cheapest on. Each proposal is refined, and accepted only if every
    backward error is within `tol` and no eigenvalue is missing.

    Parameters
    ----------
    *coefficients
        P0, P1, ..., Pd in ascending powers, or one list of them, or a MatrixPolynomial. Pass a
        Linearization to have that pencil solved; its polynomial still refines and checks.
    left : bool
        Also compute left eigenvectors and condition numbers.
    method : str
        "auto", or the one method to use: "modal", "dampers", "hyperbolic", "gyroscopic",
        "symmetric", "skew", "standard" or "qz".
    tol : float
        The largest backward error to accept.

    Returns
    -------
    EigResult
        It unpacks as ``eigenvalues, eigenvectors``. Eigenvalues are sorted by modulus, with
        infinite ones last. Real data gives exact conjugate pairs, side by side.

    Raises
    ------
    SingularError
        If det P(λ) is zero for every λ. Use `eigenstructure` then.
    TooLargeError
        If the problem cannot fit in memory.

    Warns
    -----
    AccuracyWarning
        If no method passes the check. The best attempt is returned.

    Examples
    --------
    >>> K, C, M = [[2, 0], [0, 5]], [[3, 0], [0, 2]], [[1, 0], [0, 1]]
    >>> w, X = polyeig(K, C, M)
    >>> w.round(12).tolist()
    [(-1+0j), (-2+0j), (-1+2j), (-1-2j)]
    """
    P, chosen = _checked(coefficients, method, tol)
    if P.shape[0] == 0:
        values, vectors, figures = np.zeros(0, complex), np.zeros((0, 0), complex), np.zeros(0)
        Y, conditions = (vectors, figures) if left else (None, None)
        return EigResult(values, vectors, figures, "deflation", Y, conditions)
    # Bold methods overflow and divide by zero; the check is what catches that.
    with np.errstate(all="ignore"):
        return report(P, _solve(_proposals(P, chosen, method), method, tol), left=left)


def polyeigvals(*coefficients: Any, method: str = "auto", tol: float | None = None) -> Array:
    """The eigenvalues of a regular matrix polynomial, as from `polyeig`, and sooner.

    From n·d = 200 on, few eigenvectors are refined, and only a sample of the eigenvalues is
    checked: some from the smallest to the largest and, where they were corrected, those that were
    worst. Their backward errors must be within `tol` / 2. Without a `tol` the bound is 5e-15, or
    2.2e-17 n·d if that is more, since eigenvalues computed without vectors get little better. If
    the sample fails, and on smaller problems, every pair is refined and checked as in `polyeig`.

    Examples
    --------
    >>> polyeigvals(6, -5, 1, 0).round(12).tolist()
    [(2+0j), (3+0j), (inf+0j)]
    """
    strict, tol = tol is not None, 1e-14 if tol is None else tol
    P, chosen = _checked(coefficients, method, tol)
    if P.shape[0] == 0:
        return np.zeros(0, complex)
    bound = max(tol / 2, 0 if strict else rounding_floor(P.shape[0] * P.grade))
    with np.errstate(all="ignore"):
        rest: list[Proposal] = []
        proposals = _proposals(P, chosen, method, values_within=bound)
        for problem, name, pairs in islice(proposals, 1):
            if passed := passing_on_a_sample(problem, pairs, bound) if pairs.right.size else pairs:
                return all_eigenvalues(problem, passed)
            rest.append((problem, name, pairs))
        attempt = _solve(chain(rest, proposals), method, tol)
        warn_of_shortfall(attempt)
        return all_eigenvalues(attempt.problem, attempt.pairs)


def _solve(proposals: Iterable[Proposal], method: str, tol: float) -> Attempt:
    """Return the first attempt that passes the check, else the best one seen."""
    best = None
    for problem, name, pairs in proposals:
        attempt = refine_and_check(problem, name, pairs, tol)
        if attempt.passed:
            return attempt
        if best is None or attempt.badness < best.badness:
            best = attempt
    if best is None:
        scope = METHODS[method].scope if method in METHODS else "a regular polynomial"
        raise ConvergenceError(f"method={method!r} gave no eigenvalues; it needs {scope}")
    return best


def _proposals(
    P: MatrixPolynomial, chosen: Linearization | None, method: str, values_within: float = 0
) -> Iterator[Proposal]:
    """Each method's proposals in turn. With a tolerance, the first may come without vectors."""
    # The user's own units come last: errors are measured in them, so they can do better.
    for balance in (True, False):
        problem = Problem(P, balance=balance and not chosen, chosen=chosen)
        if problem.count == 0:
            empty = np.zeros((P.shape[0], 0))
            name = "deflation" if method == "auto" else method
            yield problem, name, Pairs(np.zeros(0), empty, empty, problem.P.is_real)
        for name in _ladder(problem, method, bold=balance and not chosen):
            with suppress(np.linalg.LinAlgError):
                if name == "standard" and (bare := standard_eigenvalues(problem, values_within)):
                    yield problem, name, bare
                for pairs in METHODS[name].propose(problem):
                    yield problem, name, with_symmetries(problem, pairs)
                    values_within = 0
        if not problem.P.is_balanced:
            return


def _ladder(problem: Problem, method: str, *, bold: bool) -> list[str]:
    if problem.count == 0:
        return []
    if method != "auto":
        return [method]
    return [name for name in (METHODS if bold else GENERAL) if METHODS[name].is_chosen_for(problem)]


def _checked(
    coefficients: tuple[Any, ...], method: str, tol: float
) -> tuple[MatrixPolynomial, Linearization | None]:
    """The polynomial, dense, and the user's linearization of it, if the call makes sense."""
    chosen = coefficients[0] if len(coefficients) == 1 else None
    chosen = chosen if isinstance(chosen, Linearization) else None
    P = as_floating(*([chosen.polynomial] if chosen else coefficients))
    one_of(method, "method", ["auto", *(GENERAL if chosen else METHODS)])
    tolerance(tol)
    require_eigenproblem(P, "polyeig")
    remedy = "for the few eigenvalues nearest to a point, use polyeigs (-k on the command line)"
    require_memory(P.shape[0] * P.grade, P.coefficients[0].dtype.itemsize, remedy)
    return P._densified(), chosen
