"""Everything that a run or a replay leaves in its folder, written as it goes."""

import logging
import math
import platform
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path
from typing import Literal

import msgspec
import numpy as np

from calibration.noise_fit import fit_noise
from calibration.tone_search import BandTone, find_band_tone
from hosts.experiment.batches import Inputs
from hosts.experiment.file import to_toml
from hosts.experiment.inputs import Table, real_value_warnings, unseen_rounding_warnings
from hosts.experiment.setup import Setup
from hosts.experiment.unread import symbol_level_warnings
from hosts.results import folder
from hosts.results.causes import Observation
from hosts.results.diagnosis import Diagnosis
from hosts.results.files import replace_file
from hosts.results.frame_log import FrameLog
from hosts.results.ledger import Ledger
from hosts.results.snapshots import SignalSnapshots
from hosts.results.summary import Event, Status, Summary
from hosts.results.tracking import Tracking
from hosts.results.verdict import Evidence, verdict
from hosts.results.writer import Writer
from oac_blocks.blocks.base import gr
from oac_blocks.frame.equaliser import Expectation, Reception
from oac_blocks.noise import Noise
from oac_blocks.schemes.exact import Exact

log = logging.getLogger("oac")

_RESERVE_BYTES = 2**21
_MOST_EVENTS = 1000
_SAVE_SECONDS = 2.0


@dataclass(frozen=True)
class Origin:
    """Where the samples and the values come from. `emulated` is None if nobody says.

    `table` is the input table that the receiver read, whose warnings have been logged already.
    """

    kind: Literal["run", "replay"]
    source: str
    emulated: bool | None
    inputs: Inputs
    foreign: bool = False
    table: Table | None = None
    #: If a recording does not hold the run's whole band, a sentence that says so.
    cut_band: str = ""


class RunLog:
    """The log of one run or replay: its results, its frames, its events and its summary.

    Frames and results pass through `writer`. If that has a thread, the figures here lag behind
    until it has caught up, and the listeners are called in it.
    """

    def __init__(
        self, place: Path, setup: Setup, origin: Origin, began: float, writer: Writer | None = None
    ) -> None:
        self.writer = writer or Writer()
        self.place, self._origin, self._began = place, origin, began
        (place / folder.RESERVE).write_bytes(bytes(_RESERVE_BYTES))
        self.ledger = Ledger(place / folder.RESULTS)
        self.frames = FrameLog(place / folder.FRAMES, setup.plan.nodes)
        self._diagnosis = Diagnosis(setup.plan.nodes, setup.experiment.radio.sample_rate)
        self._values, self._resent = setup.experiment.values or 0, 0
        self._failed_rounds = 0
        self._slips = 0 if origin.kind == "run" else None
        self._seconds = 0.0
        #: If set, gets each frame's samples and what they showed.
        self.listener: Callable[[np.ndarray, Reception], None] | None = None
        self._snapshots = SignalSnapshots()
        self._events: list[Event] = []
        self._warnings = list(origin.table.warnings if origin.table else ())
        self._versions = {name: version(name) for name in ("oac-testbed", "numpy", "scipy")}
        self._versions |= {"gnuradio": gr.version(), "python": platform.python_version()}
        self.describe(setup)

    @property
    def setup(self) -> Setup:
        """The set-up that is being done."""
        return self._setup

    @property
    def values(self) -> int:
        """The number of values that have been asked for."""
        return self._values

    @property
    def resent(self) -> int:
        return self._resent

    def expect_values(self, total: int) -> None:
        """Give the number of values, where the experiment left it open."""
        self._values = total

    def count_resent(self, rows: int) -> None:
        self._resent += rows

    def count_failed_round(self) -> None:
        self._failed_rounds += 1

    def move_to(self, seconds: float, slips: int | None = None) -> None:
        """Say how far into the stream the next frame starts, and how many slips came before."""
        self._seconds, self._slips = seconds, slips

    def describe(self, setup: Setup) -> None:
        """Take `setup` as the one that is being done."""
        self._setup = setup
        self._predicted = setup.scheme.predicted_mse(), setup.scheme.predicted_error_rate()
        if any(setup.scheme.settings.axis_noise_db or ()):
            self._predicted = None, None
            self.warn(
                "scheme.axis_noise_db shapes the design, but the air has the same noise on every "
                "axis. So no error is predicted; `oac sweep` simulates unequal axes."
            )
        channel = setup.experiment.channel
        moves = channel.fading != "none" or any(fault.kind == "shadow" for fault in channel.faults)
        if moves or setup.experiment.power.policy != "invert":
            self._predicted = None, None  # they are for a still channel, and a fixed amplitude
        for text in symbol_level_warnings(setup.experiment):
            self.warn(text)
        if self._origin.inputs != "random":
            for text in real_value_warnings(setup.scheme, setup.experiment.input):
                self.warn(text)
        if self._origin.inputs == "nodes":
            for text in unseen_rounding_warnings(setup.scheme, setup.experiment.input):
                self.warn(text)
        replace_file(self.place / folder.EXPERIMENT, to_toml(setup.experiment))
        self._save(self.summary("running"))

    def note(self, text: str) -> None:
        if len(self._events) < _MOST_EVENTS:
            self._events.append(Event(round(self._seconds, 3), text))
            log.warning(text)

    def warn(self, text: str) -> None:
        if text not in self._warnings:
            self._warnings.append(text)
            log.warning(text)

    def add_frame(
        self,
        frame: int,
        samples: np.ndarray,
        expected: Expectation,
        reception: Reception,
        tracking: Tracking | None = None,
    ) -> None:
        """Log the frame that starts where `move_to` said."""
        seen = Observation(self._setup.plan, expected, reception, tracking)
        moment = self._seconds, self._slips
        self.writer.submit(self._log_frame, frame, samples, seen, *moment, size=len(samples))

    def _log_frame(
        self, frame: int, samples: np.ndarray, seen: Observation, seconds: float, slips: int | None
    ) -> None:
        expected, reception = seen.expected, seen.reception
        self.frames.add(self._setup, frame, seconds, expected, reception, seen.tracking)
        self._diagnosis.add(seen, seconds, slips)
        found = reception.measurement
        if expected.count and samples.view(np.float32).min() == -1:
            self.warn(
                "The receiver's ADC clipped. That cuts impulses short, so the errors may be far "
                "from a prediction for heavy-tailed noise."
            )
        # A node that has slipped may be sending in the guard.
        if found.heard[:, expected.active].all():
            amplitude = expected.target_amplitude
            self._snapshots.add(samples, lambda: found.noise, reception.symbols, amplitude)
        if self.listener:
            self.listener(samples, reception)
        if time.monotonic() > self._saved_at + _SAVE_SECONDS:
            self._save(self.summary("running"))

    def measured_noise(self, target_amplitude: float) -> Noise | None:
        """The noise of the silent slots, against signals at `target_amplitude`."""
        symbols = self._snapshots.noise(target_amplitude)
        return fit_noise(symbols).best if len(symbols) else None

    def measured_tone(self, target_amplitude: float) -> BandTone | None:
        """The tone in that noise, if there is one."""
        rate = self._setup.experiment.radio.sample_rate
        return find_band_tone(self._snapshots.noise(target_amplitude), rate)

    def summary(self, status: Status, failure: str | None = None) -> Summary:
        setup, origin, ledger = self._setup, self._origin, self.ledger
        (mse, error_rate), scale = self._predicted, setup.computation.mse_scale
        summary = Summary(
            kind=origin.kind,
            status=status,
            failure=failure,
            emulated=origin.emulated,
            source=origin.source,
            folder=str(self.place.absolute()),
            function=setup.computation.name,
            scheme=setup.scheme.settings.name,
            decoder=setup.scheme.settings.decoder,
            levels=setup.scheme.axis_sizes,
            channel_uses=setup.scheme.uses,
            nodes=setup.plan.nodes,
            inputs=origin.inputs,
            values=self.values,
            delivered=ledger.delivered,
            partial=ledger.partial,
            lost=self.values - ledger.delivered - ledger.partial,
            resent=self.resent,
            wrong=round(ledger.wrong.total) if ledger.wrong.count else None,
            error_rate=ledger.wrong.value,
            predicted_error_rate=None if error_rate is None else float(error_rate),
            mse=ledger.squared.value,
            predicted_mse=None if mse is None or scale is None else float(mse * scale),
            level_mse=ledger.level_squared.value,
            predicted_level_mse=None if mse is None else float(mse),
            quantisation_mse=ledger.quantisation_squared.value,
            clipped=ledger.clipped if origin.kind == "run" else None,
            phase_error_deg=self.frames.phase_error_deg,
            design_noise=setup.noise,
            measured_noise=None
            if status == "running"
            else self.measured_noise(self.frames.target_amplitude),
            frames=dict(self.frames.outcomes),
            slips=self._slips,
            air_seconds=round(self.frames.air_seconds, 9),
            wall_seconds=round(time.monotonic() - self._began, 3),
            warnings=list(self._warnings),
            events=list(self._events),
            versions=self._versions,
            total_mse=ledger.total_squared.value,
            invalid=ledger.invalid,
            verified=ledger.delivered + ledger.partial if isinstance(setup.scheme, Exact) else None,
            columns=origin.table.names if origin.table else None,
            bits_per_sample=self._bits_per_sample(),
        )
        evidence = Evidence(
            self.frames.alignments,
            self._diagnosis,
            ledger.missing_nodes,
            origin.foreign,
            setup.experiment.run.align,
            origin.cut_band,
            self._failed_rounds,
        )
        summary.verdict = verdict(summary, evidence)
        return summary

    def finish(self, status: Status, failure: str | None = None) -> Summary:
        (self.place / folder.RESERVE).unlink(missing_ok=True)
        self.ledger.close()
        self.frames.close()
        if tone := self.measured_tone(self.frames.target_amplitude):
            self.warn(
                f"The noise is not white: {tone}. The measured SNR includes it, and no noise model "
                "describes it. Try another radio.frequency."
            )
        summary = self.summary(status, failure)
        self._save(summary)
        with suppress(OSError):  # on a full disk the plots are the first thing to give up
            replace_file(
                self.place / folder.SIGNAL, self._snapshots.to_npz(self.frames.target_amplitude)
            )
        return summary

    def _bits_per_sample(self) -> float | None:
        """The width of the delivered values, over every sample since the first data frame."""
        samples = self.frames.air_seconds * self._setup.experiment.radio.sample_rate
        bits = self.ledger.delivered * math.log2(max(self._setup.scheme.alphabets))
        return round(bits / samples, 6) if samples else None

    def _save(self, summary: Summary) -> None:
        self._saved_at = time.monotonic()
        text = msgspec.json.format(msgspec.json.encode(summary))
        replace_file(self.place / folder.SUMMARY, text + b"\n")
