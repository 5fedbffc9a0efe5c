"""A node's sample stream: the frames and beacons that it is ordered to send, and silence."""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from flowgraphs.transmit import TransmitGraph
from hosts.control import messages as say
from oac_blocks.compiled import kernel
from oac_blocks.frame import pilots
from oac_blocks.frame.modem import BLOCK_SAMPLES, DRIVE
from oac_blocks.frame.plan import FramePlan
from oac_blocks.frame.precoder import MAX_DRIVE, Correction, frame_bins, precode
from oac_blocks.frame.schedule import BurstSchedule
from oac_blocks.frame.steering import KNOTS, Forecast
from oac_blocks.kernel_maths import turn

_UNKNOWN = np.frombuffer(np.full(KNOTS, np.nan).tobytes())
_SILENCE = Forecast(0.0, 1, _UNKNOWN, _UNKNOWN)


@dataclass
class _Unsteered:
    """A scheduled frame whose blocks from `done` on have yet to get the fast correction.

    `phase` and `phase_step` are the cycles that the frame's own oscillator gave to the middle of
    its first block, and to each block after. They are taken out again.
    """

    order: say.Order
    first: int
    blocks: np.ndarray
    phase: float
    phase_step: float
    done: int = 0


class FrameScheduler:
    """Builds each ordered frame, and places it at its sample count in the node's stream.

    A block gets its phase and gain last of all, from the newest forecast, as it goes to the radio.
    """

    def __init__(self, node: int, send: Callable[[say.Message], None]) -> None:
        self._node, self._send = node, send
        self._schedule = BurstSchedule()
        self._unsteered: deque[_Unsteered] = deque()
        self._last_frame = -1
        self._steer: say.Steer | None = None

    def steer(self, message: say.Steer) -> None:
        self._steer = message

    def place_beacon(self, request: say.BeaconRequest) -> None:
        position = self._schedule.count + request.delay
        if self._schedule.place(position, DRIVE * pilots.beacon(self._node, request.token)):
            self._send(say.Placed(request.token, position))

    def place_frame(
        self, graph: TransmitGraph, order: say.Order, levels: Callable[[], np.ndarray | None]
    ) -> None:
        """`levels` is called only if the order is new, has come in time, and asks for data."""
        plan, correction, density = graph.plan, order.correction, order.payload.density
        if order.frame <= self._last_frame or order.payload.rows > graph.most_rows(density):
            return
        self._last_frame = order.frame
        first = correction.first_sample(plan)
        if first < self._schedule.count:
            self._send(say.Late(order.frame, self._schedule.count - first))
            return
        data = levels() if order.sends else None
        if order.sends and data is None:
            return
        samples = graph.frame(order.frame, order.batch, data, correction, density)
        if self._schedule.place(first, samples):
            step = correction.frequency * (1 + correction.rate) * BLOCK_SAMPLES
            blocks = samples.reshape(plan.blocks, BLOCK_SAMPLES)
            self._unsteered.append(
                _Unsteered(order, first, blocks, correction.phase + step / 2, step)
            )

    def take(self, count: int) -> np.ndarray:
        """The next samples for the radio."""
        stop = self._schedule.count + count
        runs = [self._steer_blocks(frame, stop) for frame in self._unsteered if frame.first < stop]
        while self._unsteered and self._unsteered[0].done == len(self._unsteered[0].blocks):
            self._unsteered.popleft()
        if self._steer and (made := tuple(run for run in runs if run[2])):
            self._send(say.Steered(self._steer.measured, made))
        return self._schedule.take(count)

    def _steer_blocks(self, frame: _Unsteered, stop: int) -> tuple[int, int, bytes]:
        """Correct the blocks that begin before `stop`. Without a forecast they are silenced."""
        order, start, steer = frame.order, frame.done, self._steer
        frame.done = min(-((frame.first - stop) // BLOCK_SAMPLES), len(frame.blocks))
        forecast = _SILENCE
        if steer:
            knots = np.frombuffer(steer.knots, "<f8")
            forecast = Forecast(steer.start, steer.spacing, knots[:KNOTS], knots[KNOTS:])
        middle = (order.frame * len(frame.blocks) + start + 0.5) * BLOCK_SAMPLES
        drive = order.target_amplitude, min(order.most_drive, MAX_DRIVE)
        factors = forecast.inverse(middle, frame.done - start, *drive)
        _multiply(frame.blocks, start, factors, frame.phase, frame.phase_step)
        return order.frame, start, factors.tobytes()


def rehearse(plan: FramePlan, node: int) -> None:
    """Call each kernel that a node will need, so that none compiles while its radio streams."""
    bins = frame_bins(plan, node, 0, np.zeros(0, np.complex64))
    blocks = precode(plan, node, bins, 0, Correction()).reshape(plan.blocks, BLOCK_SAMPLES)
    _multiply(blocks, 0, _SILENCE.inverse(0.0, 1, 1.0, 1.0), 0.0, 0.0)


@kernel
def _multiply(
    blocks: np.ndarray, start: int, factors: np.ndarray, phase: float, phase_step: float
) -> None:
    """Multiply the blocks from `start` on by `factors`, and turn each by its phase in cycles."""
    for index in range(len(factors)):
        block, cycles = blocks[start + index], phase + (start + index) * phase_step
        factor = factors[index] * turn(np.float32(cycles - np.floor(cycles)))
        for sample in range(BLOCK_SAMPLES):
            block[sample] *= factor
