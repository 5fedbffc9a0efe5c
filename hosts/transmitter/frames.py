"""A node's sample stream: the frames and beacons that it is ordered to send, and silence."""

from collections.abc import Callable

import numpy as np

from flowgraphs.transmit import TransmitGraph
from hosts.control import messages as say
from oac_blocks.frame import pilots
from oac_blocks.frame.modem import DRIVE
from oac_blocks.frame.schedule import BurstSchedule

_NEVER = 2**40


class FrameScheduler:
    """Builds each ordered frame, and places it at its sample count in the node's stream."""

    def __init__(self, node: int, send: Callable[[say.Message], None]) -> None:
        self._node, self._send = node, send
        self._schedule = BurstSchedule()
        self._last_frame, self._spare = -1, 0

    def place_beacon(self, request: say.BeaconRequest) -> None:
        position = self._schedule.count + request.delay
        if self._schedule.place(position, DRIVE * pilots.beacon(self._node, request.token)):
            self._send(say.Placed(request.token, position))

    def place_frame(
        self, graph: TransmitGraph, order: say.Order, levels: Callable[[], np.ndarray | None]
    ) -> None:
        """`levels` is called only if the order is new, and has come in time."""
        plan, schedule = graph.plan, self._schedule
        density = order.payload.density
        if order.frame <= self._last_frame or order.payload.rows > graph.most_rows(density):
            return
        self._last_frame = order.frame
        first = order.correction.first_sample(plan)
        self._spare = min(self._spare, max(first - schedule.count, 0))
        if order.frame % say.SPARE_FRAMES == 0:
            self._send(say.Spare(order.frame, self._spare))
            self._spare = _NEVER
        if first < schedule.count:
            self._send(say.Late(order.frame, schedule.count - first))
        elif (data := levels()) is not None:
            samples = graph.frame(order.frame, order.batch, data, order.correction, density)
            schedule.place(first, samples)

    def take(self, count: int) -> np.ndarray:
        """The next samples for the radio."""
        return self._schedule.take(count)
