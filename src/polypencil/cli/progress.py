"""A line on the terminal that shows that a long run is alive."""

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_DELAY, _INTERVAL = 1.0, 0.5


@contextmanager
def progress(task: str) -> Iterator[Callable[[str], None]]:
    """Yields a function that sets the text. Nothing is shown unless stderr is a terminal."""
    texts, done, start = [task], threading.Event(), time.monotonic()

    def tick() -> None:
        width, pause = 0, _DELAY
        while not done.wait(pause):
            line = f"{texts[-1]} ... {time.monotonic() - start:.0f} s"
            print(f"\r{line:{width}}", end="", file=sys.stderr, flush=True)
            width, pause = max(width, len(line)), _INTERVAL
        if width:
            print(f"\r{'':{width}}\r", end="", file=sys.stderr, flush=True)

    thread = threading.Thread(target=tick if sys.stderr.isatty() else None, daemon=True)
    thread.start()
    try:
        yield texts.append
    finally:
        done.set()
        thread.join()
