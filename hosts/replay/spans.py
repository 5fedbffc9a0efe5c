"""The rows of each batch of a recorded run in which they vary: by call, or with the density."""

from bisect import bisect_right
from collections.abc import Mapping
from itertools import pairwise

from hosts.results.recording import MAX_BATCH_ROWS, FrameNote


class AnnotatedSpans:
    """The rows of each batch, as a recording's annotations give them.

    Rows that no annotation covers cannot be decoded. They are dealt out among the unused numbers,
    up to the run's `values` if that is known, so that they can be marked lost.

    Attributes:
        is_consistent: whether the annotated batches follow each other as a run's would.
    """

    def __init__(self, notes: Mapping[int, FrameNote], values: int | None, usual_rows: int) -> None:
        starts = {0: 0} | {n + 1: note.first_row + note.rows for n, note in notes.items()}
        self.is_consistent = all(
            starts.setdefault(number, note.first_row) == note.first_row
            for number, note in notes.items()
        )
        last = max(starts)
        self.values = starts[last] if values is None else values
        self.batches = last - (starts[last] - self.values) // usual_rows
        self.is_consistent &= starts[last] <= self.values
        starts[self.batches] = self.values
        self._starts, self._numbers = starts, sorted(starts)
        self.is_consistent &= all(
            high - low <= starts[high] - starts[low] <= (high - low) * MAX_BATCH_ROWS
            for low, high in pairwise(self._numbers)
        )

    def span(self, number: int) -> tuple[int, int]:
        """A batch's first row and its number of rows."""
        first = self._first_row(number)
        return first, self._first_row(number + 1) - first

    def _first_row(self, number: int) -> int:
        if number in self._starts:
            return self._starts[number]
        above = bisect_right(self._numbers, number)
        low, high = self._numbers[above - 1], self._numbers[above]
        rows = self._starts[high] - self._starts[low]
        return self._starts[low] + rows * (number - low) // (high - low)
