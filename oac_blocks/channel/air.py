"""The emulated air: adds the nodes' sample streams as one receiver would hear them.

It has no clock but its own count of samples, so a seed gives the same result on any machine.
"""

import cmath
import math

import numpy as np

from oac_blocks.channel.background import background
from oac_blocks.channel.converters import UNITY_GAIN_DB, ReceiveFrontEnd, TransmitFrontEnd, quantise
from oac_blocks.channel.data_start import LOOKAHEAD, DataStart
from oac_blocks.channel.fading import fading_for
from oac_blocks.channel.faults import FaultEvent, FaultSchedule
from oac_blocks.channel.oscillators import Oscillators
from oac_blocks.channel.paths import Paths
from oac_blocks.channel.settings import ChannelSettings
from oac_blocks.channel.steps import KNOTS, MARGIN, STEP
from oac_blocks.channel.superposition import PathSum
from oac_blocks.channel.transmit_buffer import TransmitBuffer
from oac_blocks.frame.modem import DRIVE

__all__ = ["STEP", "UNITY_GAIN_DB", "Air"]

_LOWEST_GAIN_DB = -89.75
#: Two sample clocks never part this fast: four times the largest `crystal_ppm`.
_MOST_DRIFT = 2e-4
#: Steps between looks at how far the crystals have moved the carriers.
_FOLLOW_STEPS = 16


class Air:
    """The sample-level channel. Nodes `push` samples, and `step` gives the receiver's.

    The noise is set so that `snr_db` holds at the slicer when the weakest node sends at
    `reference_gain_db`, over its path's mean gain, and the rest match it. Faults are timed from the
    first data, which the air finds in the nodes' samples; with `finds_data` off, `expect_data` must
    tell it. It is not thread-safe.

    Attributes:
        time: receiver samples that have passed, dropped ones included.
        underflows: for each node, how often zeros were sent in place of its samples.
        overflows: how often the receiver's samples were dropped.
    """

    STEP = STEP
    _is_compiled = False

    def __init__(
        self,
        settings: ChannelSettings,
        nodes: int,
        frequency: float,
        sample_rate: float,
        seed: int,
        reference_gain_db: float,
        finds_data: bool = True,
    ) -> None:
        streams = map(np.random.default_rng, np.random.SeedSequence([seed, 0xA1]).spawn(8))
        geometry, crystals, mixers, noise, wander, self._rng, fading, gain_steps = streams
        self._rate, self._reference_db, self._finds_data = (
            sample_rate,
            reference_gain_db,
            finds_data,
        )
        self._faults = FaultSchedule(settings.faults, nodes, sample_rate)
        self._fading = fading_for(settings, nodes, fading)
        self._clocks = Oscillators(settings, nodes, frequency, sample_rate, crystals, wander)
        offsets = self._clocks.offsets_hz / sample_rate
        self._paths = Paths(settings, offsets, sample_rate, geometry)
        self._superpose = PathSum(self._paths, offsets)
        amplitude = DRIVE * self._paths.weakest_gain()
        self._transmitters = [TransmitFrontEnd(settings, mixers, gain_steps) for _ in range(nodes)]
        self._receiver = ReceiveFrontEnd(settings, amplitude, mixers, gain_steps)
        self._noise = background(settings, amplitude, noise)

        self._buffers: dict[int, TransmitBuffer] = {}
        self._watchers: dict[int, DataStart] = {}
        self._unit_gains = np.ones((nodes, len(KNOTS)), np.complex64)
        self._jumps, self._mutes = np.ones(nodes, np.complex64), np.zeros(nodes, int)
        self._is_disturbed = False
        self._dropping = self._steps = self.time = self.overflows = 0
        self.underflows = [0] * nodes
        for node in range(nodes):
            self.set_transmit_gain(node, _LOWEST_GAIN_DB)
        if not Air._is_compiled:
            Air._is_compiled = True
            _compile_kernels()

    @property
    def frequency_errors_hz(self) -> np.ndarray:
        """Each node's carrier less the receiver's. For checking estimates; hosts never see it."""
        return self._clocks.offsets_hz

    @property
    def lookahead(self) -> int:
        """Samples to push beyond those `needed`, so that the earliest faults strike on time."""
        return LOOKAHEAD if self._finds_data and self._faults.awaits_data else 0

    @property
    def fault_warning(self) -> str | None:
        """Names the faults that have not struck so far, if there are any."""
        return self._faults.warning(self.time)

    def start(self, node: int) -> None:
        """Begin a node's stream. Its first sample reaches the air after its unknown start."""
        position = self._clocks.positions[node] = -self._paths.starts[node]
        self._buffers[node] = TransmitBuffer(math.floor(position) - MARGIN)
        self._watchers[node] = DataStart(is_last=node == len(self.underflows) - 1)

    def stop(self, node: int) -> None:
        """End a node's stream at once."""
        self._buffers.pop(node, None)

    def set_transmit_gain(self, node: int, gain_db: float, filter_db: float = 0.0) -> None:
        """The gain of samples pushed from now on.

        `filter_db` is the transmit filter's gain over the stock one. It leaves the leak alone.
        """
        self._transmitters[node].set_gain(gain_db - self._reference_db, filter_db)

    def set_receive_gain(self, gain_db: float) -> None:
        """The receiver's gain from the next step on."""
        self._receiver.set_gain(gain_db)

    def retune(self, node: int | None, frequency: float) -> None:
        """Tune a node, or with None the receiver, from the next step on. Its phase is random."""
        self._clocks.tuned[-1 if node is None else node] = frequency
        self._clocks.phases[slice(None) if node is None else node] += self._rng.random()
        self._superpose.follow(self._clocks.offsets_hz / self._rate)

    def expect_data(self, time: int) -> None:
        """Say at which sample the first data will arrive. Later calls change nothing."""
        if self._faults.awaits_data:
            self._faults.begin(time)

    def needed(self, node: int, ahead: int = 0) -> int:
        """Samples that `node` must still push for the next step, and `ahead` beyond it."""
        if (buffer := self._buffers.get(node)) is None:
            return 0
        span = STEP + MARGIN + self._dropping + math.ceil(self._dropping * _MOST_DRIFT)
        return max(0, math.floor(self._clocks.positions.item(node)) + span + ahead - buffer.end)

    def push(self, node: int, samples: np.ndarray) -> None:
        """Queue a node's next samples, with the DAC's full scale at 1."""
        if (buffer := self._buffers.get(node)) is None:
            return
        self._transmitters[node].send(samples, buffer.extend(len(samples)))
        if (
            self.lookahead
            and (start := self._watchers[node].watch(samples, buffer.end)) is not None
        ):
            self.expect_data(self.time + round(start - self._clocks.positions.item(node)))

    def step(self) -> np.ndarray:
        """The receiver's next `STEP` samples."""
        for node, buffer in self._buffers.items():
            if lacking := self.needed(node):
                buffer.extend(lacking)[:] = self._transmitters[node].leak
                self.underflows[node] += 1
        signal = self._hear_with_gaps() if self._dropping else self._hear(STEP)
        # Fixed until the next step, so that a push never raises what is `needed`.
        self._dropping = self._faults.dropped(self.time, STEP)
        self._steps += 1
        if self._steps % _FOLLOW_STEPS == 0:
            self._superpose.follow(self._clocks.offsets_hz / self._rate)
        return self._receiver.receive(signal, self._noise(STEP))

    def _hear_with_gaps(self) -> np.ndarray:
        parts, left = [], STEP
        while overflow := self._faults.overflow_before(self.time + left):
            parts.append(self._hear(max(overflow.time - self.time, 0)))
            left -= len(parts[-1])
            self._clocks.skip(overflow.samples)
            self.time += overflow.samples
            self.overflows += 1
        return np.concatenate([*parts, self._hear(left)])

    def _hear(self, count: int) -> np.ndarray:
        """The sum of the nodes for the next `count` samples, at most a step."""
        switches = []
        for event in self._faults.due(self.time + count):
            if event.kind == "underflow":
                self._underflow(event)
            else:
                switches.append(event)
        positions = self._clocks.positions.tolist()
        windows = {
            node: buffer.window(math.floor(positions[node]) - MARGIN, count + 2 * MARGIN)
            for node, buffer in self._buffers.items()
        }
        course, gains = self._clocks.advance(count), self._path_gains()
        samples = self._superpose(windows, course, self._disturbed(gains))[:count]
        # What follows a mute's edge or a phase jump is made again, so that the edge is exact.
        for event in switches:
            self._switch(event)
            later = slice(max(event.time - self.time, 0), count)
            samples[later] = self._superpose(windows, course, self._disturbed(gains))[later]
        self.time += count
        return samples

    def _path_gains(self) -> np.ndarray:
        gains = self._unit_gains
        if self._fading:
            moving = self._fading.gains((self.time + KNOTS) / self._rate, len(gains))
            gains = np.ascontiguousarray(moving.T, np.complex64)
        return self._faults.shade(gains, self.time, KNOTS)

    def _disturbed(self, gains: np.ndarray) -> np.ndarray:
        return gains * (self._jumps * (self._mutes == 0))[:, None] if self._is_disturbed else gains

    def _switch(self, event: FaultEvent) -> None:
        self._is_disturbed = True
        if event.kind == "phase-jump":
            radians = self._rng.uniform(math.pi / 3, 5 * math.pi / 3)
            self._jumps[event.node] *= cmath.exp(1j * radians)
        else:
            self._mutes[event.node] += 1 if event.kind == "mute" else -1

    def _underflow(self, event: FaultEvent) -> None:
        if (buffer := self._buffers.get(event.node)) is None:
            self._faults.missed.append(event.fault)
            return
        at = math.floor(self._clocks.positions[event.node]) + max(event.time - self.time, 0)
        buffer.insert(at, event.samples, self._transmitters[event.node].leak)
        self.underflows[event.node] += 1


def _compile_kernels() -> None:
    """Run every kernel once, so that no stream has to wait for the compiler."""
    air = Air(ChannelSettings(clocks="free", fading="rayleigh"), 1, 1e9, 1e6, 0, 0.0)
    air.start(0)
    air.push(0, np.zeros(1, np.complex64))
    quantise(air.step(), 12)
