"""Recognises the row names that R writes before each row of values.

`write.table` gives them no heading, so the header is one cell short. `write.csv` gives them an
empty one. Both put them in quotation marks, unless told not to.
"""

from typing import NamedTuple

from oac_blocks.tables.cells import is_comment, is_name, is_text
from oac_blocks.tables.headings import looks_like_a_key
from oac_blocks.tables.sheet import Sheet


class RowNames(NamedTuple):
    """A table's first column, where it holds the rows' names and no values.

    `header_row` `is_short` if it has no cell over them. Unquoted ones are not `is_sure`.
    """

    header_row: int
    is_short: bool
    is_sure: bool


def find_row_names(sheet: Sheet) -> RowNames | None:
    rows = [row for row in sheet.head if "".join(row[1]).strip() and not is_comment(row[1][0])]
    if len(rows) < 2:
        return None
    (number, header), body = rows[0], [cells for _, cells in rows[1:]]
    names = [cells[0].strip() for cells in body]
    is_short = all(len(cells) == len(header) + 1 for cells in body)
    # A separator at the end of each row of values also makes it longer than the header.
    is_short = is_short and any(cells[-1].strip() for cells in body)
    if not (is_short or header[0] == "") or len(set(names)) < len(names):
        return None
    if not any(map(is_name, header)):
        return None
    if all(row[0] in sheet.quoted for row in rows):
        return RowNames(number, is_short, True)
    counts = names == [str(index + 1) for index in range(len(names))]
    # If the first heading fits them, it is the last heading that is lacking.
    is_likely = (counts or all(map(is_text, names))) and not looks_like_a_key(header[0])
    if is_short and is_likely and min(len(header), len(body)) > 1 and all(map(is_name, header)):
        return RowNames(number, True, False)
    return None
