"""The fast loop: after each radio buffer, measure the pilot tones and send each node a forecast."""

import cmath
import math
from dataclasses import dataclass

import numpy as np

from calibration.tracker import Prediction, Tracker
from hosts.control import messages as say
from hosts.receiver.link import Links
from hosts.receiver.roster import Roster
from oac_blocks.frame import modem, tones
from oac_blocks.frame.modem import BLOCK_SAMPLES, DRIVE
from oac_blocks.frame.plan import FramePlan
from oac_blocks.frame.steering import KNOTS

#: The knots' spacing is rounded up to this many samples, so that it seldom changes.
_SPACING_STEP = 512
#: Power control believes a forecast fall only this far, in nepers: 3 dB. A forecast carries a fast
#: shadow's slope on, far under the shadow's floor.
_DEEPEST_FORECAST_FALL = 0.35


@dataclass(frozen=True)
class Applied:
    """The fast corrections that the nodes say they applied to one frame.

    Attributes:
        factors: (blocks, nodes), what each block was multiplied by; 0 if it was not sent.
        ages: (nodes,), samples from the newest that the first block's correction knew to the
            frame's start. NaN if it was not sent.
        tone_drives: (nodes,), the complex amplitude of each tone for a factor of 1.
    """

    prediction: Prediction
    factors: np.ndarray
    ages: np.ndarray
    tone_drives: np.ndarray


class Steering:
    """Keeps the tracker up to date with the tones, and the nodes up to date with the tracker.

    A node applies the newest forecast that it has as it writes each buffer, and reports what it
    applied. That report is here long before those samples are, so it can be divided out of them.
    """

    def __init__(self, plan: FramePlan, tracker: Tracker, roster: Roster, links: Links) -> None:
        self._plan, self._tracker, self._roster, self._links = plan, tracker, roster, links
        self._bins, self._matched = tones.watched_bins(plan.nodes), tones.matched(plan)
        self._frames: dict[int, Applied] = {}
        self._knots, self._spacing = np.zeros((plan.nodes, 2, KNOTS)), 1
        roster.on(say.Steered, self._steered)

    @property
    def gains(self) -> np.ndarray:
        """The amplitude that each node now arrives at for a unit of drive."""
        return np.exp(self._knots[:, 1, 0])

    def expect(self, prediction: Prediction) -> Applied:
        """A frame has been ordered. What is returned fills in as the nodes send it."""
        plan = self._plan
        applied = self._frames[prediction.frame] = Applied(
            prediction,
            np.zeros((plan.blocks, plan.nodes), np.complex64),
            np.array([np.nan] * plan.nodes),
            (DRIVE * prediction.tone_turn).astype(np.complex64),
        )
        return applied

    def forget(self, frame: int) -> None:
        self._frames.pop(frame, None)

    def measure(self, samples: np.ndarray, first_block: int) -> None:
        """Take whole blocks of the stream, from the one of number `first_block`."""
        plan = self._plan
        received = tones.watched(modem.spectra(samples), self._bins, self._matched, first_block)
        sent, done = np.zeros((len(received), plan.nodes), np.complex64), 0
        while done < len(received):
            frame, block = divmod(first_block + done, plan.blocks)
            count = min(len(received) - done, plan.blocks - block)
            if applied := self._frames.get(frame):
                factors = applied.factors[block : block + count]
                np.multiply(factors, applied.tone_drives, sent[done : done + count])
            done += count
        self._tracker.follow_tones((first_block + done / 2) * BLOCK_SAMPLES, received, sent)

    def send(self, now: int, horizon_samples: int) -> None:
        """Send each node a forecast that reaches `horizon_samples` past the count `now`."""
        start = self._tracker.count
        spacing = (now - start + horizon_samples) / (KNOTS - 1)
        self._spacing = math.ceil(spacing / _SPACING_STEP) * _SPACING_STEP
        self._knots = self._tracker.forecast(self._spacing)
        for node, link in enumerate(self._links):
            if link.found:
                self._roster.send(
                    node, say.Steer(now, start, self._spacing, self._knots[node].tobytes())
                )

    def least_gains(self, first: int, stop: int) -> np.ndarray:
        """Each node's least gain from count `first` to `stop`, by the latest forecast."""
        low, high = (
            min(max(round((count - self._tracker.count) / self._spacing), 0), KNOTS - 1)
            for count in (first, stop)
        )
        least = np.minimum.reduce(self._knots[:, 1, low : high + 1], axis=1)
        return np.exp(np.maximum(least, self._knots[:, 1, 0] - _DEEPEST_FORECAST_FALL))

    def _steered(self, node: int, message: say.Steered) -> None:
        for frame, block, data in message.runs:
            factors = np.frombuffer(data, "<c8", len(data) // 8)
            applied = self._frames.get(frame)
            is_finite = cmath.isfinite(sum(factors.tolist()))
            if applied and block + len(factors) <= self._plan.blocks and is_finite:
                applied.factors[block : block + len(factors), node] = factors
                if block == 0:
                    applied.ages[node] = frame * self._plan.samples - message.measured
