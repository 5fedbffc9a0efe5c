"""Builds one node's frame so that it arrives on time, in phase and at the target amplitude."""

import math
from dataclasses import dataclass

import numpy as np

from oac_blocks.compiled import kernel
from oac_blocks.errors import require
from oac_blocks.frame import modem, pilots, response, tones
from oac_blocks.frame.modem import BLOCK_SAMPLES, BLOCK_SYMBOLS, DRIVE
from oac_blocks.frame.plan import NO_DATA, SOUNDING, FramePlan
from oac_blocks.kernel_maths import rms, turn

#: No correction drives the DAC harder than this, in rms of full scale.
MAX_DRIVE = 1.3 * DRIVE

_FLAT = response.FLAT.astype(complex)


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
            sum(map(abs, numbers)) < 1e15
            and abs(self.rate) < 0.01
            and abs(self.frequency) <= 1
            and 0 <= self.amplitude < math.inf
            and len(self.shape) in (0, 2 * response.TERMS),
            "A correction holds a number that is out of range.",
        )

    def weights(self) -> np.ndarray:
        terms = np.array(self.shape, float).view(complex) if self.shape else _FLAT
        return precoder_weights(float(self.amplitude), terms)

    def first_sample(self, plan: FramePlan) -> int:
        """The whole sample at which to place the frame, so that its drift is centred."""
        return round(self.position + self.rate * plan.samples / 2)


@kernel
def precoder_weights(amplitude: float, shape: np.ndarray) -> np.ndarray:
    """The inverse (BLOCK_SYMBOLS,) of a channel of terms `shape`, within `MAX_DRIVE`."""
    weights = response.inverse(shape)
    scale = np.float32(min(amplitude, MAX_DRIVE / (rms(weights) + 1e-30)))
    for bin_ in range(BLOCK_SYMBOLS):
        weights[bin_] *= scale
    return weights


def frame_bins(plan: FramePlan, node: int, batch: int, symbols: np.ndarray | None) -> np.ndarray:
    """One node's frame as bins (blocks, BLOCK_SYMBOLS), before precoding.

    With no `symbols` the node sits the frame out, and sends its opening pilot alone.
    """
    bins = np.zeros((plan.blocks, BLOCK_SYMBOLS), np.complex64)
    if symbols is not None:  # they are laid out in place, and spread together
        code, block = divmod(node, plan.closing_blocks)
        bins[plan.closing][block] = closing = pilots.closing_codes(batch, code + 1)[code]
        if batch == SOUNDING:
            bins[plan.data][block :: plan.closing_blocks] = closing
        elif batch != NO_DATA:
            bins[plan.data].ravel()[: len(symbols)] = symbols
        bins = modem.spread(bins)
    pilot = pilots.opening_pilots(plan.nodes)[node]
    bins[plan.opening][node] = pilots.opening_turns(batch, plan.nodes)[node] * pilot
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
    tone = tones.symbols(plan)[node], tones.OFFSETS[node]
    timing = float(lag), float(correction.rate)
    band, delayed_tone = _corrected(bins, correction.weights(), *tone, *timing)
    samples = modem.modulate(band, (tones.BINS[node], delayed_tone))
    cycles = modem.CENTRE * (first - frame * plan.samples) % 1
    cycles -= correction.phase - correction.frequency * lag
    samples *= modem.oscillator(-correction.frequency, cycles, len(samples))
    return samples


@kernel
def _corrected(
    bins: np.ndarray,
    weights: np.ndarray,
    tone: np.ndarray,
    tone_offset: float,
    lag: float,
    rate: float,
) -> tuple[np.ndarray, np.ndarray]:
    """The weighted band and the tone at `DRIVE`, each block delayed by `lag` + `rate` x time."""
    band, delayed_tone = np.empty(bins.shape, np.complex64), np.empty(len(bins), np.complex64)
    for block in range(len(bins)):
        delay = lag + rate * (block + 0.5) * BLOCK_SAMPLES
        delayed_tone[block] = DRIVE * tone[block] * turn(np.float32(-tone_offset * delay))
        delayed_weights = response.delayed(weights, delay)
        for bin_ in range(BLOCK_SYMBOLS):
            band[block, bin_] = bins[block, bin_] * delayed_weights[bin_]
    return band, delayed_tone
