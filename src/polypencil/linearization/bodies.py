"""Bodies λB + A that make a frame a strong linearization of P.

A structured body is fixed by its free parameters: the blocks of A and B above the diagonal,
and for even grade the W's of M12. A named form is a choice of them among the ±Pk.
"""

from collections import defaultdict
from collections.abc import Callable, Mapping
from functools import lru_cache
from itertools import combinations

from polypencil.linearization.blocks import ZERO, Block, Template, coefficient, place_name
from polypencil.linearization.frame import Frame

Parameters = Mapping[str, Block]


def parameter_names(frame: Frame) -> list[str]:
    places = list(combinations(range(1, frame.epsilon + 2), 2))
    names = [place_name(letter, *place) for letter in "AB" for place in places]
    return names + [f"W{k}" for k in range(1, frame.epsilon + 1) if frame.modified]


def structured_body(frame: Frame, parameters: Parameters) -> Template:
    """The solution of the paper's conditions with the given parameters, the others being zero."""
    size, free = frame.epsilon + 1, defaultdict(Block, parameters)
    grid = [[ZERO] * size for _ in range(size)]
    # What the diagonal must still contribute to each power of λ.
    owed = [coefficient(k) for k in range(2 * size)]
    for i, j in combinations(range(size), 2):
        A, B = (free[place_name(letter, i + 1, j + 1)] for letter in "AB")
        grid[i][j] = B.times_lambda() + A
        grid[j][i] = grid[i][j].mirrored(frame.sigma)
        power = 2 * (size - 1) - i - j
        owed[power] -= A + A.mirrored(frame.sigma)
        owed[power + 1] -= B + B.mirrored(frame.sigma)
    for i in range(size):
        power = 2 * (size - 1 - i)
        grid[i][i] = owed[power + 1].times_lambda() + owed[power]
    if frame.modified:
        top = coefficient(frame.grade)
        W = [-top, *(free[f"W{k}"] for k in range(1, size)), ZERO]
        M12 = [W[k + 1] - W[k].times_lambda() for k in range(size)]
        grid = [[-top, *M12], *([M.mirrored(frame.sigma), *row] for M, row in zip(M12, grid))]
    return tuple(map(tuple, grid))


@lru_cache(maxsize=256)
def diagonal_body(frame: Frame) -> Template:
    """λP_(k+1) + P_k down the diagonal, and what is left along the last block row or column."""
    if frame.epsilon == frame.eta:
        return structured_body(frame, {})
    rows, columns = frame.body_shape
    grid = [[ZERO] * columns for _ in range(rows)]
    last = min(rows, columns) - 1
    for i in range(last + 1):
        power = frame.grade - 1 - 2 * i
        grid[i][i] = coefficient(power + 1).times_lambda() + coefficient(power)
    for i in range(last + 1, max(rows, columns)):
        grid[min(i, rows - 1)][min(i, columns - 1)] = coefficient(frame.grade - 1 - last - i)
    return tuple(map(tuple, grid))


def _neighbours(frame: Frame, by_lambda: int) -> Parameters:
    """Couple each diagonal block to the next: the first few through B, the rest through A."""
    s = frame.epsilon
    return {
        place_name("AB"[i <= by_lambda], i, i + 1): coefficient(2 * (s - i) + 1 + (i <= by_lambda))
        for i in range(1, s + 1)
    }


def _hankel_from_first_row(frame: Frame) -> Parameters:
    """-λP_(k+1) + P_k along each antidiagonal, with no λ in the first block row."""
    parameters = {}
    for i, j in combinations(range(1, frame.epsilon + 2), 2):
        k = 2 * frame.epsilon + 2 - i - j
        parameters[place_name("A", i, j)] = coefficient(k)
        parameters[place_name("B", i, j)] = -coefficient(k + 1) if i > 1 else ZERO
    return parameters


def _hankel_from_last_column(frame: Frame) -> Parameters:
    """λP_(k+1) - P_k along each antidiagonal, with only λ in the last block column."""
    parameters = {f"W{k}": -coefficient(frame.grade - k) for k in range(1, frame.epsilon + 1)}
    for i, j in combinations(range(1, frame.epsilon + 2), 2):
        k = 2 * frame.epsilon + 2 - i - j
        parameters[place_name("A", i, j)] = -coefficient(k) if j <= frame.epsilon else ZERO
        parameters[place_name("B", i, j)] = coefficient(k + 1)
    return parameters


FORMS: dict[str, Callable[[Frame], Parameters]] = {
    "diagonal": lambda frame: {},
    "tridiagonal": lambda frame: {},
    "pentadiagonal": lambda frame: _neighbours(frame, frame.epsilon),
    "L2": lambda frame: _neighbours(frame, frame.epsilon),
    "L3'": lambda frame: _neighbours(frame, (frame.epsilon + 1) // 2),
    "L5'": _hankel_from_first_row,
    "L5": _hankel_from_last_column,
    "L6": _hankel_from_first_row,
    "L9": lambda frame: _neighbours(frame, frame.epsilon),
}
BANDED_FORMS = ("tridiagonal", "pentadiagonal")
