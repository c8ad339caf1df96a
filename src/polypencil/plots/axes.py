"""What all plots share."""

from typing import Any

from polypencil.accuracy.result import EigResult
from polypencil.errors import InputError
from polypencil.extras import require


def matplotlib(module: str) -> Any:
    return require(f"matplotlib.{module}", "plot", "plotting")


def axes(ax: Any) -> Any:
    return matplotlib("pyplot").subplots(layout="constrained")[1] if ax is None else ax


def require_result(result: Any) -> None:
    if not isinstance(result, EigResult):
        raise InputError(
            f"expected the result of polyeig or polyeigs, not a {type(result).__name__}"
        )
