"""Keeps Python's garbage collector from stopping a host for longer than a radio's queue lasts."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def short_collections() -> Iterator[None]:
    """Inside the block, collections pass over all that existed before it, such as every import."""
    gc.freeze()
    try:
        yield
    finally:
        gc.unfreeze()
