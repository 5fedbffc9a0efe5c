"""Each node's carrier and sample clock, against the receiver's."""

import math
from typing import NamedTuple

import numpy as np

from oac_blocks.channel.clocks import Crystals
from oac_blocks.channel.settings import ChannelSettings
from oac_blocks.channel.steps import KNOT, STEP
from oac_blocks.compiled import kernel


class Course(NamedTuple):
    """What the oscillators do in one step.

    Attributes:
        cycles: (nodes, knots of a window), each carrier's phase.
        delays: (nodes,), how far past a whole sample each node's count is in mid-step.
        drifts: (nodes,), the samples that each node gains on the receiver in the step.
    """

    cycles: np.ndarray
    delays: np.ndarray
    drifts: np.ndarray


class Oscillators:
    """One crystal drives a radio's carrier and its sample clock.

    Attributes:
        tuned: (nodes + 1,), the frequency that each radio is set to, the receiver's last.
        positions: (nodes,), each node's sample count at the receiver's present sample.
        phases: (nodes,), each carrier's phase against the receiver's, in cycles.
    """

    def __init__(
        self,
        settings: ChannelSettings,
        nodes: int,
        frequency: float,
        sample_rate: float,
        crystal_rng: np.random.Generator,
        wander_rng: np.random.Generator,
    ) -> None:
        self._free, self._rng = settings.has_free_clocks, wander_rng
        self._rate = float(sample_rate)
        ppm = settings.crystal_ppm * self._free
        if settings.clocks == "pluto":
            self._crystals = Crystals.of_plutos(nodes + 1, ppm, crystal_rng)
        else:
            self._crystals = Crystals(nodes + 1, ppm, settings.stability, crystal_rng)
        self._wander_cycles = settings.wander_deg / 360 * (settings.clocks != "ideal")
        self.tuned = np.full(nodes + 1, float(frequency))
        self.positions = np.zeros(nodes)
        self.phases = np.zeros(nodes)

    @property
    def offsets_hz(self) -> np.ndarray:
        """Each node's carrier frequency offset (CFO)."""
        carriers = self.tuned * (1 + self._crystals.errors)
        return carriers[:-1] - carriers[-1]

    def advance(self, samples: int) -> Course:
        """The course of the next step, of which only the first `samples` pass."""
        return self._run(STEP // KNOT, KNOT, samples)

    def skip(self, samples: int) -> None:
        """Let any number of samples pass unheard."""
        self._run(1, samples, samples)

    def _run(self, intervals: int, length: int, passing: int) -> Course:
        if self._free:
            gained = self._crystals.advance(length / self._rate, intervals)
        else:
            gained = np.zeros((len(self.tuned), intervals))
        spread = self._wander_cycles * math.sqrt(passing / self._rate)
        wander = self._rng.normal(0, spread, len(self.phases))
        state = self.phases, self.positions
        return Course(*_follow(*state, self.tuned, gained, wander, self._rate, length, passing))


@kernel
def _follow(
    phases: np.ndarray,
    positions: np.ndarray,
    tuned: np.ndarray,
    gained: np.ndarray,
    wander: np.ndarray,
    rate: float,
    length: int,
    passing: int,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Integrate the seconds `gained` in intervals of `length` samples, and move `passing` on."""
    nodes, intervals = len(phases), gained.shape[1]
    cycles, delays, drifts = np.empty((nodes, intervals + 3)), np.empty(nodes), np.zeros(nodes)
    for node in range(nodes):
        row, nominal = cycles[node], (tuned[node] - tuned[-1]) * length / rate
        row[1] = phases[node] + wander[node]
        for interval in range(intervals):
            own, receivers = gained[node, interval], gained[-1, interval]
            row[interval + 2] = row[interval + 1] + nominal
            row[interval + 2] += own * tuned[node] - receivers * tuned[-1]
            drifts[node] += (own - receivers) * rate
        # A knot more at each end, on a straight line, covers the window's margins.
        row[0], row[-1] = 2 * row[1] - row[2], 2 * row[-2] - row[-3]
        delays[node] = positions[node] % 1 + drifts[node] / 2
        knot, beyond = 1 + passing // length, passing % length / length
        phases[node] = (row[knot] + (row[knot + 1] - row[knot]) * beyond) % 1
        positions[node] += passing + drifts[node] * passing / (intervals * length)
    return cycles, delays, drifts
