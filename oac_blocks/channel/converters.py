"""What a radio's converters, mixer and amplifier do to samples."""

import cmath
import math

import numpy as np

from oac_blocks.channel.settings import ChannelSettings
from oac_blocks.compiled import kernel
from oac_blocks.frame.modem import DRIVE

#: The receiver gain at which a path of 0 dB, at the reference gain, keeps a sample's size.
UNITY_GAIN_DB = 45.0

# The AD936x's gain steps in dB, and how many are drawn: enough for its ranges.
_TRANSMIT_STEP_DB, _RECEIVE_STEP_DB = 0.25, 1.0
_STEPS = 360
#: The least and the most that one step turns the phase.
_STEP_DEG = (1.0, 2.0)
#: dB by which the carrier leak grows against the signal for each dB of attenuation: from -50 dBc
#: to -32 dBc over 40 dB. These are the AD936x's figures as recalled, and are not checked.
_LEAK_GROWTH = 18 / 40


def quantise(samples: np.ndarray, bits: int) -> np.ndarray:
    """Round I and Q to `bits`, clipping at full scale."""
    rails = np.ascontiguousarray(samples, np.complex64).view(np.float32)
    return _round(rails.ravel(), 2.0 ** (bits - 1)).reshape(rails.shape).view(np.complex64)


class _FrontEnd:
    """A mixer with an IQ image and a DC offset, and an amplifier whose steps turn the phase.

    `amplitude` is the rms of the signal against which the DC offset is stated.
    """

    def __init__(
        self,
        settings: ChannelSettings,
        amplitude: float,
        mixer_rng: np.random.Generator,
        step_rng: np.random.Generator,
    ) -> None:
        impaired = settings.clocks != "ideal"
        turns = np.exp(2j * np.pi * mixer_rng.random(2)) * impaired
        self._dc = complex(amplitude * 10 ** (settings.dc_db / 20) * turns[0])
        self._image = complex(10 ** (settings.image_db / 20) * turns[1])
        self._full_scale = 2.0 ** (settings.converter_bits - 1) * impaired
        steps = np.radians(step_rng.uniform(*_STEP_DEG, 2 * _STEPS)) * step_rng.choice([-1, 1])
        self._radians = np.cumsum(steps) * impaired

    def _turn(self, steps: float) -> complex:
        """The phasor of a gain that is so many steps above the reference."""
        index = _STEPS + round(min(max(steps, -_STEPS), _STEPS - 1))
        return cmath.exp(1j * (self._radians[index] - self._radians[_STEPS]))


class TransmitFrontEnd(_FrontEnd):
    """A node's radio. Its carrier leak is the same whatever the DAC sends.

    Attributes:
        leak: what it sends at the present gain when the DAC gets zeros.
    """

    def __init__(
        self,
        settings: ChannelSettings,
        mixer_rng: np.random.Generator,
        step_rng: np.random.Generator,
    ) -> None:
        super().__init__(settings, DRIVE, mixer_rng, step_rng)
        self._setting: tuple[float, float] | None = None
        self._gain = self.leak = 0j

    def set_gain(self, gain_db: float, filter_db: float) -> None:
        """`gain_db` is over the reference gain. `filter_db` raises the signal, and not the leak."""
        if self._setting != (gain_db, filter_db):
            self._setting, turn = (gain_db, filter_db), self._turn(gain_db / _TRANSMIT_STEP_DB)
            self._gain = 10 ** ((gain_db + filter_db) / 20) * turn
            self.leak = self._dc * 10 ** ((1 - _LEAK_GROWTH) * gain_db / 20) * turn

    def send(self, samples: np.ndarray, out: np.ndarray) -> None:
        """Write to `out` what leaves the antenna."""
        # A copy, so that the kernels see one kind of array and are compiled once.
        out[:] = samples
        _transmit(out, self._full_scale, self._gain, self._gain * self._image, self.leak)


class ReceiveFrontEnd(_FrontEnd):
    """The receiver's radio."""

    _gain_db, _gain, _phasor = UNITY_GAIN_DB, 1.0, 1 + 0j

    def set_gain(self, gain_db: float) -> None:
        """Set the hardware gain."""
        if gain_db != self._gain_db:
            self._gain_db, above_db = gain_db, gain_db - UNITY_GAIN_DB
            self._gain = math.pow(10, above_db / 20)
            self._phasor = self._turn(above_db / _RECEIVE_STEP_DB)

    def receive(self, signal: np.ndarray, noise: np.ndarray) -> np.ndarray:
        """The ADC's samples. `signal` is overwritten."""
        mixer = self._gain, self._gain * self._image, self._gain * self._dc
        return _receive(signal, self._phasor, noise, *mixer, self._full_scale)


@kernel
def _round(rails: np.ndarray, full_scale: float) -> np.ndarray:
    steps, rounded = np.float32(full_scale), np.empty(len(rails), np.float32)
    for index in range(len(rails)):
        code = min(max(np.rint(rails[index] * steps), -steps), steps - np.float32(1))
        rounded[index] = code / steps
    return rounded


@kernel
def _convert(samples: np.ndarray, full_scale: float) -> np.ndarray:
    """A converter with `full_scale` steps each way; with 0, a perfect one."""
    return (
        _round(samples.view(np.float32), full_scale).view(np.complex64) if full_scale else samples
    )


@kernel
def _mix(samples: np.ndarray, gain: complex, image: complex, dc: complex, out: np.ndarray) -> None:
    direct, mirrored, offset = np.complex64(gain), np.complex64(image), np.complex64(dc)
    for index in range(len(out)):
        out[index] = direct * samples[index] + mirrored * samples[index].conjugate() + offset


@kernel
def _transmit(
    samples: np.ndarray, full_scale: float, gain: complex, image: complex, leak: complex
) -> None:
    _mix(_convert(samples, full_scale), gain, image, leak, samples)


@kernel
def _receive(
    signal: np.ndarray,
    phasor: complex,
    noise: np.ndarray,
    gain: float,
    image: complex,
    dc: complex,
    full_scale: float,
) -> np.ndarray:
    heard = np.empty(len(signal), np.complex64)
    for index in range(len(signal)):
        heard[index] = signal[index] * np.complex64(phasor) + noise[index]
    _mix(heard, complex(gain), image, dc, signal)
    return _convert(signal, full_scale)
