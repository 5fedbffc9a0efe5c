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
_TYPOGRAPHY = str.maketrans(
    {"−": "-", "–": "-", "’": "'", "\u200b": "", "\ufeff": ""}
    | dict.fromkeys("\u00a0\u202f\u2009", " ")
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
