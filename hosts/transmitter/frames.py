"""A node's sample stream: the frames and beacons that it is ordered to send, and silence."""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from flowgraphs.transmit import TransmitGraph
from hosts.control import messages as say
from oac_blocks.frame import pilots
from oac_blocks.frame.modem import BLOCK_SAMPLES, DRIVE
from oac_blocks.frame.precoder import MAX_DRIVE
from oac_blocks.frame.schedule import BurstSchedule
from oac_blocks.frame.steering import KNOTS, Forecast


@dataclass
class _Unsteered:
    """A scheduled frame whose blocks from `done` on have yet to get the fast correction.

    `unturn` takes out, at each block's middle, the phase that the frame's own oscillator gave it.
    """

    order: say.Order
    first: int
    blocks: np.ndarray
    unturn: np.ndarray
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
            cycles = (
                correction.phase + correction.frequency * (1 + correction.rate) * plan.block_times
            )
            blocks = samples.reshape(plan.blocks, BLOCK_SAMPLES)
            self._unsteered.append(_Unsteered(order, first, blocks, np.exp(2j * np.pi * cycles)))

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
        factors = np.zeros(frame.done - start, np.complex64)
        knots = np.frombuffer(steer.knots if steer else b"", "<f8").reshape(-1, KNOTS)
        if steer and len(factors) and np.isfinite(knots).all():
            middle = (order.frame * len(frame.blocks) + start + 0.5) * BLOCK_SAMPLES
            drive = order.target_amplitude, min(order.most_drive, MAX_DRIVE)
            factors[:] = Forecast(steer.start, steer.spacing, *knots).inverse(
                middle, len(factors), *drive
            )
        turned = factors * frame.unturn[start : frame.done]
        frame.blocks[start : frame.done] *= turned.astype(np.complex64)[:, None]
        return order.frame, start, factors.tobytes()
