"""Tables of numbers as people save them: delimited text, workbooks and NumPy files."""

from oac_blocks.tables.opening import read_table
from oac_blocks.tables.settings import TableSettings
from oac_blocks.tables.table import Table

__all__ = ["Table", "TableSettings", "read_table"]
