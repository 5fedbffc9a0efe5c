import csv
import math

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from hosts.results.csv_text import csv_columns, csv_rows

WHOLE = st.integers(-(2**53) + 1, 2**53 - 1) | st.integers(-1001, 1001)
ROWS = st.lists(
    st.tuples(WHOLE, st.floats(allow_infinity=False) | WHOLE, st.sampled_from(["ok", "", "1 12"])),
    min_size=1,
)


@given(ROWS)
def test_the_csv_module_reads_back_every_cell_exactly(rows):
    whole, real, words = zip(*rows, strict=True)
    columns = np.array(whole), np.array(real, float), np.array(words)
    for text in (
        csv_columns(len(rows), *columns, "lost", None),
        csv_rows([[*row, "lost", None] for row in rows]),
    ):
        assert text.endswith(b"\n")
        for cells, (number, value, word) in zip(
            csv.reader(text.decode().splitlines()), rows, strict=True
        ):
            assert [cells[0], *cells[2:]] == [str(number), word, "lost", ""]
            assert cells[1] == "" if math.isnan(value) else float(cells[1]) == value
