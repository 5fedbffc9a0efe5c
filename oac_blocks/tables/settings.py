"""How to read a table."""

from dataclasses import dataclass, fields
from typing import Literal

from oac_blocks.errors import require

#: A column's name, or its position counted from 1.
Column = str | int
LONG_KEYS = ("time_column", "node_column", "value_column")


@dataclass(frozen=True)
class TableSettings:
    """The keys of `[input]` that say how its file is read.

    Attributes:
        columns: the columns to read; in a long table, the nodes' labels.
        missing: numbers and words that stand for a missing value.
        sheet: of a workbook, by name or by position from 1.
        time_column, node_column, value_column: of a long table, which has a row for each reading.
    """

    columns: tuple[Column, ...] | None = None
    encoding: str | None = None
    decimal: Literal[".", ","] | None = None
    missing: tuple[float | str, ...] | None = None
    sheet: str | int | None = None
    time_column: Column | None = None
    node_column: Column | None = None
    value_column: Column | None = None

    def __post_init__(self) -> None:
        require(self.columns != (), "input.columns is empty. Name a column, or leave the key out.")
        lacking = [f"input.{key}" for key in LONG_KEYS if getattr(self, key) is None]
        require(
            len(lacking) in (0, len(LONG_KEYS)),
            f"A long table also needs {' and '.join(lacking)}. For a table with a column for each "
            "node, use input.columns alone.",
        )

    @property
    def long_columns(self) -> tuple[Column, ...]:
        """The time's, the node's and the value's; empty unless the table is long."""
        return tuple(getattr(self, key) for key in LONG_KEYS if self.time_column is not None)


TABLE_KEYS = tuple(key.name for key in fields(TableSettings))
