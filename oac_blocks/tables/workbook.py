"""Workbooks: Excel's `.xlsx` through openpyxl, and OpenDocument's `.ods` through calamine.

One sheet's cells are copied as text to a temporary file, and then read as a CSV export would be.
A number keeps all its digits, however the sheet displays it.
"""

import datetime
import json
import re
import tempfile
import warnings
import weakref
import zipfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, closing
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any

from oac_blocks.errors import InputError, require
from oac_blocks.tables.columns import matches
from oac_blocks.tables.separator import Row
from oac_blocks.tables.settings import TableSettings
from oac_blocks.tables.sheet import HEAD_ROWS, Sheet

#: calamine holds a whole `.ods` in memory, so its unpacked XML is limited. `.xlsx` is streamed.
MAX_ODS_BYTES = 200_000_000
_ODS_ERROR = re.compile(rb'value-type="error"')
#: The visible sheets by name, each with a function that starts a pass over its rows.
_Sheets = dict[str, Callable[[], Iterable[Sequence[Any]]]]


def workbook_sheet(path: Path, settings: TableSettings) -> Sheet:
    """The sheet that `settings` names, or the first that is not empty."""
    notes: list[str] = []
    try:
        with ExitStack() as files, warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of styles and extensions, which hold no value
            sheets = _open(path, files, notes)
            name = _chosen(path, sheets, settings.sheet, notes)
            rows = _StoredRows(sheets[name](), settings.decimal or ".")
    except InputError:
        raise
    except Exception as error:  # each library has its own, and lets its XML parser's through
        raise InputError(
            f"{path} is a damaged workbook, or another kind of zip archive. Save it again as "
            ".xlsx, .ods or CSV."
        ) from error
    require(rows.width > 0, f"The sheet {name!r} of {path} is empty.")
    filled = (row for row in rows if any(row[1]))
    head = list(islice(filled, HEAD_ROWS))
    return Sheet(path, head, rows.__iter__, ",", settings.decimal or ".", warnings=notes)


def _open(path: Path, files: ExitStack, notes: list[str]) -> _Sheets:
    with zipfile.ZipFile(path) as zipped:
        if "content.xml" not in zipped.namelist():
            return _xlsx_sheets(path, files)
        require(
            zipped.getinfo("content.xml").file_size <= MAX_ODS_BYTES,
            f"{path} unpacks to over {MAX_ODS_BYTES // 10**6} MB. Save it as .xlsx or CSV.",
        )
        if errors := len(_ODS_ERROR.findall(zipped.read("content.xml"))):
            notes.append(
                f"{path} has {errors:,} cell(s) with an error such as #DIV/0!. Any among the "
                "nodes' values are read as missing."
            )
    return _ods_sheets(path, files)


def _xlsx_sheets(path: Path, files: ExitStack) -> _Sheets:
    import openpyxl

    def book(results: bool) -> Any:
        file = files.enter_context(path.open("rb"))  # given a name, openpyxl judges by its suffix
        opened = openpyxl.load_workbook(file, read_only=True, data_only=results, keep_links=False)
        return files.enter_context(closing(opened))

    def cells(sheet: Any) -> Iterator[Sequence[Any]]:
        sheet.reset_dimensions()  # some writers state them wrongly
        return sheet.iter_rows()

    def rows(name: str) -> Iterator[Sequence[Any]]:
        """openpyxl gives either formulas or results, so the results are a second pass."""
        results: Iterator[Sequence[Any]] | None = None
        for index, row in enumerate(cells(formulas[name])):
            if results is None and any(cell.data_type == "f" for cell in row):
                results = islice(cells(book(True)[name]), index, None)
            yield list(map(_result, row, row if results is None else next(results)))

    formulas = book(False)
    visible = [sheet.title for sheet in formulas.worksheets if sheet.sheet_state == "visible"]
    return {name: partial(rows, name) for name in visible}


def _result(cell: Any, calculated: Any) -> Any:
    """A formula written by a script has no result until a spreadsheet has saved the file."""
    if cell.data_type == "f" and calculated.value is None and calculated.data_type == "n":
        return "=(a formula, never calculated)"
    return calculated.value


def _ods_sheets(path: Path, files: ExitStack) -> _Sheets:
    from python_calamine import CalamineWorkbook, SheetVisibleEnum

    book = CalamineWorkbook.from_filelike(files.enter_context(path.open("rb")))

    def rows(name: str) -> Iterator[Sequence[Any]]:
        sheet = book.get_sheet_by_name(name)
        if sheet.start is not None:  # calamine leaves out the empty columns on the left
            margin = [None] * sheet.start[1]
            yield from (margin + row for row in sheet.iter_rows())

    visible = [s.name for s in book.sheets_metadata if s.visible == SheetVisibleEnum.Visible]
    return {name: partial(rows, name) for name in visible}


def _chosen(path: Path, sheets: _Sheets, wanted: str | int | None, notes: list[str]) -> str:
    names = list(sheets)
    if wanted is not None:
        # A sheet may be named 2024.
        found = matches(str(wanted), names) or [i for i in range(len(names)) if i + 1 == wanted]
        require(
            len(found) == 1,
            f"{path} has no sheet {wanted!r}. input.sheet can name: {', '.join(map(repr, names))}.",
        )
        return names[found[0]]
    filled = [
        name for name in names if any(c not in (None, "") for row in sheets[name]() for c in row)
    ]
    require(bool(filled), f"{path} is empty. It needs a row for each value.")
    if len(filled) > 1:
        notes.append(
            f"{path} has {len(filled)} sheets, and {filled[0]!r} is read. input.sheet can name: "
            f"{', '.join(map(repr, filled))}."
        )
    return filled[0]


class _StoredRows:
    """A sheet's rows as text in a temporary file, all of one width. One pass at a time."""

    def __init__(self, rows: Iterable[Sequence[Any]], decimal: str) -> None:
        self._file = tempfile.TemporaryFile("w+")  # noqa: SIM115
        weakref.finalize(self, self._file.close)
        self.width = 0
        for number, row in enumerate(rows, 1):
            cells = [_text(value, decimal) for value in row]
            while cells and not cells[-1]:
                cells.pop()
            if cells:
                self.width = max(self.width, len(cells))
                self._file.write(json.dumps([number, cells]) + "\n")

    def __iter__(self) -> Iterator[Row]:
        self._file.seek(0)
        last = 0
        for number, cells in map(json.loads, self._file):
            yield from ((blank, []) for blank in range(last + 1, number))
            yield number, cells + [""] * (self.width - len(cells))
            last = number


def _text(value: Any, decimal: str) -> str:
    if isinstance(value, float):
        return repr(value).removesuffix(".0").replace(".", decimal)
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        return str(value.date())
    return "" if value is None else str(value).strip()
