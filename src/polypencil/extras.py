"""Importing optional dependencies late, with an error that says how to get them."""

from importlib import import_module
from typing import Any

from polypencil.errors import MissingExtraError


def require(module: str, extra: str, purpose: str, package: str | None = None) -> Any:
    try:
        return import_module(module)
    except ImportError as error:
        raise MissingExtraError(
            f"{purpose} needs the module {package or module.partition('.')[0]}, which is not "
            f"installed; in a clone of polypencil, run: pip install '.[{extra}]'"
        ) from error
