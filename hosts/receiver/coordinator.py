"""Conducts a run on the air: aligns the nodes, then sends values until each is settled."""

import math
import time
from contextlib import suppress
from dataclasses import replace

import msgspec
import numpy as np

from calibration.gains import drive_for
from hosts.batches import Supply
from hosts.control.messages import Redesign
from hosts.job import Job
from hosts.progress import NodeProgress, Progress, Watcher
from hosts.receiver.attendance import Attendance
from hosts.receiver.caller import Sighting
from hosts.receiver.delivery import Delivery
from hosts.receiver.loop import Arrival, Loop
from hosts.receiver.power_up import PowerUp
from hosts.receiver.roster import Roster
from hosts.results.record import Record
from hosts.results.recording import Recording
from oac_blocks.frame.modem import DRIVE
from oac_blocks.frame.plan import NO_DATA
from oac_blocks.schemes.settings import SchemeSettings

_TRAINING_FRAMES = 40
_REDESIGN_SECONDS = 0.25
_SHOW_SECONDS = 0.1


class Coordinator:
    def __init__(
        self,
        loop: Loop,
        roster: Roster,
        attendance: Attendance,
        record: Record,
        recording: Recording | None,
        watcher: Watcher | None,
    ) -> None:
        self.loop, self.record = loop, record
        self._roster, self._attendance = roster, attendance
        self._recording, self._watcher = recording, watcher
        self.stage, self._shown_at = "Finding the nodes", 0.0
        self._delivery: Delivery | None = None
        self._batches = 0

    def align(self, asked: SchemeSettings) -> None:
        """Find the nodes and train the trackers. `asked` is the scheme with its choices open."""
        loop = self.loop
        for seen in PowerUp(loop, self._listen, self._attendance.give_up).run():
            loop.find(seen)
        loop.choose_level()
        self.stage = "Aligning"
        while any(loop.links[node].all_frames < _TRAINING_FRAMES for node in loop.taking_part):
            self.turn()
        loop.choose_level()
        if loop.job.experiment.measures_noise:
            self._design_for_measured_noise(asked)
        for text in loop.job.scheme.warnings():
            self.record.warn(text)
        if (drive := drive_for(loop.job.scheme.peak)) < DRIVE:
            back_off_db = 20 * math.log10(DRIVE / drive)
            self.record.warn(
                f"This scheme's peaks would clip, so the nodes send {back_off_db:.1f} dB below "
                "their limit. The SNR is lower by as much."
            )
        self.stage = "Locked"

    def compute(self, supply: Supply, rows: int) -> None:
        """Send the run's next `rows` rows. Each ends in the ledger, delivered or lost."""
        delivery = self._delivery = Delivery(supply, rows, self._batches, self.record)
        self.stage = "Computing"
        while not delivery.is_done:
            self.turn()
        self._delivery, self._batches = None, delivery.number
        self._show(now=True)

    def abandon(self, supply: Supply) -> None:
        """After an early end, mark the rows that are left as lost, as far as the disk allows."""
        rows = self.record.values - self.record.ledger.rows
        with suppress(OSError):
            (self._delivery or Delivery(supply, rows, self._batches, self.record)).abandon()

    def turn(self, filler: int = NO_DATA) -> Arrival:
        """Receive one frame, and order another."""
        loop, delivery = self.loop, self._delivery
        self._attendance.follow_roster()
        arrival = loop.receive()
        for seen in arrival.sightings:
            loop.find(seen)
        loop.order(delivery.next_batch if delivery else lambda: None, filler)
        self._attendance.seek_the_lost()
        # The orders are out, so the disk's delays are no longer in the loop.
        self._write(arrival)
        if delivery:
            delivery.judge(arrival)
        return arrival

    def _listen(self) -> tuple[np.ndarray, list[Sighting]]:
        self._attendance.follow_roster()
        arrival = self.loop.receive()
        self._write(arrival)
        return arrival.samples, arrival.sightings

    def _write(self, arrival: Arrival) -> None:
        loop, record, ordered = self.loop, self.record, arrival.ordered
        record.seconds = arrival.frame * loop.job.frame_seconds
        record.slips = loop.overflows + sum(link.slips for link in loop.links)
        if self._recording:
            batch = ordered.batch if ordered else None
            self._recording.add(arrival.samples, arrival.expected, batch)
            if self._recording.is_full:
                record.warn("The recording stopped at run.max_record_mb. The run went on.")
        if ordered and arrival.expected and arrival.reception:
            record.add_frame(
                arrival.frame,
                arrival.samples,
                arrival.expected,
                arrival.reception,
                ordered.tracking,
            )
        self._show()

    def _design_for_measured_noise(self, asked: SchemeSettings) -> None:
        loop = self.loop
        noise = self.record.measured_noise(loop.level) or loop.job.noise
        job = Job.build(replace(loop.job.experiment, scheme=asked), noise)
        if job.plan != loop.job.plan:  # the frame is fixed by now, so keep the scheme's shape
            job = Job.build(loop.job.experiment, noise)
        loop.redesign(job)
        self.record.describe(job)
        if self._recording:
            self._recording.describe(job)
        settings = job.scheme.settings
        self._roster.setup = msgspec.structs.replace(
            self._roster.setup, scheme=settings, noise=noise
        )
        for node in list(self._roster.members):
            self._roster.send(node, Redesign(settings, noise))
        # The hosts were busy for a moment. If a stream slipped, let it show before data is sent.
        for _ in range(math.ceil(_REDESIGN_SECONDS / job.frame_seconds)):
            self.turn()

    def _show(self, now: bool = False) -> None:
        if not self._watcher or not (now or time.monotonic() > self._shown_at + _SHOW_SECONDS):
            return
        self._shown_at, record = time.monotonic(), self.record
        nodes = tuple(
            NodeProgress(link.state, float(snr_db), float(phase_deg), link.slips)
            for link, snr_db, phase_deg in zip(self.loop.links, *record.frames.latest, strict=True)
        )
        self._watcher(Progress(self.stage, record.ledger.rows, record.values, record.resent, nodes))
