"""Keeps Python's garbage collector from stopping a host for longer than a radio's queue lasts."""

import gc
import threading
from collections.abc import Iterator
from contextlib import contextmanager

_asked = threading.Event()


@contextmanager
def short_collections() -> Iterator[None]:
    """Inside the block, collections pass over all that existed before it, such as every import."""
    gc.freeze()
    _asked.set()
    try:
        yield
    finally:
        _asked.clear()
        gc.unfreeze()


def exempt_set_up() -> None:
    """Inside `short_collections`, pass over all that has been made since it began, too.

    A host calls it just before it streams. By then it has loaded Numba and its scheme, which a full
    collection takes 20 ms to walk.
    """
    if _asked.is_set():
        gc.freeze()
