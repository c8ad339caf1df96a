"""Importing optional dependencies late, with an error that says how to get them."""

from importlib import import_module
from typing import Any

from polypencil.errors import MissingExtraError


def require(module: str, extra: str, purpose: str, package: str | None = None) -> Any:
    """Import a module that is, or imports, the optional `package` of an extra."""
    package = package or module.partition(".")[0]
    try:
        return import_module(module)
    except MemoryError:
        raise
    except Exception as error:
        # A broken installation raises anything: OSError for a shared library, or AttributeError
        # and ValueError for a NumPy that it was not built for.
        if isinstance(error, ModuleNotFoundError) and (error.name or "").split(".")[0] == package:
            state = "is not installed"
        else:
            state = f"fails to import ({type(error).__name__}: {error})"
        raise MissingExtraError(
            f"{purpose} needs the module {package}, which {state}; "
            f"in a clone of polypencil, run: pip install '.[{extra}]'"
        ) from error


def can_import(module: str) -> bool:
    """Whether a module is installed and works. This imports it, and takes as long."""
    try:
        import_module(module)
    except Exception:
        return False
    return True
