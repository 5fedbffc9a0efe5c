"""Reads what a run folder holds. Only the summary must be there; a gap becomes a note."""

import zipfile
import zlib
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TypeVar

import numpy as np

from hosts.experiment import Experiment
from hosts.experiment.file import MAX_BYTES, load_experiment
from hosts.experiment.setup import Setup
from hosts.results import folder
from hosts.results.summary import read_summary
from oac.report.scores import Scores, read_scores
from oac.report.tracks import Tracks, read_tracks
from oac.sweeps.intervals import rate_interval
from oac_blocks.errors import InputError, require
from oac_blocks.frame.plan import BASE_RATE, MAX_NODES, FramePlan
from oac_blocks.schemes.base import MAX_USES, Scheme
from oac_blocks.schemes.registry import plugin_names
from oac_blocks.text import first_bytes, read_text

Part = TypeVar("Part")

_MAX_SIGNAL_BYTES = 2**24


@dataclass(frozen=True)
class Signal:
    """signal.npz: equalised `symbols` (n, uses), guard symbols, and a spectrum from -fs/2."""

    symbols: np.ndarray
    noise: np.ndarray
    spectrum_dbfs: np.ndarray


class Run:
    """A run folder, as a report reads it.

    Each file is read when first asked for. `gaps` says what could not be.
    """

    def __init__(self, place: Path, run_plugins: bool = False) -> None:
        self.place, self._run_plugins = place, run_plugins
        self.summary = s = read_summary(place)
        self.name = place.resolve().name
        self.gaps: list[str] = []
        require(
            1 <= s.nodes <= MAX_NODES
            and 1 <= s.channel_uses <= MAX_USES
            and 0 <= (s.wrong or 0) <= s.delivered + s.invalid < 2**53
            and 0 <= s.values < 2**53,
            f"{place / folder.SUMMARY} is damaged: its counts are impossible. Copy it again.",
        )

    @cached_property
    def experiment(self) -> Experiment | None:
        return self._read(folder.EXPERIMENT, load_experiment)

    @property
    def experiment_text(self) -> str | None:
        return read_text(self.place / folder.EXPERIMENT, MAX_BYTES) if self.experiment else None

    @property
    def sample_rate(self) -> float | None:
        return self.experiment.radio.sample_rate if self.experiment else None

    @cached_property
    def scores(self) -> Scores | None:
        s = self.summary
        reached = s.values if s.status == "complete" else s.delivered + s.partial
        return self._read(folder.RESULTS, lambda path: read_scores(path, reached))

    @cached_property
    def tracks(self) -> Tracks | None:
        s = self.summary
        # In format version 1, frames did not grow with the sample rate.
        rate = self.sample_rate if self.sample_rate and s.format_version > 1 else BASE_RATE
        plan = FramePlan(s.nodes, s.channel_uses, rate)
        return self._read(folder.FRAMES, lambda path: read_tracks(path, plan, self.sample_rate))

    @cached_property
    def signal(self) -> Signal | None:
        return self._read(folder.SIGNAL, _read_signal)

    @cached_property
    def scheme(self) -> Scheme | None:
        if (experiment := self.experiment) is None:
            return None
        if not self._run_plugins and (names := plugin_names(experiment.scheme, experiment.input)):
            self.gaps.append(
                f"The ideal points are left out: finding them would run {' and '.join(names)}, "
                "and a rebuilt report runs no code that a folder names."
            )
            return None
        try:
            require(experiment.node_count == self.summary.nodes, "It is of another run.")
            return Setup.build(experiment, self.summary.design_noise).scheme
        except InputError as error:
            self.gaps.append(f"The ideal points are left out. {folder.EXPERIMENT}: {error}")
            return None

    @cached_property
    def error_rate_interval(self) -> tuple[float, float] | None:
        """At 95 %, widened for errors that come in bursts. That takes results.csv."""
        s, scores = self.summary, self.scores
        if s.wrong is None or s.invalid or not scores or not scores.scored:
            return None
        count = s.wrong / s.error_rate if s.wrong and s.error_rate else scores.scored
        count = min(count, s.delivered)
        return rate_interval(s.wrong / scores.burstiness, count / scores.burstiness)

    def _read(self, name: str, reader: Callable[[Path], Part]) -> Part | None:
        path = self.place / name
        if not path.exists():
            unended = name == folder.SIGNAL and self.summary.status == "running"
            why = ": it is written when a run ends" if unended else ""
            self.gaps.append(f"The folder has no {name}{why}.")
            return None
        try:
            return reader(path)
        except (InputError, OSError) as error:
            self.gaps.append(str(error))
            return None


def _read_signal(path: Path) -> Signal:
    first_bytes(path)  # refuses what is not a plain file
    try:
        with zipfile.ZipFile(path) as archive:
            if sum(member.file_size for member in archive.infolist()) > _MAX_SIGNAL_BYTES:
                raise ValueError("too large")
        with np.load(path, allow_pickle=False) as arrays:
            symbols, noise = (arrays[name].astype(np.complex64) for name in ("symbols", "noise"))
            spectrum = arrays["spectrum_dbfs"].astype(float)
        if (symbols.ndim, noise.ndim, spectrum.ndim) != (2, 1, 1) or not symbols.shape[1]:
            raise ValueError("wrong shapes")
    except (ValueError, KeyError, EOFError, MemoryError, zipfile.BadZipFile, zlib.error) as error:
        raise InputError(f"{path.name} is damaged.") from error
    return Signal(symbols[np.isfinite(symbols).all(axis=1)], noise[np.isfinite(noise)], spectrum)
