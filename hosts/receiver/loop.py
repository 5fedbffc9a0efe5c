"""The alignment loop: receive a frame, update the tracker, and order the frames to come."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from calibration.gains import drive_for
from calibration.tracker import Prediction, Tracker
from flowgraphs.receive import ReceiveGraph
from hosts.control import messages as say
from hosts.experiment.batches import Batch
from hosts.experiment.setup import Setup
from hosts.radios.base import ReceiveRadio
from hosts.receiver.acquisition import MAX_DELAY_SECONDS, Acquisition, Detection
from hosts.receiver.advance import SchedulingAdvance
from hosts.receiver.link import Link
from hosts.receiver.roster import Roster
from hosts.results.frame_log import Tracking
from oac_blocks.frame.equaliser import Expectation, Reception
from oac_blocks.frame.measurement import UNCLEAR_VARIANCE
from oac_blocks.frame.plan import NO_DATA


@dataclass
class Ordered:
    """A frame for which the `told` nodes have orders. The `unreported` have yet to send `Sent`."""

    number: int
    batch: Batch | None
    prediction: Prediction
    active: np.ndarray
    told: np.ndarray
    tracking: Tracking
    unreported: set[int] = field(default_factory=set)
    late: dict[int, int] = field(default_factory=dict)
    spare: dict[int, int] = field(default_factory=dict)

    def expectation(self) -> Expectation:
        if self.batch is None or self.unreported:
            return Expectation(self.number, 0, self.prediction.target_amplitude, self.active)
        return self.batch.expectation(self.prediction.target_amplitude, self.active)


@dataclass
class Arrival:
    """One frame's worth of the stream. The optional parts are set if a frame was ordered for it."""

    frame: int
    samples: np.ndarray
    detections: list[Detection]
    ordered: Ordered | None = None
    expected: Expectation | None = None
    reception: Reception | None = None
    estimates: np.ndarray | None = None


class AlignmentLoop:
    """Frame n lies at n frame lengths in the receiver's count; the nodes are moved to fit.

    Attributes:
        level: the amplitude at which each node is told to arrive.
        overflows: how often the receiver's radio has dropped samples.
    """

    def __init__(
        self, setup: Setup, radio: ReceiveRadio, roster: Roster, note: Callable[[str], None]
    ) -> None:
        self.setup, self.radio, self._roster, self._note = setup, radio, roster, note
        frequency, rate = setup.experiment.radio.frequency, setup.experiment.radio.sample_rate
        self.tracker = Tracker(setup.plan, frequency, rate)
        self.links = [Link() for _ in range(setup.plan.nodes)]
        self.acquisition = Acquisition(roster, rate)
        self.advance = SchedulingAdvance(setup.plan.samples, MAX_DELAY_SECONDS * rate)
        self.target_amplitude, self.overflows = 1.0, 0
        self._frame = self._next_order = 0
        self._ordered: dict[int, Ordered] = {}
        self._graph = ReceiveGraph(setup.scheme, setup.experiment.run.check_alignment)
        roster.on(say.Late, self._late)
        roster.on(say.Spare, self._spare)
        roster.on(say.Sent, self._sent)
        roster.on(say.Slipped, self._slipped)

    @property
    def count(self) -> int:
        """Samples received so far."""
        return self._frame * self.setup.plan.samples

    @property
    def taking_part(self) -> list[int]:
        return [node for node, link in enumerate(self.links) if not link.dropped]

    @property
    def carries_data(self) -> bool:
        return any(ordered.batch for ordered in self._ordered.values())

    def redesign(self, setup: Setup) -> None:
        self.close()
        self.setup, self._graph = (
            setup,
            ReceiveGraph(setup.scheme, setup.experiment.run.check_alignment),
        )

    def close(self) -> None:
        self._graph.close()

    def set_gain(self, node: int, gain_db: float) -> None:
        self.links[node].gain_db = gain_db
        if node in self._roster.ready:
            self._roster.start(node, gain_db)

    def choose_target(self) -> None:
        """The most that the weakest node gives at its limit."""
        nodes = self.taking_part
        hardware_db = np.array([self.links[node].gain_db for node in nodes])
        # A node that the hardware holds back a little too much can make up 1 dB digitally.
        spare_db = np.minimum(hardware_db.max() - hardware_db, 1)
        reach = self.tracker.gains[nodes] * 10 ** (spare_db / 20)
        self.target_amplitude = drive_for(self.setup.scheme.peak) * float(reach.min())

    def find(self, seen: Detection) -> None:
        link = self.links[seen.node]
        self.tracker.start(seen.node, seen.count, seen.node_count, seen.frequency, seen.gain)
        link.found, link.last_heard = True, self._frame - 1

    def lose(self, node: int) -> None:
        link = self.links[node]
        link.found, link.frames, link.misses, link.mismatches = False, 0, 0.0, 0
        self.acquisition.forget(node)
        for ordered in self._ordered.values():
            ordered.told[node] = False

    def receive(self) -> Arrival:
        samples = self.radio.read(self.setup.plan.samples)
        self._roster.poll()
        if self.radio.slipped():
            self.overflows += 1
            self._note("The receiver's radio overflowed, and dropped samples.")
        arrival = Arrival(self._frame, samples, self.acquisition.listen(samples, self.count))
        self._frame += 1
        for seen in arrival.detections:
            self.advance.measured(seen.node, seen.delay)
        if ordered := self._ordered.pop(arrival.frame, None):
            arrival.ordered, arrival.expected = ordered, ordered.expectation()
            arrival.reception, arrival.estimates = self._graph.frame(samples, arrival.expected)
            spare = (ordered.spare.get(node, 0) for node in self.taking_part)
            self.advance.judged(max(ordered.late.values(), default=0), min(spare))
            self._track(arrival.frame, ordered, arrival.reception)
        return arrival

    def order(self, next_batch: Callable[[], Batch | None], filler: int = NO_DATA) -> None:
        """Order the frame that is one lead ahead, unless the lead shrank and it has been.

        If the lead grew by one, the frame before is ordered too. A longer jump leaves a gap.
        """
        last = self._frame + self.advance.frames
        if any(link.found for link in self.links):
            first = self._next_order if self._next_order >= last - 1 else last
            for frame in range(first, last + 1):
                ready = all(self.links[node].locked for node in self.taking_part)
                self._order(frame, next_batch() if ready else None, filler)
        self._next_order = max(self._next_order, last + 1)

    def _order(self, frame: int, batch: Batch | None, filler: int) -> None:
        active = np.array([not link.dropped for link in self.links])
        told = np.array([link.found and bool(link.member) for link in self.links])
        ages = np.array([frame - link.last_heard - 1 for link in self.links])
        known = self.tracker.frequency_errors_hz, ages * self.setup.frame_seconds
        number = batch.number if batch else filler
        prediction = self.tracker.predict(frame, self.target_amplitude)
        tracking = Tracking(*np.where(told, known, math.nan))
        ordered = self._ordered[frame] = Ordered(number, batch, prediction, active, told, tracking)
        for node, link in enumerate(self.links):
            if not (link.found and link.member):
                continue
            correction = prediction.correction(node)
            order = say.Order(frame, correction, number)
            if batch:
                levels = b""
                if link.member.rows is not None:
                    ordered.unreported.add(node)
                elif batch.levels is not None:
                    levels = batch.levels[node].astype("<f4", copy=False).tobytes()
                order = say.Order(frame, correction, number, batch.first_row, batch.rows, levels)
            self._roster.send(node, order)

    def _track(self, frame: int, ordered: Ordered, reception: Reception) -> None:
        found = reception.measurement
        (heard, closed), clear = found.heard, found.variances < UNCLEAR_VARIANCE
        if self.setup.experiment.run.align:
            self.tracker.update(ordered.prediction, found, heard & ordered.told)
        for node in np.flatnonzero(ordered.told).tolist():
            link = self.links[node]
            if heard[node]:
                link.heard(frame)
                is_lost = clear[1, node] and link.closed(closed[node], bool(ordered.batch))
            else:
                is_lost = node not in ordered.late and link.missed(clear[0, node])
            if is_lost:
                if link.locked and link.member is self._roster.members.get(node):
                    self._note(f"Node {node} is no longer heard where it was. Searching for it.")
                self.lose(node)

    def _late(self, node: int, message: say.Late) -> None:
        if ordered := self._ordered.get(message.frame):
            ordered.late[node] = message.samples

    def _spare(self, node: int, message: say.Spare) -> None:
        if ordered := self._ordered.get(message.frame):
            ordered.spare[node] = message.samples

    def _sent(self, node: int, message: say.Sent) -> None:
        ordered = self._ordered.get(message.frame)
        if not (ordered and (batch := ordered.batch) and node in ordered.unreported):
            return
        absent = np.unpackbits(np.frombuffer(message.absent, np.uint8))[: batch.rows]
        if len(absent) == batch.rows:
            batch.mark_absent(node, len(self.links), absent.astype(bool))
            batch.clipped[node] = min(message.clipped, batch.rows)
            ordered.unreported.remove(node)

    def _slipped(self, node: int, message: say.Slipped) -> None:
        self.links[node].slips += 1
        self._note(f"The radio of node {node} underflowed.")
