"""Choosing the shift and the scale, and changing them when a search falls short."""

from typing import Protocol

import numpy as np

from polypencil.accuracy.scaled import ScaledPolynomial
from polypencil.errors import SingularError
from polypencil.linalg import Array
from polypencil.sparse.operator import ShiftInvert, natural_scale
from polypencil.sparse.search import Found, Request, Search, SwampedError

# Rounding errors grow with θ_1/θ_k, and with its square from degree 2 on. A search is abandoned
# at the first of these growths, and repeated at the second.
_ABANDON, _REPEAT = 1e12, 1e8
_SINGULAR = 1e-13


class Engine(Protocol):
    """What differs between one machine and many."""

    name: str
    can_move: bool
    """Whether P can be factored anywhere but at sigma."""

    def scaled(self, *, balance: bool) -> ScaledPolynomial:
        """The polynomial, or this process's rows of it."""

    def invert(self, P: ScaledPolynomial, shift: complex, tol: float) -> ShiftInvert:
        """Factor P(shift), or raise LinAlgError if it is exactly singular."""

    def propose(self, operator: ShiftInvert, request: Request) -> tuple[Array, Array] | None:
        """Eigenvalues θ of the operator and eigenvectors of P, if the engine has its own way."""


def nearest(engine: Engine, request: Request, goal: float) -> Found:
    """The first search that passes the check, else the best one."""
    attempts: list[Found] = []
    for balance in (True, False):
        P = engine.scaled(balance=balance)
        found = _first_search(engine, P, request, goal)
        attempts.append(found)
        if _wants_remedy(found, request) and engine.can_move and _growth(found) > 400:
            shift = request.sigma + found.distances.max() / 12
            operator = _invert_near(engine, P, shift, request).rescaled(found.distances.max() / 3)
            attempts.append(found := _search(operator, request, goal))
        if _wants_remedy(found, request):
            operator = found.operator.rescaled(found.distances.max())
            operator.refining = True
            attempts.append(found := _search(operator, request, goal))
        if not _wants_remedy(found, request) or not P.is_balanced:
            break
    return min(
        reversed(attempts),
        key=lambda found: (not found.complete, found.severity.max(initial=request.tol)),
    )


def _first_search(engine: Engine, P: ScaledPolynomial, request: Request, goal: float) -> Found:
    """Search at sigma, or a little to its right if sigma is an eigenvalue."""
    operator = _invert_near(engine, P, request.sigma, request)
    start: Array | None
    scale, start = operator.power_steps()
    lopsided, moves = _ABANDON ** (1 / min(P.grade, 2)) if engine.can_move else np.inf, 0
    for _ in range(12):
        operator = operator.rescaled(scale)
        search = Search(operator, request, lopsided=lopsided, faint=1e-8)
        search.arnoldi.begin(start)
        suspect = engine.can_move and operator.distance_to_singular < _SINGULAR
        try:
            if suspect:
                # Mostly the shift is on an eigenvalue, which shows sooner than regularity does.
                search.converge(np.inf)
                _require_regular(engine, P, request.tol)
            if proposal := engine.propose(operator, request):
                search.arnoldi.adopt(*proposal)
            found = search.run(goal)
            if found.complete and 0 < found.pairs.count < request.k:
                return _search_for_fewer(engine, P, request, goal, found.pairs.count)
            return found
        except SwampedError as error:
            radius, finite, must_move = error.radius, error.finite, error.lopsided
        if suspect and moves:
            _require_regular(engine, P, request.tol)
        if 0 < finite < request.k:
            return _search_for_fewer(engine, P, request, goal, finite)
        scale, start = radius / 3, None
        if must_move:
            del operator, search
            moves += 1
            operator = _invert_near(engine, P, request.sigma + radius / (200 - 13 * moves), request)
    return _search(operator.rescaled(scale), request, goal)


def _search_for_fewer(
    engine: Engine, P: ScaledPolynomial, request: Request, goal: float, finite: int
) -> Found:
    """Start again for the finite eigenvalues alone, whose scale the others have spoiled."""
    request.k, wanted = finite, request.k
    try:
        return _first_search(engine, P, request, goal)
    finally:
        request.k = wanted


def _search(operator: ShiftInvert, request: Request, goal: float) -> Found:
    search = Search(operator, request)
    search.arnoldi.begin()
    return search.run(goal)


def _growth(found: Found) -> float:
    return float(found.distances.max() / found.distances.min()) ** min(found.operator.P.grade, 2)


def _wants_remedy(found: Found, request: Request) -> bool:
    if not found.complete or found.pairs.count < request.k:
        return False
    return found.severity.max() > max(request.tol, 2e-15) or _growth(found) > _REPEAT


def _invert_near(
    engine: Engine, P: ScaledPolynomial, shift: complex, request: Request
) -> ShiftInvert:
    """Factor at the shift, or at the nearest point to its right where rounding lets that be."""
    step = max(natural_scale(P, bits=46), 1e-13 * abs(shift))
    for attempt, offset in enumerate([0, *(step * 1e3 ** np.arange(7))]):
        try:
            return engine.invert(P, shift + float(offset), request.tol)
        except np.linalg.LinAlgError:
            if not engine.can_move:
                break
            if attempt == 2:
                _require_regular(engine, P, request.tol)
    raise SingularError(
        f"P(sigma) is singular at sigma = {request.sigma}; choose a sigma that is no eigenvalue"
    )


def _require_regular(engine: Engine, P: ScaledPolynomial, tol: float) -> None:
    """Raise if P is singular to working precision at a generic point of each magnitude."""
    for root in P.crossovers() or [0.0]:
        point = 0.7390851332 * float(np.exp2(np.clip(root, -1000, 1000)))
        try:
            if engine.invert(P, point, tol).distance_to_singular > _SINGULAR:
                return
        except np.linalg.LinAlgError:
            continue
    raise SingularError(
        "the polynomial is singular: P(λ) is singular at every λ, so eigenvalues near sigma mean "
        "nothing. Look for unknowns that no coefficient touches, or use eigenstructure"
    )
