"""Mode shapes."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from polypencil.accuracy.result import EigResult
from polypencil.errors import InputError
from polypencil.linalg import Array
from polypencil.plots.axes import axes, require_result


def mode_shapes(
    result: EigResult,
    *,
    modes: Sequence[int] | None = None,
    unknowns: Any = slice(None),
    x: Any = None,
    grid: tuple[int, int] | None = None,
    ax: Any = None,
) -> Any:
    """Eigenvectors as curves, one above the other, or as pictures on a grid, side by side.

    Each is turned to be as real as it can. A curve shows what remains of the imaginary part as a
    dashed line, and a picture shows the real part.

    Parameters
    ----------
    modes : sequence of int, optional
        Columns of the eigenvectors. By default the first four, with one of each conjugate pair.
    unknowns : slice or index array
        The rows to show, such as ``slice(1, -1, 2)`` for displacements without rotations.
    x : array, optional
        Their positions.
    grid : (rows, columns), optional
        The shape in which they form a picture.
    """
    require_result(result)
    values = result.eigenvalues
    if modes is None:
        repeated = np.append(False, (values[1:] == values[:-1].conj()) & (values[1:].imag < 0))
        modes = np.flatnonzero(np.isfinite(values) & ~repeated[: len(values)])[:4].tolist()
    try:
        index = np.atleast_1d(modes)
        X = result.eigenvectors[:, index][unknowns]
    except IndexError as error:
        raise InputError(f"modes or unknowns are out of range: {error}") from None
    if X.ndim != 2 or not X.size:
        raise InputError("there is nothing to draw: no modes or no unknowns are selected")
    for name, size in (("x", None if x is None else len(x)), ("grid", grid and np.prod(grid))):
        if size not in (None, len(X)):
            raise InputError(f"{name} has {size} points, but there are {len(X)} unknowns")
    X = X * np.exp(-0.5j * np.angle((X * X).sum(axis=0)))
    peaks = X.real[abs(X.real).argmax(axis=0), np.arange(X.shape[1])]
    X = X / np.where(peaks, np.copysign(abs(X).max(axis=0), peaks), 1)
    labels = [f"λ = {_rounded(value)}" for value in values[index]]
    ax = axes(ax)
    if grid:
        _pictures(ax, X.real, grid, labels)
    else:
        _curves(ax, X, np.arange(1, len(X) + 1) if x is None else x, labels)
        ax.set_xlabel("unknown" if x is None else "position")
    return ax


def _rounded(value: complex) -> str:
    real, imaginary = (abs(part) > 1e-9 * abs(value) for part in (value.real, value.imag))
    if not imaginary:
        return f"{value.real:.4g}"
    return f"{value:.4g}".replace("j", "i") if real else f"{value.imag:.4g}i"


def _curves(ax: Any, X: Array, x: Any, labels: list[str]) -> None:
    levels = -2.3 * np.arange(len(labels))
    for level, shape in zip(levels, X.T):
        ax.axhline(level, color="0.8", linewidth=0.5)
        (line,) = ax.plot(x, level + shape.real, marker="o" if len(X) <= 25 else "", markersize=3)
        if abs(shape.imag).max() > 0.01:
            ax.plot(x, level + shape.imag, "--", color=line.get_color(), linewidth=0.8)
    ax.set_yticks(levels, labels)
    ax.set_title("mode shapes")


def _pictures(ax: Any, X: Array, grid: tuple[int, int], labels: list[str]) -> None:
    across = int(np.ceil(np.sqrt(len(labels))))
    height = grid[0] / grid[1]
    for k, (shape, label) in enumerate(zip(X.T, labels)):
        left, top = 1.1 * (k % across), -(height + 0.2) * (k // across)
        extent = left, left + 1, top - height, top
        ax.imshow(shape.reshape(grid), "RdBu_r", vmin=-1, vmax=1, extent=extent, origin="lower")
        ax.text(left + 0.5, top + 0.03, label, ha="center", size="small")
    ax.set(xlim=(0, 1.1 * across - 0.1), ylim=(top - height, 0.15))
    ax.set_axis_off()
