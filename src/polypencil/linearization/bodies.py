"""Bodies λB + A that make a frame a strong linearization of P."""

from functools import lru_cache

from polypencil.linearization.blocks import ZERO, Template, coefficient
from polypencil.linearization.frame import Frame


@lru_cache(maxsize=256)
def diagonal_body(frame: Frame) -> Template:
    """λP_(k+1) + P_k down the diagonal, and what is left along the last block row or column."""
    rows, columns = frame.body_shape
    grid = [[ZERO] * columns for _ in range(rows)]
    i = j = int(frame.modified)
    if frame.modified:
        grid[0][0] = -coefficient(frame.grade)
        grid[0][1] = grid[1][0] = coefficient(frame.grade).times_lambda()
    k = frame.epsilon + frame.eta
    while i < rows and j < columns:
        grid[i][j] = coefficient(k + 1).times_lambda() + coefficient(k)
        i, j, k = i + 1, j + 1, k - 2
    for step, power in enumerate(range(k + 1, -1, -1)):
        place = (rows - 1, j + step) if j < columns else (i + step, columns - 1)
        grid[place[0]][place[1]] = coefficient(power)
    return tuple(map(tuple, grid))
