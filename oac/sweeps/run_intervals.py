"""Confidence intervals for a whole run, whose errors are not independent from value to value.

The modem spreads every sample of a block over all the block's values, so one impulse spoils a
block and not a value. The unit of these intervals is therefore the block. Slower bursts, from
misalignment, are allowed for by the method of batch means over stretches of blocks.
"""

import math

import numpy as np

from hosts.experiment import LOOPBACK, Experiment
from hosts.experiment.setup import Setup
from oac.sweeps.intervals import Tally, burstiness, mean_interval
from oac.sweeps.trials import Trials
from oac_blocks.frame.modem import BLOCK_SYMBOLS

#: A run is cut into this many stretches, whose scatter shows how far its errors come in bursts.
STRETCHES = 20
#: In a short run a frame spans several stretches, so they are also judged this many at a time.
_JOINED = 4
#: The rate at which a trace is taken to fade. Slow walking makes about this much Doppler.
_TRACE_DOPPLER_HZ = 1.0


def block_values(uses: int) -> int:
    """How many values of `uses` channel uses share a block."""
    return max(BLOCK_SYMBOLS // uses, 1)


class BlockLosses:
    """One kind of loss along a run of `rows` rows, in blocks of `block` rows.

    Attributes:
        values: the tally of the single values' losses.
    """

    def __init__(self, rows: int, block: int) -> None:
        self.values, self._block, self._blocks = Tally(), block, math.ceil(rows / block)
        self._stretches = [Tally()] * STRETCHES

    def add(self, index: np.ndarray, losses: np.ndarray) -> None:
        """Take the losses of the rows `index`. A block's rows should come in one call."""
        self.values += Tally.of(losses)
        blocks, place = np.unique(index // self._block, return_inverse=True)
        totals, stretches = np.bincount(place, losses), blocks * STRETCHES // self._blocks
        for stretch in np.unique(stretches):
            self._stretches[stretch] += Tally.of(totals[stretches == stretch])

    def interval(self, unseen: float) -> tuple[float, float] | None:
        """For the mean loss of a value. `unseen` is the most that one more burst could cost."""
        if not self.values.count:
            return None
        blocks = sum(self._stretches, Tally())
        longer = [
            sum(self._stretches[n : n + _JOINED], Tally()) for n in range(0, STRETCHES, _JOINED)
        ]
        inflation = max(burstiness(self._stretches), burstiness(longer))
        low, high = mean_interval(blocks, unseen, inflation)
        share = blocks.count / self.values.count
        return low * share, high * share


def unseen_losses(trials: Trials) -> tuple[float, float]:
    """The squared error, and the wrong values, of the worst burst that a run may not have met.

    That is one value in still Gaussian noise. It is a swamped block where there can be impulses,
    and a frame at the edge of the scheme's tolerance where clocks or paths move. Real radios can
    have both, whatever a run has measured.
    """
    experiment, channel = trials.experiment, trials.experiment.channel
    on_radios = experiment.radio.receiver != LOOPBACK
    bursts = [(trials.probe().squared.largest, 1.0)]
    if on_radios or channel.noise != "gaussian":
        block = block_values(trials.scheme.uses)
        bursts.append((block * trials.impulse_loss(), block))
    if on_radios or channel.has_free_clocks or channel.fading != "none":
        frame = Setup.build(experiment, trials.noise).plan.values
        mse, error_rate = trials.tolerated_losses()
        bursts.append((frame * mse, frame * error_rate))
    squared, wrong = zip(*bursts, strict=True)
    return max(squared), max(wrong)


def too_short(experiment: Experiment, air_seconds: float) -> str | None:
    """Why a run gives no interval, if it does not: each stretch must see a fade of its own."""
    channel = experiment.channel
    if channel.fading == "none" or experiment.radio.receiver != LOOPBACK:
        return None
    doppler_hz = _TRACE_DOPPLER_HZ if channel.is_trace else channel.doppler_hz
    if not doppler_hz:
        return "With channel.doppler_hz = 0 a run sees one fade, so it has no interval. Sweep seed."
    # Clarke's autocorrelation first reaches zero at 0.38 / doppler_hz, well within a stretch.
    needed = STRETCHES / doppler_hz
    if air_seconds >= needed:
        return None
    return (
        f"A run in this fading is too short to give an interval under {needed:.3g} s of air. "
        "Raise values, or sweep seed and compare the runs."
    )
