"""Words for a scheme that the command line and the reports share."""

import math
from collections.abc import Sequence


def width_words(levels: Sequence[int]) -> str:
    """The size of the `exact` scheme's alphabet: in bits, if it is a whole number of them."""
    count = math.prod(levels)
    return f"{count:,} levels" if count & (count - 1) else f"{count.bit_length() - 1}-bit"
