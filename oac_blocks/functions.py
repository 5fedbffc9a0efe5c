"""Functions of the nodes' values."""

from dataclasses import dataclass


@dataclass(frozen=True)
class FunctionSettings:
    """The keys of `[input]` that say what to compute."""

    function: str = "sum"
    range: tuple[float, float] | None = None
