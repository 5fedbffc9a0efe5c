"""Loads an experiment's input table, and settles how many nodes and values there are."""

import dataclasses
import logging

from hosts.experiment.settings import DEFAULT_NODES, DEFAULT_VALUES, Experiment, InputSettings
from hosts.experiment.table_checks import key_column_warnings, missing_mark_warnings
from oac_blocks.errors import InputError, require
from oac_blocks.schemes.base import Scheme
from oac_blocks.schemes.cautions import zero_warnings
from oac_blocks.tables import Table, read_table
from oac_blocks.tables.settings import TABLE_KEYS

__all__ = ["Table", "announce", "columns_used", "load_table", "real_value_warnings", "resolve"]

log = logging.getLogger("oac")

#: As many columns are named as a run can have nodes.
_MOST_NAMED = 128


def load_table(settings: InputSettings, one_column: bool = False) -> Table:
    """The table that `settings` names. `one_column` says that it is a single node's.

    Its `warnings` are left for the caller to show, as `announce` does.
    """
    if not settings.file:
        raise InputError("input.file is not set. Name the table that holds the values.")
    table = read_table(settings.file, settings, one_column)
    if not settings.long_columns:
        table.warnings += key_column_warnings(settings.file, table, settings.columns)
    table.warnings += missing_mark_warnings(settings.file, table, settings.range)
    return table


def columns_used(settings: InputSettings, table: Table) -> str:
    """A sentence that names the columns which are read, in the order of the nodes."""
    names = ", ".join(repr(name[:40]) for name in table.names[:_MOST_NAMED])
    if len(table.names) > _MOST_NAMED:
        names += f", ... {table.names[-1][:40]!r}"
    which = "the column" if len(table.names) == 1 else f"{len(table.names):,} columns, one a node:"
    if settings.long_columns:
        time, _, value = settings.long_columns
        which = f"column {value!r} at each {time!r}, for"
    return f"{settings.file}: {table.rows:,} rows, from {which} {names}."


def announce(settings: InputSettings, table: Table) -> None:
    """Log which columns are read, and the table's warnings."""
    log.info("%s", columns_used(settings, table))
    for text in table.warnings:
        log.warning("%s", text)


def resolve(experiment: Experiment, table: Table | None = None) -> Experiment:
    """`experiment` with `nodes` and `values` filled in. The table is loaded if it is not given."""
    settings = experiment.input
    if table is None and settings.file is not None:
        announce(settings, table := load_table(settings, experiment.nodes == 1))
    for key in TABLE_KEYS:
        # A released experiment may set these two without a file.
        is_idle = key not in ("encoding", "decimal") and getattr(settings, key) is not None
        require(
            table is not None or not is_idle,
            f"input.{key} is set, but input.file is not. Name the table that it describes.",
        )
    counts = {}
    if experiment.nodes is not None:
        counts[f"nodes is {experiment.nodes}"] = experiment.nodes
    if table is not None:
        source = "input.columns names" if settings.columns else f"{settings.file} has"
        kind = "nodes" if settings.long_columns else "columns"
        counts[f"{source} {len(table.names)} {kind}"] = len(table.names)
    if radios := len(experiment.radio.transmitters):
        counts[f"radio.transmitters names {radios} radios"] = radios
    require(
        len(set(counts.values())) <= 1,
        f"{', but '.join(counts)}. Each node needs one of each: leave nodes out, or change "
        f"{'input.columns' if table else 'radio.transmitters'}.",
    )
    values = experiment.values or (table.rows if table else DEFAULT_VALUES)
    if table is not None:
        require(
            values <= table.rows,
            f"values is {values}, but {settings.file} has {table.rows} rows. Lower it, or leave "
            "it out to use every row.",
        )
    nodes = next(iter(counts.values()), DEFAULT_NODES)
    return dataclasses.replace(experiment, nodes=nodes, values=values)


def real_value_warnings(scheme: Scheme, settings: InputSettings) -> list[str]:
    """What can surprise with the user's own values, and cannot with random levels."""
    warnings, decoder = [], scheme.settings.decoder
    if decoder in ("map", "mmse") and not scheme.settings.prior and scheme.noise.kind != "gaussian":
        warnings.append(
            f"The {decoder} decoder expects uniform levels. In heavy-tailed noise it mistakes a "
            "sum far from the middle for an impulse, and moves it to the middle. If your values "
            'are not uniform, set scheme.prior, or scheme.decoder = "adaptive".'
        )
    if settings.range and len(set(scheme.alphabets)) > 1:
        warnings.append(
            "All nodes have the same step, so one with a smaller alphabet covers only the bottom "
            "of input.range. Its higher values are clipped."
        )
    if settings.is_centred:
        return warnings
    return warnings + zero_warnings(scheme, settings.function, settings.range)


def unseen_rounding_warnings(scheme: Scheme, settings: InputSettings) -> list[str]:
    """For nodes that hold their own values, whose rounding no figure of the receiver's can show."""
    if not settings.range or settings.bits or scheme.continuous:
        return []
    return [
        f"Each node rounds its values to {max(scheme.alphabets):,} levels over input.range. The "
        "receiver cannot measure that error, so no figure here includes it. input.bits sets the "
        "number of levels."
    ]
