"""What a column's heading says of it: that it holds times, or that it tells nodes apart."""

import re

from oac_blocks.tables.columns import fold

_TIME = re.compile(
    r"((unix|utc|local|elapsed|gps) ?)?"
    r"(time|time ?stamp|ts|date|date ?time|epoch|year|yr|month|mo|week|day|dy|doy|hour|hr|minute|"
    r"seconds?|secs?|ms|millis|zeit|datum|fecha|hora|heure)( (utc|[mun]?s|sec|min|h|of \w+))?"
    r"|(index|idx|row|line|nr|no|step|round|sample|trial|seq|sequence|iteration|iter|frame|record)"
    r"( ?(id|no|nr|number|index))?|unnamed 0"
)
_NODE = re.compile(
    r"id|(node|sensor|mote|device|station|site|client|user|agent|tx)( ?(id|no|nr|number|name))?"
    r"|.+ id"
)


def looks_like_a_time(heading: str) -> bool:
    """Whether it is like `hour`, `Time (s)` or `index`."""
    return bool(_TIME.fullmatch(_words(heading)))


def looks_like_an_id(heading: str) -> bool:
    """Whether it is like `node` or `mote_id`. `node 1` is a node's own column."""
    return bool(_NODE.fullmatch(_words(heading)))


def looks_like_a_key(heading: str) -> bool:
    return looks_like_a_time(heading) or looks_like_an_id(heading)


def _words(heading: str) -> str:
    """In lower case, without punctuation or a unit in brackets."""
    return " ".join(re.findall(r"\w+", re.sub(r"[(\[]\D.*", "", fold(heading))))
