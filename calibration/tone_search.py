"""Finds a steady tone in noise: a carrier leak, a spur or a narrow-band interferer.

A tone's amplitudes look much like Gaussian noise, so a fit to them alone takes it for that.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import fft

from oac_blocks.frame.modem import BLOCK_SYMBOLS, FFT_SIZE, FIRST_BIN

#: A Hann window spreads a tone over this many bins on each side.
_LOBE = 2
_NEIGHBOURS = np.r_[-12:-_LOBE, _LOBE + 1 : 13]
#: A tone's bin has this many times its neighbours' power. With `_FEWEST_BLOCKS`, a bin of noise
#: does so less than once in 1e7.
_PROMINENCE = 10.0
_FEWEST_BLOCKS = 8
#: A tone with less of the whole power than this changes no decision, and is not named.
_LEAST_SHARE = 0.1


@dataclass(frozen=True)
class Tone:
    """The strongest tone in some noise.

    Attributes:
        frequency: in cycles to a sample, from -1/2 to 1/2.
        power: in the samples' units, squared.
        share: its part of the power of a typical block.
    """

    frequency: float
    power: float
    share: float


@dataclass(frozen=True)
class BandTone:
    """A tone in the data band: hertz above the carrier, and dB against one node's signal."""

    frequency_hz: float
    power_db: float
    share: float

    def __str__(self) -> str:
        return (
            f"a tone {self.frequency_hz / 1e3:.1f} kHz above the carrier, at {self.power_db:.1f} "
            f"dB against a node's signal, is {100 * self.share:.0f} % of the noise"
        )


def find_tone(blocks: np.ndarray) -> Tone | None:
    """The tone in `blocks` (count, size) of consecutive samples, if one stands out.

    The spectrum is the median of the blocks' periodograms, so that impulses do not shape it.
    """
    count, size = blocks.shape
    if count < _FEWEST_BLOCKS or size <= 2 * _NEIGHBOURS.max():
        return None
    window = np.hanning(size + 1)[:-1]
    window /= math.sqrt(size * window @ window)
    spectrum = np.median(np.abs(fft.fft(blocks * window.astype(np.float32))) ** 2, axis=0)
    peak = int(np.argmax(spectrum))
    floor = np.median(spectrum.take(peak + _NEIGHBOURS, mode="wrap"))
    if not spectrum[peak] > _PROMINENCE * floor:
        return None
    offsets = np.arange(-_LOBE, _LOBE + 1)
    lobe = np.maximum(spectrum.take(peak + offsets, mode="wrap") - floor, 0)
    power = float(lobe.sum())
    # The median of a bin of noise is ln 2 of its mean.
    share = power / (power + max(float(spectrum.sum()) - power, 0) / math.log(2))
    frequency = (peak + float(lobe @ offsets) / power) / size
    return Tone((frequency + 0.5) % 1 - 0.5, power, share) if share >= _LEAST_SHARE else None


def find_band_tone(symbols: np.ndarray, sample_rate: float) -> BandTone | None:
    """The tone in whole blocks of the slicer's symbols, taken while every node was silent."""
    if not (tone := find_tone(symbols.reshape(-1, BLOCK_SYMBOLS))):
        return None
    # The symbols' zero frequency is the middle of the band.
    frequency_bin = FIRST_BIN + (tone.frequency + 0.5) * BLOCK_SYMBOLS
    return BandTone(frequency_bin / FFT_SIZE * sample_rate, 10 * math.log10(tone.power), tone.share)
