"""What one cell means: a number in either decimal convention, a gap, or neither."""

import math
import re

MISSING = frozenset(
    ("", "nan", "-nan", "+nan", "na", "n/a", "#n/a", "<na>", "null", "none", "-", "–", "—")
)


def _pattern(decimal: str, group: str) -> re.Pattern[str]:
    whole = rf"\d+|[1-9]\d{{0,2}}(?P<group>[{group} '])\d{{3}}(?:(?P=group)\d{{3}})*"
    return re.compile(rf"[+-]?(?:(?:{whole})(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eE][+-]?\d+)?")


_NUMBERS = {".": _pattern(".", ","), ",": _pattern(",", ".")}
_SPOILT = re.compile(r"(?i:[+-]?inf(inity)?)|#[A-Z/0]+[!?]|#{3,9}|Err:\d+|[+-]?[\d.,]+[eE][+-]?\d*")
_TYPOGRAPHY = str.maketrans(
    {"−": "-", "–": "-", "’": "'", "\u200b": "", "\ufeff": ""}
    | dict.fromkeys("\u00a0\u202f\u2009", " ")
    | {chr(ord(narrow) + 0xFEE0): narrow for narrow in "0123456789.,+-"}
)


def is_missing(cell: str) -> bool:
    return cell.strip().lower() in MISSING


def to_number(cell: str, decimal: str) -> float | None:
    """The cell's finite value; NaN if it is missing; None if it is anything else."""
    if is_missing(cell):
        return math.nan
    text = cell.translate(_TYPOGRAPHY).strip()
    match = _NUMBERS[decimal].fullmatch(text)
    if match is None:
        return None
    if match["group"]:
        text = text.replace(match["group"], "")
    value = float(text.replace(",", "."))
    return value if math.isfinite(value) else None


def is_value(cell: str) -> bool:
    """Whether the cell holds a number or a word for a missing one, under either decimal mark."""
    return bool(cell.strip()) and any(to_number(cell, mark) is not None for mark in ".,")


def is_text(cell: str) -> bool:
    return bool(cell.strip()) and not is_value(cell)


def is_spoilt(cell: str) -> bool:
    """Whether the cell is what a failed calculation leaves, such as `inf` or `#DIV/0!`."""
    return bool(_SPOILT.fullmatch(cell.strip()))


def is_name(cell: str) -> bool:
    return is_text(cell) and any(map(str.isalpha, cell)) and not is_spoilt(cell)


def is_comment(cell: str) -> bool:
    """Whether a line that starts with this cell is a comment. `#N/A` and `#12` are cells."""
    return bool(re.match(r"[#%](?![\d.-]|N/?[AV]$)", cell)) and not is_spoilt(cell)
