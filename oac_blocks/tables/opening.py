"""Tells what kind of table a file is, and reads it."""

from pathlib import Path

from oac_blocks.errors import InputError, require
from oac_blocks.iq.npy_header import MAGIC
from oac_blocks.iq.paths import user_path
from oac_blocks.tables.long import pivot
from oac_blocks.tables.npy import NpyReader
from oac_blocks.tables.reader import CellReader
from oac_blocks.tables.settings import TableSettings
from oac_blocks.tables.sheet import text_sheet
from oac_blocks.tables.table import Table
from oac_blocks.tables.workbook import workbook_sheet
from oac_blocks.text import first_bytes

_ZIP = b"PK\x03\x04"


def read_table(
    path: Path | str, settings: TableSettings | None = None, one_column: bool = False
) -> Table:
    """The columns that `settings` names, or all of them, with every cell checked.

    `one_column` says that the caller expects a single column, which settles whether a line such
    as `1,5` under a one-word header is one number or two.
    """
    path, settings = user_path(path), settings or TableSettings()
    head, columns = first_bytes(path), settings.columns or ()
    require(
        settings.sheet is None or head.startswith(_ZIP),
        f"input.sheet is set, but {path} is not a workbook. Leave the key out.",
    )
    reader: NpyReader | CellReader
    if head.startswith(MAGIC):
        reader = NpyReader(path, settings)
    elif head.startswith(_ZIP):
        sheet = workbook_sheet(path, settings)
        try:
            reader = CellReader(sheet, settings)
        except InputError as error:  # the table may be on another sheet
            raise InputError(" ".join([str(error), *sheet.warnings])) from error
    else:
        one_column = one_column or (len(columns) == 1 and isinstance(columns[0], str))
        sheet = text_sheet(path, settings, one_column and not settings.long_columns)
        reader = CellReader(sheet, settings)
    if settings.long_columns:
        table = pivot(path, reader.readings(), reader.names, settings.columns)
    else:
        table = Table(reader.names, reader.batches())
    require(table.rows > 0, f"{path} has no rows of values.")
    table.warnings[:0] = reader.warnings
    table.mark_missing(settings.missing)
    return table
