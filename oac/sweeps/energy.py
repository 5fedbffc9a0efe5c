"""The energy that a node spends on a value, and the SNR that goes with a change of amplitude."""

import math
from collections import Counter
from dataclasses import replace

import numpy as np

from oac_blocks.noise import Noise
from oac_blocks.schemes.base import Scheme

#: Of a wider alphabet, this many levels are drawn at random.
_MOST_LEVELS = 2**16
#: `Noise` takes no SNR beyond this.
_SNR_LIMIT_DB = 200.0


def value_energy(scheme: Scheme) -> float:
    """The mean energy of one node's symbols for one value, at full power.

    It is the number of channel uses, unless a node is silent in some, as in `orthogonal`.
    """
    total, prior = 0.0, scheme.settings.prior
    for size, count in Counter(scheme.alphabets).items():
        energies = np.sum(np.abs(_symbols(scheme, scheme.alphabets.index(size))) ** 2, axis=1)
        total += count * float(np.average(energies, weights=prior))
    return total / scheme.nodes


def is_on_i_alone(scheme: Scheme) -> bool:
    """Whether the symbols are real, so that only half the noise reaches the decoder."""
    return not _symbols(scheme, scheme.alphabets.index(max(scheme.alphabets))).imag.any()


def snr_gain_db(amplitude: float, is_cauchy: bool) -> float:
    """What a signal gains in SNR by this factor. A Cauchy SNR counts amplitude, not power."""
    return (10 if is_cauchy else 20) * math.log10(amplitude)


def at_amplitude(noise: Noise, amplitude: float) -> Noise:
    """`noise` as the decoder has it, once the receiver has divided by `amplitude`."""
    if amplitude == 1:
        return noise
    snr_db = noise.snr_db + snr_gain_db(amplitude, noise.kind == "cauchy")
    return replace(noise, snr_db=min(max(snr_db, -_SNR_LIMIT_DB), _SNR_LIMIT_DB))


def _symbols(scheme: Scheme, node: int) -> np.ndarray:
    rng, size = np.random.default_rng(0), scheme.alphabets[node]
    levels = np.arange(size) if size <= _MOST_LEVELS else rng.integers(size, size=_MOST_LEVELS)
    return scheme.encode(levels.astype(np.float32), node, rng)
