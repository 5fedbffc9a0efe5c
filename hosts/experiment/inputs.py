"""Loads an experiment's input table, and settles how many nodes and values there are."""

import dataclasses
import logging

from hosts.experiment.settings import DEFAULT_NODES, DEFAULT_VALUES, Experiment, InputSettings
from oac_blocks.errors import InputError, require
from oac_blocks.schemes.base import Scheme
from oac_blocks.schemes.cautions import zero_warnings
from oac_blocks.tables import Table, TableSettings, read_table

__all__ = ["Table", "load_table", "real_value_warnings", "resolve"]


def load_table(settings: InputSettings, one_column: bool = False) -> Table:
    """The table that `settings` names. `one_column` says that it is a single node's."""
    if not settings.file:
        raise InputError("input.file is not set. Name the table that holds the values.")
    reading = TableSettings(settings.columns, settings.encoding, settings.decimal)
    table = read_table(settings.file, reading, one_column)
    for text in table.warnings:
        logging.getLogger("oac").warning(text)
    return table


def resolve(experiment: Experiment, table: Table | None = None) -> Experiment:
    """`experiment` with `nodes` and `values` filled in. The table is loaded if it is not given."""
    settings = experiment.input
    if table is None and settings.file is not None:
        table = load_table(settings, experiment.nodes == 1)
    require(
        table is not None or settings.columns is None,
        "input.columns is set, but input.file is not. Name the table that holds them.",
    )
    counts = {}
    if experiment.nodes is not None:
        counts[f"nodes is {experiment.nodes}"] = experiment.nodes
    if table is not None:
        source = "input.columns names" if settings.columns else f"{settings.file} has"
        counts[f"{source} {len(table.names)} columns"] = len(table.names)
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
    return warnings + zero_warnings(scheme, settings.function, settings.range)
