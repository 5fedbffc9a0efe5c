"""The `[scheme]` table of an experiment."""

from dataclasses import dataclass


@dataclass(frozen=True)
class SchemeSettings:
    """What to build. A scheme fills in whatever is left open, in its own `settings`."""

    name: str = "grid"
    levels: tuple[int, ...] = (4, 4)
    decoder: str | None = None
    spacings: tuple[float, ...] | None = None
