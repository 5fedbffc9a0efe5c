"""Single-carrier blocks with a cyclic prefix (DFT-spread OFDM), on one side of DC.

The band lies above DC, clear of the radio's DC tracking and of its own IQ image. Unit-power
symbols give unit-power samples, and back.
"""

from typing import Any

import numpy as np

from oac_blocks.compiled import kernel
from oac_blocks.frame.fourier import dft
from oac_blocks.kernel_maths import turn

FFT_SIZE = 256
PREFIX = 16
BLOCK_SAMPLES = FFT_SIZE + PREFIX
BLOCK_SYMBOLS = 84
FIRST_BIN = 4
BAND = slice(FIRST_BIN, FIRST_BIN + BLOCK_SYMBOLS)

#: The rms amplitude of a transmitter at its power limit, as a share of the DAC's full scale.
DRIVE = 0.18

#: Cycles per sample of the band's centre, and of each bin from that centre.
CENTRE = (FIRST_BIN + (BLOCK_SYMBOLS - 1) / 2) / FFT_SIZE
OFFSETS = np.arange(BAND.start, BAND.stop) / FFT_SIZE - CENTRE

# The receiver's window opens in mid-prefix, so a node may be early as well as late.
_WINDOW = PREFIX // 2
_STRETCH = 128
_SCALE = np.sqrt(FFT_SIZE / BLOCK_SYMBOLS)
# Alternating signs move the symbols' zero frequency to the middle of the band.
_TO_CENTRE = np.resize(np.array([1, -1], np.complex64), BLOCK_SYMBOLS)


def phasor(radians: np.ndarray) -> np.ndarray:
    """exp(j radians) as complex64, several times faster than `np.exp`. For modest angles."""
    angles = np.asarray(radians, np.float32)
    result = np.empty(angles.shape, np.complex64)
    result.real, result.imag = np.cos(angles), np.sin(angles)
    return result


def oscillator(cycles_per_sample: float, first_cycles: float, count: int) -> np.ndarray:
    """`count` samples of a complex tone that starts at phase `first_cycles`."""
    return _oscillator(float(cycles_per_sample), float(first_cycles), int(count))


@kernel
def _oscillator(frequency: float, first_cycles: float, count: int) -> np.ndarray:
    """Stretches of one short tone, each turned to its own phase, since float32 holds few cycles."""
    stretch, samples = np.empty(_STRETCH, np.complex64), np.empty(count, np.complex64)
    for index in range(_STRETCH):
        stretch[index] = turn(np.float32(index * frequency - np.floor(index * frequency)))
    for start in range(0, count, _STRETCH):
        cycles, part = first_cycles + start * frequency, samples[start : start + _STRETCH]
        opening = turn(np.float32(cycles - np.floor(cycles)))
        for index in range(len(part)):
            part[index] = opening * stretch[index]
    return samples


def spread(symbols: np.ndarray) -> np.ndarray:
    """Symbols (..., BLOCK_SYMBOLS) to the band's bins."""
    return dft(symbols * _TO_CENTRE)


def despread(bins: np.ndarray) -> np.ndarray:
    """The band's bins (..., BLOCK_SYMBOLS) to symbols."""
    return dft(bins, inverse=True) * _TO_CENTRE


def modulate(bins: np.ndarray, outside: tuple[Any, np.ndarray] | None = None) -> np.ndarray:
    """Bins (blocks, BLOCK_SYMBOLS) to complex64 samples (blocks * BLOCK_SAMPLES,).

    `outside` holds bin numbers beyond the band, and their values in each block.
    """
    spectrum = np.zeros((len(bins), FFT_SIZE), np.complex64)
    np.multiply(bins, np.float32(_SCALE), out=spectrum[:, BAND], casting="same_kind")
    if outside:
        spectrum[:, outside[0]] = outside[1] * np.float32(_SCALE)
    body = dft(spectrum, inverse=True)
    return np.concatenate([body[:, -PREFIX:], body], axis=1).ravel()


def spectra(samples: np.ndarray) -> np.ndarray:
    """The FFT (blocks, FFT_SIZE) of each block's window. A last partial block is left out."""
    whole = samples[: len(samples) // BLOCK_SAMPLES * BLOCK_SAMPLES].reshape(-1, BLOCK_SAMPLES)
    return dft(whole[:, _WINDOW : _WINDOW + FFT_SIZE])


def unwindowing(bins: np.ndarray) -> np.ndarray:
    """For each bin number, the factor that takes it from `spectra` back to what was modulated."""
    return (np.exp(2j * np.pi * bins / FFT_SIZE * (PREFIX - _WINDOW)) / _SCALE).astype(np.complex64)


_UNDO_WINDOW = unwindowing(np.arange(BAND.start, BAND.stop))


def band_of(spectra: np.ndarray) -> np.ndarray:
    """The data band's bins (blocks, BLOCK_SYMBOLS)."""
    return spectra[:, BAND] * _UNDO_WINDOW


def demodulate(samples: np.ndarray) -> np.ndarray:
    """Samples to bins (blocks, BLOCK_SYMBOLS). A last partial block is left out."""
    return band_of(spectra(samples))
