"""The frames that the nodes have been ordered to send, and have yet to be received."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from calibration.tracker import Prediction, Tracker
from hosts.control import messages as say
from hosts.experiment.batches import Batch
from hosts.experiment.setup import Setup
from hosts.receiver.advance import SchedulingAdvance
from hosts.receiver.dispatch import Dispatch
from hosts.receiver.link import Links
from hosts.receiver.power_control import FramePower, PowerControl
from hosts.receiver.roster import Roster
from hosts.receiver.steering import Applied, Steering
from oac_blocks.frame.equaliser import Expectation

#: The tracker needs a few buffers to follow a step of the hardware gains.
_SETTLING_FRAMES = 3


@dataclass
class Ordered:
    """One frame that was ordered.

    Attributes:
        number: its batch's number, or NO_DATA or SOUNDING.
        active: (nodes,), those that are to send data.
        told: (nodes,), those that got the order, and have not been lost since.
        losses: each link's count of losses when the order was given.
        advance: how many samples ahead it was given.
        late: for the nodes that got it too late, by how many samples.
        is_reported: whether every node with its own values has said which rows it sat out.
    """

    number: int
    batch: Batch | None
    prediction: Prediction
    power: FramePower
    applied: Applied
    active: np.ndarray
    told: np.ndarray
    losses: list[int]
    advance: int
    late: dict[int, int] = field(default_factory=dict)
    is_reported: bool = True

    def expectation(self) -> Expectation:
        target = self.power.target_amplitude
        if self.batch is None or not self.is_reported:
            return Expectation(self.number, 0, target, self.active)
        expected, shares = (
            self.batch.expectation(target, self.active),
            self.power.shortfall(self.active),
        )
        return expected if shares is None else replace(expected, shares=shares)


class Orders:
    """The frame scheduler, which orders each frame from the nodes.

    Frame n lies at n frame lengths in the receiver's count; nodes move to fit.

    A frame carries data only if every node that is to send is locked, enough of them are out of
    their fades, and no hardware gain is about to step. Otherwise it carries pilots alone.
    """

    def __init__(
        self,
        setup: Setup,
        roster: Roster,
        links: Links,
        tracker: Tracker,
        steering: Steering,
        power: PowerControl,
        advance: SchedulingAdvance,
    ) -> None:
        self._plan, self._min_nodes = setup.plan, setup.experiment.run.min_nodes
        self._roster, self._links, self._tracker = roster, links, tracker
        self._steering, self._power, self._advance = steering, power, advance
        self._dispatch = Dispatch(roster, setup.plan.nodes)
        self._ordered: dict[int, Ordered] = {}
        self._next = 0
        roster.on(say.Late, self._late)

    @property
    def carries_data(self) -> bool:
        """Whether a frame with data is on its way."""
        return any(ordered.batch for ordered in self._ordered.values())

    def give(self, now: int, next_batch: Callable[[], Batch | None], filler: int) -> list[Ordered]:
        """Order the frames that start within one advance of the count `now`."""
        length, advance = self._plan.samples, self._advance.samples
        stop = -(-(now + advance) // length)
        # Frames that no node could send in time any more are passed over.
        soonest = now + min(self._advance.delays.values(), default=0)
        frames, given = range(max(self._next, int(soonest // length) + 1), stop), []
        self._next = max(self._next, stop)
        for frame in frames:
            told = np.array([link.found and bool(link.member) for link in self._links])
            if self._power.wants_pause and not self.carries_data:
                self._power.step_hardware(-(-advance // length) + _SETTLING_FRAMES)
            if told.any():
                given.append(self._order(frame, told, next_batch, filler))
        return given

    def close(self, frame: int) -> Ordered | None:
        """The frame has been received. Gives its order, if it had one."""
        self._steering.forget(frame)
        if ordered := self._ordered.pop(frame, None):
            ordered.told &= np.equal(ordered.losses, [link.losses for link in self._links])
            ordered.is_reported = self._dispatch.close(frame)
            late = max(ordered.late.values(), default=0)
            self._advance.judged(ordered.advance, late, self._plan.samples)
        return ordered

    def _order(
        self, frame: int, told: np.ndarray, next_batch: Callable[[], Batch | None], filler: int
    ) -> Ordered:
        links, start = self._links, frame * self._plan.samples
        power = self._power.plan(
            self._steering.least_gains(start, start + self._plan.samples), told
        )
        active = np.array([link.takes_part for link in links]) & ~power.silent
        senders = [link for link, sends in zip(links, active, strict=True) if sends]
        needed = links.senders_needed(self._min_nodes)
        is_ready = len(senders) >= max(needed, 1) and all(link.locked for link in senders)
        batch = next_batch() if is_ready and not self._power.wants_pause else None
        if not batch:  # every node's closing code is wanted, to see that it is still in step
            active = np.array([not link.dropped for link in links])
        prediction = self._tracker.predict(frame, power.target_amplitude)
        ordered = self._ordered[frame] = Ordered(
            batch.number if batch else filler,
            batch,
            prediction,
            power,
            self._steering.expect(prediction),
            active,
            told,
            [link.losses for link in links],
            self._advance.samples,
        )
        for node in np.flatnonzero(told).tolist():
            payload = say.Payload()
            if batch and active[node] and (member := links[node].member):
                payload = self._dispatch.payload(frame, batch, node, member)
            drive = power.target_amplitude, power.most_drive, bool(active[node])
            order = say.Order(frame, prediction.correction(node), ordered.number, payload, *drive)
            self._roster.send(node, order)
        return ordered

    def _late(self, node: int, message: say.Late) -> None:
        if ordered := self._ordered.get(message.frame):
            ordered.late[node] = message.samples
