"""Conducts a run on the air: aligns the nodes, then sends values until each is settled."""

import copy
import math
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import msgspec
import numpy as np

from calibration.gains import drive_for
from hosts.control.messages import Redesign
from hosts.experiment.batches import Batch, Supply
from hosts.experiment.setup import Setup
from hosts.progress import NodeProgress, Progress, Watcher
from hosts.radios.base import ReceiveRadio
from hosts.receiver.acquisition import Acquisition, Detection
from hosts.receiver.arq import Arq
from hosts.receiver.hardware_gains import HardwareGains
from hosts.receiver.hybrid_arq import HybridArq, first_adaptation
from hosts.receiver.initial_gains import InitialGains
from hosts.receiver.link import Link, Links
from hosts.receiver.loop import AlignmentLoop, Arrival
from hosts.receiver.rehearsal import rehearse
from hosts.receiver.roster import Roster
from hosts.receiver.stream import ReceiveStream
from hosts.receiver.supervision import LinkSupervision
from hosts.results.recording import Recording
from hosts.results.run_log import RunLog
from oac_blocks.exact.adaptation import LinkAdaptation
from oac_blocks.frame.equaliser import Expectation
from oac_blocks.frame.modem import DRIVE
from oac_blocks.frame.plan import NO_DATA
from oac_blocks.schemes.cautions import scheme_warnings
from oac_blocks.schemes.exact import Exact
from oac_blocks.schemes.settings import SchemeSettings

#: Pilots alone are sent for this long, and for at least this many frames, while the filters learn.
_TRAINING_SECONDS, _TRAINING_FRAMES = 0.43, 24
_REDESIGN_SECONDS = 0.25
_SHOW_SECONDS = 0.1

#: The frames that may wait for the disk, on radios, hold this many samples: 17 s at 1 MS/s.
BACKLOG_SAMPLES = 2**24
#: With this share of them waiting, the nodes send pilots alone, so that no result finds it full.
_PAUSE_AT_FULLNESS = 0.5
#: The longest that the loop stands still for the writer. It is far less than a radio's queue.
_WRITER_PATIENCE_SECONDS = 0.003
_DISK_BEHIND = (
    "The disk fell too far behind the radio. The recording stopped there, and frames.csv lacks "
    "some frames of pilots. The data waited, so no result was lost. Choose a faster disk for "
    "--out, or set run.record = false."
)


class Coordinator:
    """The receiver's main loop. It makes the receiver's parts, and calls each in its turn.

    `rejoin_seconds` gives how long a node's host that has gone may take to return.
    """

    def __init__(
        self,
        setup: Setup,
        radio: ReceiveRadio,
        roster: Roster,
        rejoin_seconds: Callable[[int], float],
        run_log: RunLog,
        recording: Recording | None,
        watcher: Watcher | None,
    ) -> None:
        nodes, settings, note = setup.plan.nodes, setup.experiment.radio, run_log.note
        self.run_log, self._roster = run_log, roster
        rehearse(setup)
        self.stream = stream = ReceiveStream(radio, roster, nodes, note)
        self.gains = HardwareGains(radio, roster, nodes)
        self.links = links = Links(Link() for _ in range(nodes))
        self._acquisition = Acquisition(roster, settings.frequency, settings.sample_rate, note)
        self.tuning = self._acquisition.tuning
        self.supervision = LinkSupervision(
            setup, roster, stream, links, self._acquisition, self.gains, rejoin_seconds, note
        )
        self.loop = AlignmentLoop(setup, roster, stream, links, self._acquisition, self.gains, note)
        self._recording, self._watcher = recording, watcher
        self.stage, self._shown_at = "Finding the nodes", 0.0
        self._arq: Arq | None = None
        self._adaptation: LinkAdaptation | None = None
        self._batches = 0

    def align(self, asked: SchemeSettings) -> None:
        """Find the nodes and train the trackers. `asked` is the scheme with its choices open."""
        loop = self.loop
        parts = self.stream, self.links, self._acquisition, self.gains
        for seen in InitialGains(loop.setup, *parts, self._listen, self.supervision.give_up).run():
            loop.find(seen)
        self.stage = "Aligning"
        frames = max(math.ceil(_TRAINING_SECONDS / loop.setup.frame_seconds), _TRAINING_FRAMES)
        while any(
            link.all_frames < frames and not link.is_faded for link in self.links if link.takes_part
        ):
            self.turn()
        self._await_writer()
        if loop.setup.experiment.measures_noise:
            self._design_for_measured_noise(asked)
            self._await_writer()
        for text in scheme_warnings(loop.setup.scheme):
            self.run_log.warn(text)
        if (drive := drive_for(loop.setup.scheme.peak)) < DRIVE:
            back_off_db = 20 * math.log10(DRIVE / drive)
            self.run_log.warn(
                f"This scheme's peaks would clip, so the nodes send {back_off_db:.1f} dB below "
                "their limit. The SNR is lower by as much."
            )
        self.stage = "Locked"

    def compute(self, supply: Supply, rows: int, go_on: Callable[[], bool] = lambda: True) -> None:
        """Send the run's next `rows` rows. Each ends in the ledger, delivered or lost.

        `go_on` is asked after each turn. Once it says no, only the batches under way are finished.
        """
        arq = self._arq = self._new_arq(supply, rows)
        self.stage = "Computing"
        while not arq.is_done:
            self.turn()
            if not go_on():
                arq.stop_short()
                if not self.links.taking_part:
                    self._await_writer(lambda: None)
                    arq.abandon()
        self._arq, self._batches = None, arq.number
        self._await_writer()
        self._show(now=True)

    def abandon(self, supply: Supply) -> None:
        """After an early end, mark the rows that are left as lost, as far as the disk allows."""
        rows = self.run_log.values - self.run_log.ledger.rows
        with suppress(OSError):
            (self._arq or Arq(supply, rows, self._batches, self.run_log)).abandon()

    def turn(self, filler: int = NO_DATA) -> Arrival:
        """Run the loop for one frame, and log that frame."""
        loop, arq, writer = self.loop, self._arq, self.run_log.writer
        self.supervision.follow_roster()
        writer.check()
        has_room = writer.fullness < _PAUSE_AT_FULLNESS
        arrival = loop.receive(arq.next_batch if arq and has_room else lambda: None, filler)
        for seen in arrival.detections:
            loop.find(seen)
        self.supervision.follow_drift(lambda: loop.tracker.frequency_errors_hz)
        self.supervision.follow_fades(has_data=arq is not None)
        self.supervision.seek_the_lost(not loop.carries_data)
        self._write(arrival)
        if arq:
            arq.judge(arrival)
        return arrival

    def _await_writer(self, meanwhile: Callable[[], object] | None = None) -> None:
        """Keep the nodes aligned until the log holds all that has happened so far."""
        writer = self.run_log.writer
        given = writer.given
        while not writer.has_done(given, _WRITER_PATIENCE_SECONDS):
            (meanwhile or self.turn)()

    def _new_arq(self, supply: Supply, rows: int) -> Arq:
        if not isinstance(supply.setup.scheme, Exact):
            return Arq(supply, rows, self._batches, self.run_log)
        self._adaptation = self._adaptation or first_adaptation(supply.setup, self.run_log)
        return HybridArq(supply, rows, self._batches, self.run_log, self._adaptation)

    def _listen(self) -> tuple[np.ndarray, list[Detection]]:
        self.supervision.follow_roster()
        arrival = self.loop.receive()
        self._write(arrival)
        return arrival.samples, arrival.detections

    def _write(self, arrival: Arrival) -> None:
        loop, run_log, ordered = self.loop, self.run_log, arrival.ordered
        run_log.move_to(arrival.frame * loop.setup.frame_seconds, self.stream.slips)
        batch = ordered.batch if ordered else None
        if run_log.writer.fullness >= 1 and not batch:
            run_log.warn(_DISK_BEHIND)
            self._recording = None
            return
        if self._recording:  # it gets a copy of the batch, whose count of attempts will move on
            frame = arrival.samples, arrival.expected, copy.copy(batch)
            size = 0 if arrival.reception else len(arrival.samples)  # or the log counts them
            run_log.writer.submit(self._record, self._recording, *frame, size=size)
        if ordered and arrival.expected and arrival.reception:
            run_log.add_frame(
                arrival.frame,
                arrival.samples,
                arrival.expected,
                arrival.reception,
                arrival.tracking,
            )
        self._show()

    def _record(
        self,
        recording: Recording,
        samples: np.ndarray,
        expected: Expectation | None,
        batch: Batch | None,
    ) -> None:
        recording.add(samples, expected, batch)
        if recording.is_full:
            self.run_log.warn("The recording stopped at run.max_record_mb. The run went on.")

    def _design_for_measured_noise(self, asked: SchemeSettings) -> None:
        loop = self.loop
        noise = self.run_log.measured_noise(loop.target_amplitude) or loop.setup.noise
        setup = Setup.build(replace(loop.setup.experiment, scheme=asked), noise)
        if setup.plan != loop.setup.plan:  # the frame is fixed by now, so keep the scheme's shape
            setup = Setup.build(loop.setup.experiment, noise)
        loop.redesign(setup)
        self.run_log.writer.submit(self.run_log.describe, setup)
        if self._recording:
            self.run_log.writer.submit(self._recording.describe, setup)
        settings = setup.scheme.settings
        self._roster.configuration = msgspec.structs.replace(
            self._roster.configuration, scheme=settings, noise=noise
        )
        for node in list(self._roster.members):
            self._roster.send(node, Redesign(settings, noise))
        # The hosts were busy for a moment. If a stream slipped, let it show before data is sent.
        for _ in range(math.ceil(_REDESIGN_SECONDS / setup.frame_seconds)):
            self.turn()

    def _show(self, now: bool = False) -> None:
        if not self._watcher or not (now or time.monotonic() > self._shown_at + _SHOW_SECONDS):
            return
        self._shown_at, run_log = time.monotonic(), self.run_log
        nodes = tuple(
            NodeProgress(link.state, float(snr_db), float(phase_deg), slips)
            for link, slips, snr_db, phase_deg in zip(
                self.links, self.stream.underflows, *run_log.frames.latest, strict=True
            )
        )
        self._watcher(
            Progress(self.stage, run_log.ledger.rows, run_log.values, run_log.resent, nodes)
        )
