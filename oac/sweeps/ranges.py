"""Ranges in `--over`, such as 0:5:30: start:step:stop as in MATLAB, with the stop included.

Python puts the step last. A range that makes as much sense that way is refused, and one that is
taken is printed, so that neither habit gives a wrong sweep unnoticed.
"""

import math
import re
from fractions import Fraction

from hosts.units import quantity, unit_of
from oac_blocks.errors import require

_PART = r"\s*[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d{1,2})?\s*"
_UNIT = r"[^\s\d.,:\]]*\s*"


def range_values(key: str, word: str, most: int) -> list[float] | None:
    """The values of `word` for `key`, or None if it is not a range. There are at most `most`."""
    part = _PART + _UNIT * bool(unit_of(key))
    if not re.fullmatch(rf"{part}(:{part}){{1,2}}|\[{part}(:{part}){{2}}\]", word):
        return None
    texts = [text.strip() for text in word.strip("[]").split(":")]
    numbers = [Fraction(str(quantity(key, text)) if unit_of(key) else text) for text in texts]
    bare = [Fraction(re.sub(r"[^\d.]+$", "", text)) for text in texts]
    # 900:5:930MHz would start at 900 Hz.
    require(
        numbers == bare or not any(re.fullmatch(_PART, t) and float(t) for t in texts),
        f"--over {key}={word}: give each of its numbers the unit.",
    )
    start, step, stop = numbers if len(numbers) == 3 else (numbers[0], Fraction(1), numbers[1])
    count = _count(start, step, stop)
    # Python would take the second number for the stop, and the third for the step.
    in_python = math.ceil((step - start) / stop) if stop and len(numbers) == 3 else 0
    if in_python > 1:
        require(
            count > in_python and start + (count - 1) * step == stop,
            f"--over {key}={word} looks like Python's start:stop:step. A range here is "
            f"start:step:stop, as in MATLAB. For {texts[0]} to {texts[1]} in steps of {texts[2]}, "
            f"write {texts[0]}:{texts[2]}:{texts[1]}. Or list the values, with commas.",
        )
    require(
        count > 1,
        f"--over {key}={word} gives {count} value(s). A range is start:step:stop, as in 0:5:30.",
    )
    require(count <= most, f"--over {key}={word} gives over {most:,} values. Take a larger step.")
    values = [start + index * step for index in range(count)]
    is_whole = all(value.denominator == 1 and abs(value) < 2**63 for value in values)
    return [int(value) if is_whole else float(value) for value in values]


def described(key: str, word: str, values: list[float]) -> str:
    """How a range was read, in a line."""
    shown = [f"{value:.10g}" for value in values]
    listed = ", ".join(shown if len(shown) <= 8 else [*shown[:3], "...", shown[-1]])
    order = "start:step:stop" if word.count(":") == 2 else "start:stop"
    return f"{key}={word} is {order}, as in MATLAB: {listed}."


def _count(start: Fraction, step: Fraction, stop: Fraction) -> int:
    return max(math.floor((stop - start) / step) + 1, 0) if step else 0
