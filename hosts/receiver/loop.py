"""The alignment loop: read a buffer, steer the nodes, order frames, and decode each whole frame."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from calibration.tracker import Tracker
from flowgraphs.receive import ReceiveGraph
from hosts.experiment.batches import Batch
from hosts.experiment.setup import Setup
from hosts.receiver.acquisition import Acquisition, Detection
from hosts.receiver.advance import SchedulingAdvance
from hosts.receiver.hardware_gains import HardwareGains
from hosts.receiver.link import Links
from hosts.receiver.orders import Ordered, Orders
from hosts.receiver.power_control import PowerControl
from hosts.receiver.roster import Roster
from hosts.receiver.steering import Steering
from hosts.receiver.stream import ReceiveStream
from hosts.results.tracking import Tracking
from oac_blocks.frame.equaliser import Expectation, Reception
from oac_blocks.frame.measurement import UNCLEAR_VARIANCE
from oac_blocks.frame.modem import BLOCK_SAMPLES, DRIVE
from oac_blocks.frame.plan import BASE_RATE, NO_DATA

#: The samples of one step of the loop at 1 MS/s: 4 ms, which is short beside any radio's queue.
_STEP_SAMPLES = 4096
#: A node that can reach less than this share of the target is in a fade, and is not missed.
_FADED_SHARE = 0.5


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
    tracking: Tracking | None = None


def step_samples(buffer_samples: int, sample_rate: float) -> int:
    """The samples that the loop reads at a time: about 4 ms, and whole buffers if it can."""
    nominal = round(_STEP_SAMPLES * max(sample_rate / BASE_RATE, 1))
    whole = buffer_samples * max(1, round(nominal / buffer_samples))
    return whole if whole <= 2 * nominal else nominal


class AlignmentLoop:
    """The closed loop that keeps the nodes aligned.

    It runs at two speeds. After each buffer it measures the pilot tones and steers the nodes' phase
    and gain. After each frame it measures the opening pilots, for timing and echoes.
    """

    def __init__(
        self,
        setup: Setup,
        roster: Roster,
        stream: ReceiveStream,
        links: Links,
        acquisition: Acquisition,
        gains: HardwareGains,
        note: Callable[[str], None],
    ) -> None:
        self.setup, self._roster, self._note = setup, roster, note
        self._stream, self._links, self._acquisition, self._gains = (
            stream,
            links,
            acquisition,
            gains,
        )
        plan, radio = setup.plan, setup.experiment.radio
        self._step = step_samples(radio.buffer_samples, radio.sample_rate)
        self.tracker = Tracker(plan, radio.sample_rate)
        self.advance = SchedulingAdvance(self._step, radio.sample_rate)
        self._power = PowerControl(setup, gains)
        self._steering = Steering(plan, self.tracker, roster, links)
        self._orders = Orders(
            setup, roster, links, self.tracker, self._steering, self._power, self.advance
        )
        self._graph = ReceiveGraph(setup.scheme, setup.plan, setup.experiment.run.check_alignment)
        self._frame = 0
        # The samples read of the next frame, and how many of them have been measured.
        self._held, self._measured = np.zeros(0, np.complex64), 0

    @property
    def carries_data(self) -> bool:
        return self._orders.carries_data

    @property
    def target_amplitude(self) -> float:
        """The amplitude at which the nodes were last told to arrive."""
        return self._power.latest.target_amplitude

    def redesign(self, setup: Setup) -> None:
        self.close()
        self._graph = ReceiveGraph(setup.scheme, setup.plan, setup.experiment.run.check_alignment)
        self._power.redesign(setup)
        self.setup = setup

    def close(self) -> None:
        self._graph.close()

    def find(self, seen: Detection) -> None:
        start = seen.count, seen.node_count, seen.frequency, seen.rate, seen.gain
        self.tracker.start(seen.node, *start)
        self._links[seen.node].find()

    def receive(
        self, next_batch: Callable[[], Batch | None] = lambda: None, filler: int = NO_DATA
    ) -> Arrival:
        """Run until one more frame is whole. Frames that are ordered meanwhile get `next_batch`."""
        length, filled = self.setup.plan.samples, len(self._held)
        samples = np.empty(length + self._step, np.complex64)
        samples[:filled] = self._held
        arrival = Arrival(self._frame, samples[:length], [])
        while filled < length:
            first = self._stream.count
            samples[filled : filled + self._step] = fresh = self._stream.read(self._step)
            filled += self._step
            whole = filled // BLOCK_SAMPLES * BLOCK_SAMPLES
            if any(link.found for link in self._links):
                self._steer(samples[self._measured : whole], next_batch, filler)
            self._measured = whole
            for seen in self._acquisition.listen(fresh, first):
                self.advance.measured(seen.node, seen.delay)
                arrival.detections.append(seen)
        self._held, self._measured = samples[length:filled], self._measured - length
        self._frame += 1
        if ordered := self._orders.close(arrival.frame):
            self._decode(arrival, ordered)
        return arrival

    def _steer(
        self, blocks: np.ndarray, next_batch: Callable[[], Batch | None], filler: int
    ) -> None:
        plan, now = self.setup.plan, self._stream.count
        if self.setup.experiment.run.align:
            self._steering.measure(
                blocks, self._frame * plan.blocks + self._measured // BLOCK_SAMPLES
            )
        self._steering.send(now, self.advance.samples + plan.samples)
        for ordered in self._orders.give(now, next_batch, filler):
            if ordered.number != NO_DATA:
                first_block = ordered.prediction.frame * plan.blocks + plan.data.start
                self._stream.expect_data(first_block * BLOCK_SAMPLES)

    def _decode(self, arrival: Arrival, ordered: Ordered) -> None:
        arrival.ordered, arrival.expected = ordered, ordered.expectation()
        reception, arrival.estimates = self._graph.frame(arrival.samples, arrival.expected)
        arrival.reception, found = reception, reception.measurement
        assert reception.tones is not None
        self._power.hear_noise(reception.tones.noise * ordered.power.target_amplitude**2)
        if self.setup.experiment.run.align:
            heard = found.heard[0] & ordered.told
            self.tracker.follow_pilots(
                ordered.prediction, ordered.applied.factors, found, reception.tones, heard
            )
        self._supervise(ordered, reception)
        arrival.tracking = self._tracking(ordered)

    def _supervise(self, ordered: Ordered, reception: Reception) -> None:
        """Tell each link whether its node was heard where it should be."""
        found = reception.measurement
        (heard, closed), clear = found.heard.tolist(), (found.variances < UNCLEAR_VARIANCE).tolist()
        for node in np.flatnonzero(ordered.told).tolist():
            link, is_faded = self._links[node], ordered.power.shares[node] < _FADED_SHARE
            link.faded(bool(ordered.power.silent[node]))
            if heard[node]:
                link.heard()
                should_close = ordered.active[node] and clear[1][node] and not is_faded
                is_lost = should_close and link.closed(closed[node], bool(ordered.batch))
            else:
                is_lost = node not in ordered.late and not is_faded and link.missed(clear[0][node])
            if is_lost:
                if link.locked and link.member is self._roster.members.get(node):
                    self._note(f"Node {node} is no longer heard where it was. Searching for it.")
                link.lose()

    def _tracking(self, ordered: Ordered) -> Tracking:
        gains, applied = self._gains, ordered.applied
        drives = np.abs(applied.factors[self.setup.plan.blocks // 2]) * DRIVE
        with np.errstate(divide="ignore"):
            drive_db, gain_db = 20 * np.log10([drives, self._steering.gains])
        columns = (
            self.tracker.frequency_errors_hz - self._acquisition.tuning.shifts_hz,
            applied.ages / self.setup.experiment.radio.sample_rate,
            np.where(
                self._power.is_settling, np.nan, gain_db - gains.transmit_db - gains.receive_db
            ),
            gains.transmit_db,
            drive_db,
        )
        frequency, age, path, transmit, drive = np.where(ordered.told, columns, np.nan)
        return Tracking(frequency, age, path, transmit, drive, gains.receive_db)
