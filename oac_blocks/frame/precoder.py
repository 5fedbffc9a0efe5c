"""Builds one node's frame so that it arrives on time, in phase and at the target amplitude."""

import math
from dataclasses import dataclass

import numpy as np

from oac_blocks.errors import require
from oac_blocks.frame import modem, pilots, response, tones
from oac_blocks.frame.modem import BLOCK_SYMBOLS, DRIVE
from oac_blocks.frame.plan import NO_DATA, SOUNDING, FramePlan

#: No correction drives the DAC harder than this, in rms of full scale.
MAX_DRIVE = 1.3 * DRIVE


@dataclass(frozen=True)
class Correction:
    """The slow part of a node's precoding, which holds for a whole frame, in that node's count.

    Attributes:
        position: where the frame starts.
        rate: node samples to a receiver sample, less one.
        phase: the channel's phase at `position`, in cycles, at the band's centre.
        frequency: its growth, in cycles to a sample.
        amplitude: the DAC amplitude, before the channel's shape is inverted.
        shape: the channel's Legendre terms, as real and imaginary parts in turn. Empty if flat.
    """

    position: float = 0.0
    rate: float = 0.0
    phase: float = 0.0
    frequency: float = 0.0
    amplitude: float = DRIVE
    shape: tuple[float, ...] = ()

    def __post_init__(self) -> None:
        numbers = (self.position, self.phase, *self.shape)
        require(
            all(abs(number) < 1e15 for number in numbers)
            and abs(self.rate) < 0.01
            and abs(self.frequency) <= 1
            and 0 <= self.amplitude < math.inf
            and len(self.shape) in (0, 2 * response.TERMS),
            "A correction holds a number that is out of range.",
        )

    def weights(self) -> np.ndarray:
        terms = np.array(self.shape).view(complex) if self.shape else response.FLAT
        return precoder_weights(np.array([self.amplitude]), terms[None])[0]

    def first_sample(self, plan: FramePlan) -> int:
        """The whole sample at which to place the frame, so that its drift is centred."""
        return round(self.position + self.rate * plan.samples / 2)


def precoder_weights(amplitudes: np.ndarray, shapes: np.ndarray) -> np.ndarray:
    """The inverses (n, BLOCK_SYMBOLS) of channels (n, TERMS), each within `MAX_DRIVE`."""
    inverses, drives = response.inverse(shapes)
    return inverses * np.minimum(amplitudes, MAX_DRIVE / drives).astype(np.float32)[:, None]


def frame_bins(plan: FramePlan, node: int, batch: int, symbols: np.ndarray | None) -> np.ndarray:
    """One node's frame as bins (blocks, BLOCK_SYMBOLS), before precoding.

    With no `symbols` the node sits the frame out, and sends its opening pilot alone.
    """
    bins = np.zeros((plan.blocks, BLOCK_SYMBOLS), np.complex64)
    turn = pilots.opening_turns(batch, plan.nodes)[node]
    bins[plan.opening][node] = turn * pilots.opening_pilots(plan.nodes)[node]
    if symbols is None:
        return bins
    code, block = divmod(node, plan.closing_blocks)
    closing = modem.spread(pilots.closing_codes(batch)[code])
    bins[plan.closing][block] = closing
    if batch == SOUNDING:
        bins[plan.data][block :: plan.closing_blocks] = closing
    elif batch != NO_DATA:
        padded = np.zeros((plan.data_blocks, BLOCK_SYMBOLS), np.complex64)
        padded.ravel()[: len(symbols)] = symbols
        bins[plan.data] = modem.spread(padded)
    return bins


def precode(
    plan: FramePlan, node: int, bins: np.ndarray, frame: int, correction: Correction
) -> np.ndarray:
    """The samples of frame number `frame`, tone included, from `correction.first_sample` on.

    The band's centre is an unbroken tone in the node's own count, and only the envelope is moved.
    So a change of timing does not disturb the phase.
    """
    first = correction.first_sample(plan)
    lag = correction.position - first
    delays = lag + correction.rate * plan.block_times
    tone = tones.symbols(plan)[node] * modem.phasor(
        -2 * np.pi * tones.offsets(node + 1)[-1] * delays
    )
    band = bins * response.delay_ramp(delays) * correction.weights()
    samples = modem.modulate(band, (tones.BINS[node], tone * np.float32(DRIVE)))
    cycles = modem.CENTRE * (first - frame * plan.samples) % 1
    cycles -= correction.phase - correction.frequency * lag
    return samples * modem.oscillator(-correction.frequency, cycles, len(samples))
