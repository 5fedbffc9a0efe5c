"""The loopback radios: samples travel over the control plane to an emulated air in the receiver.

The air asks each node for samples a feedback delay ahead of itself, and waits for them. A request
follows the receiver's orders on the same connection, so a run never depends on who is faster.
"""

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from calibration.gains import MIN_GAIN_DB
from hosts.control.messages import MAX_PULL, Message, Pull, Samples
from hosts.experiment import Experiment
from hosts.processes.stopwatch import Stopwatch
from oac_blocks.errors import RunError

if TYPE_CHECKING:
    from hosts.receiver.roster import Member, Roster

_PATIENCE_SECONDS = 60


class LoopbackTransmitter:
    """A `TransmitRadio` that sends its samples to the emulated air in the receiver's process."""

    def __init__(self, send: Callable[[Message], None]) -> None:
        self._send = send
        self._gain_db, self._offset_hz = MIN_GAIN_DB, 0.0
        self._wanted = self._underflows = self._reported = 0

    def pull(self, request: Pull) -> None:
        self._wanted, self._underflows = request.count, request.underflows

    def wanted(self) -> int:
        return self._wanted

    def write(self, samples: np.ndarray) -> None:
        self._wanted = 0
        data = samples.astype("<c8", copy=False).tobytes()
        self._send(Samples(data, self._gain_db, self._offset_hz))

    def set_gain(self, gain_db: float) -> None:
        self._gain_db = gain_db

    def retune(self, offset_hz: float) -> float:
        self._offset_hz = offset_hz
        return offset_hz

    def slipped(self) -> bool:
        earlier, self._reported = self._reported, self._underflows
        return self._reported > earlier

    def close(self) -> None:
        """Nothing is sent unasked, so there is nothing to silence."""


class LoopbackReceiver:
    """A `ReceiveRadio` that hears the nodes in `roster` through the emulated air."""

    gain_range_db = (-1.0, 73.0)
    can_pause = True
    emulated = True
    serial = ""

    def __init__(self, experiment: Experiment, roster: "Roster") -> None:
        from oac_blocks.channel.air import Air

        radio, channel = experiment.radio, experiment.channel
        self.description = f"loopback through the emulator, {channel.clocks} clocks"
        self._air = Air(
            channel,
            experiment.node_count,
            radio.frequency,
            radio.sample_rate,
            experiment.seed,
            radio.max_gain_db,
            finds_data=False,
        )
        self._ahead = int(np.ceil(channel.feedback_delay * radio.sample_rate))
        self._roster, self._frequency = roster, radio.frequency
        self._offsets_hz = [0.0] * experiment.node_count
        #: For each node whose new offset is not yet on the air, the samples pushed with it.
        self._retuned_samples: dict[int, int] = {}
        self._members: dict[int, Member] = {}
        self._owed: dict[int, int] = {}
        self._earlier_underflows: dict[int, int] = {}
        self._spare = np.zeros(0, np.complex64)
        self._overflows = 0
        roster.on(Samples, self._accept)

    def read(self, count: int) -> np.ndarray:
        air, parts = self._air, [self._spare]
        steps = max(0, -(-(count - len(self._spare)) // air.STEP))
        for left in range(steps, 0, -1):
            self._await_nodes(self._ahead + (left - 1) * air.STEP)
            self._retune()
            parts.append(air.step())
        samples = np.concatenate(parts)
        self._spare = samples[count:]
        return samples[:count]

    def set_gain(self, gain_db: float) -> None:
        self._air.set_receive_gain(gain_db)

    def slipped(self) -> bool:
        earlier, self._overflows = self._overflows, self._air.overflows
        return self._overflows > earlier

    def close(self) -> None:
        """The air holds nothing that outlives it."""

    def expect_data(self, sample: int) -> None:
        """Tell the air where data will begin. It times `channel.faults` from the first."""
        self._air.expect_data(sample)

    @property
    def fault_warning(self) -> str | None:
        """Names the `channel.faults` that have not struck, for the run's record alone."""
        return self._air.fault_warning

    def _await_nodes(self, ahead: int) -> None:
        self._follow_roster()
        for node in self._members:
            # A little is added, or a crystal's drift would call for a sample at every step.
            if (lacking := self._air.needed(node, ahead) - self._owed[node]) > 0:
                self._pull(node, lacking + 16)
        waited = Stopwatch()
        while awaited := [node for node in self._members if self._air.needed(node)]:
            if waited.seconds() > _PATIENCE_SECONDS:
                raise RunError(f"Node {awaited[0]} is connected but sends nothing. Start it again.")
            self._roster.poll(0.1)
            self._follow_roster()

    def _retune(self) -> None:
        """Retune a node as the air reaches the samples sent with the new offset, and no sooner."""
        for node, pushed in sorted(self._retuned_samples.items()):
            if self._air.needed(node, pushed):
                self._air.retune(node, self._frequency + self._offsets_hz[node])
                del self._retuned_samples[node]

    def _pull(self, node: int, count: int) -> None:
        self._owed[node] += count
        underflows = self._air.underflows[node] - self._earlier_underflows[node]
        for done in range(0, count, MAX_PULL):
            self._roster.send(node, Pull(min(count - done, MAX_PULL), underflows))

    def _follow_roster(self) -> None:
        for node, member in list(self._members.items()):
            if self._roster.members.get(node) is not member:
                del self._members[node]
                self._air.stop(node)
        for node, member in self._roster.members.items():
            if member.streaming and node not in self._members:
                self._members[node], self._owed[node] = member, 0
                self._earlier_underflows[node] = self._air.underflows[node]
                self._air.start(node)

    def _accept(self, node: int, message: Samples) -> None:
        count = len(message.data) // 8
        if self._members.get(node) is self._roster.members[node] and count <= self._owed[node]:
            self._owed[node] -= count
            samples = np.frombuffer(message.data, "<c8", count)
            if message.offset_hz != self._offsets_hz[node]:
                self._offsets_hz[node], self._retuned_samples[node] = message.offset_hz, 0
            if node in self._retuned_samples:
                self._retuned_samples[node] += count
            self._air.set_transmit_gain(node, message.gain_db)
            self._air.push(node, samples if np.isfinite(samples.sum()) else np.zeros_like(samples))
