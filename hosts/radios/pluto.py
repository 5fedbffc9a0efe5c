"""A stock ADALM-Pluto as a transmitter or a receiver, through pyadi-iio."""

import math
from typing import Any

import numpy as np

from hosts.experiment import RadioSettings
from hosts.radios.pluto_device import ADC, DAC, KERNEL_BUFFERS, MIN_GAIN_DB, PlutoDevice
from hosts.radios.pluto_errors import explained
from oac_blocks.errors import RunError

#: Full scale of the 12-bit converters.
FULL_SCALE = 2048
STATUS_REGISTER = 0x80000088
UNDERFLOW_BIT = 0b001
OVERFLOW_BIT = 0b100
#: Reading the status takes two round trips, so it is read once in this much of the stream.
STATUS_SECONDS = 0.1


def dac_words(samples: np.ndarray) -> np.ndarray:
    """Samples in pyadi-iio's units: 12 bits at the top of 16, rounded and saturated.

    pyadi-iio only casts, which would wrap 1.0 round to -1.0. NaN becomes zero.
    """
    parts = np.ascontiguousarray(samples, np.complex64).view(np.float32)
    if not np.abs(parts).max(initial=0) <= 2047 / 2048:  # slow, and seldom needed
        parts = np.nan_to_num(np.clip(parts, -1, 2047 / 2048))
    return (np.rint(parts * FULL_SCALE) * 16).view(np.complex64)


class _PlutoStream:
    """What both directions share: opening, the status register, and closing."""

    def __init__(self, uri: str, settings: RadioSettings, transmit: bool) -> None:
        self._settings = settings
        self._core, self._bit = (DAC, UNDERFLOW_BIT) if transmit else (ADC, OVERFLOW_BIT)
        self._streaming = False
        self._unchecked_samples = 0
        self._device = PlutoDevice(uri)
        try:
            self.serial = self._device.serial
            self.description = self._device.description
            self.emulated = self._device.emulated
            self._device.configure(settings, transmit)
            self._prepare()
        except BaseException:
            self.close()
            raise

    def slipped(self) -> bool:
        """Whether the stream has broken. The news is up to `STATUS_SECONDS` of samples late."""
        if self._unchecked_samples < STATUS_SECONDS * self._settings.sample_rate:
            return False
        self._unchecked_samples = 0
        with explained(self._device.uri, "reporting its status"):
            return self._take_status()

    def close(self) -> None:
        self._device.close()

    def _prepare(self) -> None:
        """Whatever else must succeed for the radio to count as open."""

    @property
    def _sdr(self) -> Any:
        if self._device.sdr is None:
            raise RunError(f"The radio {self._device.uri} is closed. Open it again.")
        return self._device.sdr

    def _take_status(self) -> bool:
        core = self._sdr.ctx.find_device(self._core)
        slipped = bool(core.reg_read(STATUS_REGISTER) & self._bit)
        if slipped:
            core.reg_write(STATUS_REGISTER, self._bit)
        return slipped


class PlutoTransmitter(_PlutoStream):
    """A `TransmitRadio`. Its gain never passes `settings.max_gain_db`."""

    def __init__(self, uri: str, settings: RadioSettings) -> None:
        super().__init__(uri, settings, transmit=True)
        self._gain_db = MIN_GAIN_DB

    def wanted(self) -> int:
        return self._settings.buffer_samples

    def write(self, samples: np.ndarray) -> None:
        if len(samples) != self.wanted():
            raise ValueError(f"A write must hold {self.wanted()} samples, not {len(samples)}.")
        with explained(self._device.uri, "transmitting"):
            if not self._streaming:
                self._start()
            self._sdr.tx(dac_words(samples))
        self._unchecked_samples += len(samples)

    def set_gain(self, gain_db: float) -> None:
        """It acts at once, so also on the samples that are still queued."""
        quarters = min(round(4 * gain_db), math.floor(4 * self._settings.max_gain_db))
        gain_db = max(quarters / 4, MIN_GAIN_DB)
        if gain_db != self._gain_db:
            with explained(self._device.uri, "setting its gain"):
                self._device.set("tx_hardwaregain_chan0", gain_db)
            self._gain_db = gain_db

    def retune(self, offset_hz: float) -> float:
        nominal = self._settings.frequency
        with explained(self._device.uri, "being retuned"):
            return self._device.tune_transmitter(nominal + offset_hz) - nominal

    def _start(self) -> None:
        # The DAC starves until the queue has filled. Fill it with silence and forget that
        # underflow, so that any later one is a real break in the host's own samples.
        for _ in range(KERNEL_BUFFERS - 1):
            self._sdr.tx(np.zeros(self.wanted(), np.complex64))
        self._take_status()
        self._streaming = True


class PlutoReceiver(_PlutoStream):
    """A `ReceiveRadio`. It opens at its lowest gain, with its own transmitter off.

    An overflow drops new samples, so the gap comes up to a full queue after the point
    in the stream at which `slipped` reports it. A new gain is late by as much.
    """

    can_pause = False

    def __init__(self, uri: str, settings: RadioSettings) -> None:
        super().__init__(uri, settings, transmit=False)
        self._spare = np.zeros(0, np.complex64)

    def read(self, count: int) -> np.ndarray:
        samples = np.empty(count, np.complex64)
        filled = 0
        while filled < count:
            if not len(self._spare):
                self._spare = self._next_buffer()
            taken = min(count - filled, len(self._spare))
            samples[filled : filled + taken] = self._spare[:taken]
            self._spare, filled = self._spare[taken:], filled + taken
        samples *= np.float32(1 / FULL_SCALE)
        return samples

    def set_gain(self, gain_db: float) -> None:
        low, high = self.gain_range_db
        with explained(self._device.uri, "setting its gain"):
            # The radio takes the nearest entry of its gain table, which may be a step away.
            self._device.set("rx_hardwaregain_chan0", round(min(max(gain_db, low), high)), 1)

    def _prepare(self) -> None:
        with explained(self._device.uri, "being set up"):
            # Read after tuning: the range depends on the band.
            self.gain_range_db = self._device.limits("voltage0", "hardwaregain", False)
        self.set_gain(self.gain_range_db[0])

    def _next_buffer(self) -> np.ndarray:
        with explained(self._device.uri, "receiving"):
            samples = self._sdr.rx()
            if not self._streaming:
                self._take_status()  # The ADC overflows for as long as it has no buffer.
                self._streaming = True
        self._unchecked_samples += len(samples)
        return samples
