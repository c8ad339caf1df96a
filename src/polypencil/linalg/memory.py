"""Refusing a dense problem that cannot fit, before any of it is allocated."""

import os
from contextlib import suppress
from pathlib import Path

from polypencil.errors import TooLargeError

# The most N x N arrays that are alive at once in a dense solve.
_ARRAYS = 14


def require_memory(order: int, itemsize: int, remedy: str) -> None:
    """Raise TooLargeError unless a dense pencil of this order can be solved here."""
    needed = _ARRAYS * order**2 * itemsize
    if needed > 2**27 and needed > (limit := memory_limit()):
        raise TooLargeError(
            f"a dense pencil of order {order:,} needs about {needed / 2**30:,.1f} GiB of memory, "
            f"and this process may use {limit / 2**30:,.1f} GiB; {remedy}"
        )


def memory_limit() -> int:
    """The bytes that the machine, its container and the process's own limit all allow."""
    limits = []
    with suppress(AttributeError, ValueError, OSError):
        limits.append(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
    for name in ("memory.max", "memory/memory.limit_in_bytes"):
        with suppress(ValueError, OSError):
            limits.append(int(Path("/sys/fs/cgroup", name).read_text()))
    with suppress(ImportError):
        import resource

        limits.append(resource.getrlimit(resource.RLIMIT_AS)[0])
    return min((limit for limit in limits if limit > 0), default=2**38)
