"""Names the columns that a symbol-level sweep reads, and gathers its tables' warnings."""

import logging
from collections.abc import Sequence

from hosts.experiment import InputSettings
from hosts.experiment.inputs import columns_used, load_table
from oac.sweeps.points import Point


def table_warnings(points: Sequence[Point]) -> list[list[str]]:
    """For each point, the warnings of its input table. Each table's columns are logged once."""
    known: dict[tuple[InputSettings, bool], list[str]] = {}
    said: set[str] = set()
    readings = [(point.experiment.input, point.experiment.nodes == 1) for point in points]
    for point, (settings, one_column) in zip(points, readings, strict=True):
        if settings.file and (settings, one_column) not in known:
            with point.named_in_errors():
                table = load_table(settings, one_column)
            known[settings, one_column] = table.warnings
            if (sentence := columns_used(settings, table)) not in said:
                said.add(sentence)
                logging.getLogger("oac").info("%s", sentence)
    return [known.get(reading, []) for reading in readings]
