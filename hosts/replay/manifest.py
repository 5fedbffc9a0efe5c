"""What was sent in a recorded run: its setup, and the rows that each batch carried."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from hosts.experiment import Experiment
from hosts.experiment.batches import Batch, Inputs, Supply
from hosts.experiment.file import from_table, load_experiment, override, to_table
from hosts.experiment.inputs import load_table, resolve
from hosts.experiment.noise_source import design_noise
from hosts.experiment.setup import Setup
from hosts.replay.spans import AnnotatedSpans
from hosts.results import folder
from hosts.results.recording import FrameNote, Header, read_extension
from hosts.results.summary import Summary, read_summary
from oac_blocks.errors import InputError, require
from oac_blocks.exact.layout import CodedBatch, CodewordLayout
from oac_blocks.iq import Capture
from oac_blocks.noise import Noise
from oac_blocks.schemes.exact import Exact
from oac_blocks.schemes.plugins import trusted

log = logging.getLogger("oac")

_NOISE_KEYS = {"channel.snr_db", "channel.noise", "channel.noise_format"}
_FREE_KEYS = {"scheme.decoder", "input.function", "run.check_alignment", "run.report", *_NOISE_KEYS}
# These quantise alike, so one transmission can be read as any that its scheme offers.
_ALIKE = {"sum", "mean", "max", "min", "median"}


@dataclass
class Manifest:
    """What a recorded run sent: its setup, and the rows of each batch.

    `notes` are the recording's annotations. They fit the capture's own samples if `timed`.

    `named` is false if nothing says which experiment this was, and the default one stands in.
    The stored true values stop holding when a replay asks for another statistic, and the stored
    function of the raw inputs when it asks for another function.
    """

    setup: Setup
    inputs: Inputs
    emulated: bool | None = None
    notes: Sequence[FrameNote] = ()
    timed: bool = False
    named: bool = True
    stored_truth_holds: bool = True
    stored_function_holds: bool = True
    _by_number: dict[int, FrameNote] = field(init=False)

    def __post_init__(self) -> None:
        plan, values = self.setup.plan, self.setup.experiment.values
        self._by_number = {note.batch: note for note in self.notes}
        self._spans: AnnotatedSpans | None = None
        is_coded = isinstance(self.setup.scheme, Exact)
        if values is None or is_coded:
            self._spans = AnnotatedSpans(self._by_number, values, plan.values)
            require(self._spans.is_consistent, _DAMAGED)
            self.values, self.batches = self._spans.values, self._spans.batches
        else:
            self.values, self.batches = values, -(-values // plan.values)
        for note in self.notes:
            require(
                note.batch < self.batches
                and (note.first_row, note.rows) == self.span(note.batch)
                and (note.density is not None) == is_coded
                and note.density == self._by_number[note.batch].density
                and note.rows <= (layout.rows if (layout := self._layout(note)) else plan.values)
                and len(note.shares) in (0, plan.nodes)
                and note.sample_count == plan.samples
                and set(note.without) < set(range(plan.nodes)),
                _DAMAGED,
            )

    def span(self, number: int) -> tuple[int, int]:
        """A batch's first row and its number of rows."""
        if self._spans:
            return self._spans.span(number)
        first = number * self.setup.plan.values
        return first, min(self.setup.plan.values, self.values - first)

    def batch(self, number: int, note: FrameNote | None = None) -> Batch | None:
        """None if there is no telling which nodes sat its rows out, or how it was coded."""
        note = note or self._by_number.get(number)
        if note is None and isinstance(self.setup.scheme, Exact):
            return None
        batch = self._uncoded_batch(number, note)
        if batch and note and (layout := self._layout(note)):
            batch.coded = CodedBatch(layout, number, note.rows)
        return batch

    def _layout(self, note: FrameNote) -> CodewordLayout | None:
        symbols, alphabet = self.setup.plan.values, self.setup.scheme.alphabets[0]
        return CodewordLayout(symbols, alphabet, note.density) if note.density else None

    def _uncoded_batch(self, number: int, note: FrameNote | None) -> Batch | None:
        if note and self.inputs != "random":
            batch = note.stored_batch(self.setup.plan.nodes)
            return replace(
                batch,
                truth=batch.truth if self.stored_truth_holds else None,
                exact=batch.exact if self.stored_function_holds else None,
            )
        return self._supply.batch(number, *self.span(number)) if self._supply else None

    def active(self, number: int, note: FrameNote | None = None) -> np.ndarray:
        note = note or self._by_number.get(number)
        return ~np.isin(np.arange(self.setup.plan.nodes), note.without if note else ())

    def shares(self, number: int, note: FrameNote | None = None) -> np.ndarray | None:
        """As in `Expectation`."""
        note = note or self._by_number.get(number)
        return np.array(note.shares, np.float32) if note and note.shares else None

    @cached_property
    def _supply(self) -> Supply | None:
        if self.inputs == "random":
            return Supply(self.setup)
        if self.inputs != "table" or self.timed:  # a recording's metadata opens no file
            return None
        experiment = self.setup.experiment
        try:
            table = load_table(experiment.input, experiment.nodes == 1)
            resolve(experiment, table)
        except InputError as error:
            log.warning("Rows that the run did not record cannot be decoded. %s", error)
            return None
        return Supply(self.setup, table)


_DAMAGED = "The recording's annotations do not fit its experiment. Copy the metadata again."
_NO_DENSITIES = (
    "The exact scheme chooses each batch's density during the run, and only the run's recording "
    f"says which. Give --experiment the run's folder, with its {folder.META}."
)


def load_manifest(
    capture: Capture, run: Path | None, overrides: Mapping[str, Any], plugins: Sequence[str]
) -> Manifest:
    """From `run`, a run's folder or experiment file, or else from the capture's own metadata."""
    own = read_extension(capture.metadata_json, capture.path) if capture.metadata_json else None
    if run is None and own:
        experiment = _with_own_code(from_table(own[0].experiment), plugins)
        return replace(_recorded(experiment, own[0], own[1], overrides), timed=True)
    if run and run.name == folder.EXPERIMENT and (run.parent / folder.SUMMARY).exists():
        run = run.parent
    if run and run.is_dir():
        manifest = _from_folder(run, overrides, plugins)
        return replace(manifest, timed=bool(own and own[1] and own[1] == manifest.notes))
    experiment = resolve(load_experiment(run, overrides))
    require(experiment.scheme.name != "exact", _NO_DENSITIES)
    setup = Setup.build(experiment, design_noise(experiment))
    require(
        not experiment.measures_noise
        or setup.scheme.settings.spacings is None
        or experiment.scheme.spacings is not None,
        f"The constellation of {run} is designed during a run, for the noise measured then. Name "
        "that run's folder with --experiment.",
    )
    return Manifest(setup, "table" if experiment.input.file else "random", named=run is not None)


def _with_own_code(experiment: Experiment, plugins: Sequence[str]) -> Experiment:
    """A recording may be a stranger's, so it runs only code that the user has named."""
    names = {"scheme.name": experiment.scheme.name, "input.function": experiment.input.function}
    return override(experiment, {k: trusted(v, plugins, "This run") for k, v in names.items()})


def _from_folder(run: Path, overrides: Mapping[str, Any], plugins: Sequence[str]) -> Manifest:
    summary, meta = read_summary(run), run / folder.META
    recorded = read_extension(meta.read_bytes(), meta) if meta.exists() else None
    experiment = _with_own_code(load_experiment(run / folder.EXPERIMENT), plugins)
    require(recorded is not None or experiment.scheme.name != "exact", _NO_DENSITIES)
    return _recorded(experiment, summary, recorded[1] if recorded else [], overrides)


def _recorded(
    experiment: Experiment,
    run: Header | Summary,
    notes: list[FrameNote],
    overrides: Mapping[str, Any],
) -> Manifest:
    changed = override(experiment, overrides)
    keys = _differences(to_table(experiment), to_table(changed))
    if fixed := keys - _FREE_KEYS:
        raise InputError(
            f"{min(fixed)} was fixed when this was transmitted. A replay can change: "
            f"{', '.join(sorted(_FREE_KEYS))}."
        )
    functions = {experiment.input.function, changed.input.function}
    require(
        len(functions) == 1 or functions <= _ALIKE,
        f"What was sent for {experiment.input.function} cannot give {changed.input.function}.",
    )
    asked = {key.lower() for key in overrides}
    noise: Noise = design_noise(changed) if (keys | asked) & _NOISE_KEYS else run.design_noise
    return Manifest(
        Setup.build(changed, noise).as_in_version(run.format_version),
        run.inputs,
        run.emulated,
        notes,
        stored_truth_holds=len(functions) == 1 or functions == {"sum", "mean"},
        stored_function_holds=len(functions) == 1,
    )


def _differences(old: Mapping[str, Any], new: Mapping[str, Any], prefix: str = "") -> set[str]:
    keys = set()
    for key in old.keys() | new.keys():
        if isinstance(old.get(key), dict) and isinstance(new.get(key), dict):
            keys |= _differences(old[key], new[key], f"{prefix}{key}.")
        elif old.get(key) != new.get(key):
            keys.add(prefix + key)
    return keys
