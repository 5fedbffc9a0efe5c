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
from hosts.receiver.acquisition import MAX_DELAY_SECONDS, Acquisition, Detection
from hosts.receiver.advance import SchedulingAdvance
from hosts.receiver.dispatch import Dispatch
from hosts.receiver.link import Links
from hosts.receiver.roster import Roster
from hosts.receiver.stream import ReceiveStream
from hosts.results.frame_log import Tracking
from oac_blocks.frame.equaliser import Expectation, Reception
from oac_blocks.frame.measurement import UNCLEAR_VARIANCE
from oac_blocks.frame.plan import NO_DATA


@dataclass
class Ordered:
    """A frame for which the `told` nodes have orders, given when their links had `losses`."""

    number: int
    batch: Batch | None
    prediction: Prediction
    active: np.ndarray
    told: np.ndarray
    tracking: Tracking
    losses: list[int]
    late: dict[int, int] = field(default_factory=dict)
    spare: dict[int, int] = field(default_factory=dict)

    def expectation(self, is_reported: bool) -> Expectation:
        if self.batch is None or not is_reported:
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
    """The closed loop that keeps the nodes aligned: it measures each frame, and orders the next.

    Frame n lies at n frame lengths in the receiver's count; the nodes are moved to fit.

    Attributes:
        target_amplitude: the amplitude at which each node is told to arrive.
    """

    def __init__(
        self,
        setup: Setup,
        roster: Roster,
        stream: ReceiveStream,
        links: Links,
        acquisition: Acquisition,
        note: Callable[[str], None],
    ) -> None:
        self.setup, self._roster, self._note = setup, roster, note
        self._stream, self._links, self._acquisition = stream, links, acquisition
        rate = setup.experiment.radio.sample_rate
        self.tracker = Tracker(setup.plan, rate)
        self.advance = SchedulingAdvance(setup.plan.samples, MAX_DELAY_SECONDS * rate)
        self.target_amplitude = 1.0
        self._frame = self._next_order = 0
        self._ordered: dict[int, Ordered] = {}
        self._dispatch = Dispatch(roster, setup.plan.nodes)
        self._graph = ReceiveGraph(setup.scheme, setup.experiment.run.check_alignment)
        roster.on(say.Late, self._late)
        roster.on(say.Spare, self._spare)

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

    def choose_target(self, transmit_db: np.ndarray) -> None:
        """The most that the weakest node gives at its limit."""
        nodes = self._links.taking_part
        hardware_db = transmit_db[nodes]
        # A node that the hardware holds back a little too much can make up 1 dB digitally.
        spare_db = np.minimum(hardware_db.max() - hardware_db, 1)
        reach = self.tracker.gains[nodes] * 10 ** (spare_db / 20)
        self.target_amplitude = drive_for(self.setup.scheme.peak) * float(reach.min())

    def find(self, seen: Detection) -> None:
        start = seen.count, seen.node_count, seen.frequency, seen.rate, seen.gain
        self.tracker.start(seen.node, *start)
        self._links[seen.node].find(self._frame - 1)

    def receive(self) -> Arrival:
        first = self._stream.count
        samples = self._stream.read(self.setup.plan.samples)
        arrival = Arrival(self._frame, samples, self._acquisition.listen(samples, first))
        self._frame += 1
        for seen in arrival.detections:
            self.advance.measured(seen.node, seen.delay)
        if ordered := self._ordered.pop(arrival.frame, None):
            ordered.told &= np.equal(ordered.losses, [link.losses for link in self._links])
            is_reported = self._dispatch.close(arrival.frame)
            arrival.ordered, arrival.expected = ordered, ordered.expectation(is_reported)
            arrival.reception, arrival.estimates = self._graph.frame(samples, arrival.expected)
            spare = (ordered.spare.get(node, 0) for node in self._links.taking_part)
            self.advance.judged(max(ordered.late.values(), default=0), min(spare, default=0))
            self._track(arrival.frame, ordered, arrival.reception)
        return arrival

    def order(self, next_batch: Callable[[], Batch | None], filler: int = NO_DATA) -> None:
        """Order the frame that is one advance ahead, unless the advance shrank and it has been.

        If the advance grew by one, the frame before is ordered too. A longer jump leaves a gap.
        """
        last = self._frame + self.advance.frames
        if any(link.found for link in self._links):
            first = self._next_order if self._next_order >= last - 1 else last
            for frame in range(first, last + 1):
                ready = all(self._links[node].locked for node in self._links.taking_part)
                self._order(frame, next_batch() if ready else None, filler)
        self._next_order = max(self._next_order, last + 1)

    def _order(self, frame: int, batch: Batch | None, filler: int) -> None:
        active = np.array([link.takes_part for link in self._links])
        told = np.array([link.found and bool(link.member) for link in self._links])
        ages = np.array([frame - link.last_heard - 1 for link in self._links])
        errors_hz = self.tracker.frequency_errors_hz - self._acquisition.tuning.shifts_hz
        known = errors_hz, ages * self.setup.frame_seconds
        number = batch.number if batch else filler
        prediction = self.tracker.predict(frame, self.target_amplitude)
        tracking = Tracking(*np.where(told, known, math.nan))
        losses = [link.losses for link in self._links]
        self._ordered[frame] = Ordered(number, batch, prediction, active, told, tracking, losses)
        for node, link in enumerate(self._links):
            if link.found and link.member:
                payload = say.Payload()
                if batch and active[node]:
                    payload = self._dispatch.payload(frame, batch, node, link.member)
                self._roster.send(
                    node, say.Order(frame, prediction.correction(node), number, payload)
                )

    def _track(self, frame: int, ordered: Ordered, reception: Reception) -> None:
        found = reception.measurement
        (heard, closed), clear = found.heard, found.variances < UNCLEAR_VARIANCE
        if self.setup.experiment.run.align:
            self.tracker.update(ordered.prediction, found, heard & ordered.told)
        for node in np.flatnonzero(ordered.told).tolist():
            link = self._links[node]
            if heard[node]:
                link.heard(frame)
                is_lost = clear[1, node] and link.closed(closed[node], bool(ordered.batch))
            else:
                is_lost = node not in ordered.late and link.missed(clear[0, node])
            if is_lost:
                if link.locked and link.member is self._roster.members.get(node):
                    self._note(f"Node {node} is no longer heard where it was. Searching for it.")
                link.lose()

    def _late(self, node: int, message: say.Late) -> None:
        if ordered := self._ordered.get(message.frame):
            ordered.late[node] = message.samples

    def _spare(self, node: int, message: say.Spare) -> None:
        if ordered := self._ordered.get(message.frame):
            ordered.spare[node] = message.samples
