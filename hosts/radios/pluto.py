"""A stock ADALM-Pluto as a transmitter or a receiver, through pyadi-iio and libiio's buffers."""

import math
import time

import numpy as np

from hosts.experiment import RadioSettings
from hosts.radios.overflows import OverflowDetector
from hosts.radios.pluto_device import (
    ADC,
    DAC,
    KERNEL_BUFFERS,
    MIN_GAIN_DB,
    PlutoDevice,
    receive_buffers,
)
from hosts.radios.pluto_errors import explained
from oac_blocks.compiled import kernel
from oac_blocks.errors import RunError

#: Full scale of the 12-bit converters.
FULL_SCALE = 2048
STATUS_REGISTER = 0x80000088
UNDERFLOW_BIT = 0b001
OVERFLOW_BIT = 0b100
#: Reading the underflow flag takes two round trips, so it is read once in this much of the stream.
STATUS_SECONDS = 0.1

#: A transmitter overlaps its transfers and its computation once together they take this share of
#: a buffer's time. Below it there is no need, and a buffer that is computed later is fresher.
_OVERLAP_SHARE = 0.6
_AVERAGED_WRITES = 16
#: A receiver overlaps them once it is this far behind its radio. Handing a transfer to another
#: thread takes as much processor time as the transfer itself.
_BEHIND_SECONDS = 0.004


def dac_words(samples: np.ndarray, gain: float = 1.0) -> np.ndarray:
    """I and Q in turn, as the DAC takes them: 12 bits at the top of an int16.

    They are rounded and saturated, since a cast would wrap 1.0 round to -1.0. NaN becomes zero.
    """
    parts = np.ascontiguousarray(samples, np.complex64).view(np.float32)
    return _rounded(parts, np.float32(FULL_SCALE * gain))


@kernel
def _rounded(parts: np.ndarray, scale: np.float32) -> np.ndarray:
    words, top = np.empty(len(parts), np.int16), np.float32(FULL_SCALE - 1)
    for index in range(len(parts)):
        code = np.rint(parts[index] * scale)
        code = np.float32(0) if np.isnan(code) else min(max(code, np.float32(-FULL_SCALE)), top)
        words[index] = np.int32(code) * 16
    return words


class _PlutoStream:
    """What both directions share: opening, the count of slips, and closing."""

    def __init__(self, uri: str, settings: RadioSettings, transmit: bool) -> None:
        self._settings = settings
        self._buffer_seconds = settings.buffer_samples / settings.sample_rate
        self._core, self._bit = (DAC, UNDERFLOW_BIT) if transmit else (ADC, OVERFLOW_BIT)
        self._streaming = False
        self._slips = self._reported_slips = 0
        self._device = PlutoDevice(uri)
        try:
            self.serial = self._device.serial
            self.description = self._device.description
            self.emulated = self._device.emulated
            self.keeps_time = self._device.keeps_time
            self._device.configure(settings, transmit)
            self._prepare()
        except BaseException:
            self.close()
            raise

    def slipped(self) -> bool:
        """Whether the stream has broken since the last call."""
        earlier, self._reported_slips = self._reported_slips, self._slips
        return self._reported_slips > earlier

    def close(self) -> None:
        self._device.close()

    def _prepare(self) -> None:
        """Whatever else must succeed for the radio to count as open."""

    def _require_open(self) -> None:
        if self._device.sdr is None:
            raise RunError(f"The radio {self._device.uri} is closed. Open it again.")

    def _take_flag(self) -> bool:
        core = self._device.sdr.ctx.find_device(self._core)
        slipped = bool(core.reg_read(STATUS_REGISTER) & self._bit)
        if slipped:
            core.reg_write(STATUS_REGISTER, self._bit)
        return slipped


class PlutoTransmitter(_PlutoStream):
    """An ADALM-Pluto as a `TransmitRadio`. Its gain never passes `settings.max_gain_db`."""

    def __init__(self, uri: str, settings: RadioSettings) -> None:
        dac_words(np.zeros(1))  # compiled now, and not in mid-stream
        super().__init__(uri, settings, transmit=True)
        self._hardware_db = MIN_GAIN_DB
        self._unchecked_seconds = self._compute_seconds = self._transfer_seconds = 0.0
        self._returned_at: float = time.monotonic()
        self.set_gain(MIN_GAIN_DB)

    def wanted(self) -> int:
        return self._settings.buffer_samples

    def write(self, samples: np.ndarray) -> None:
        if len(samples) != self.wanted():
            raise ValueError(f"A write must hold {self.wanted()} samples, not {len(samples)}.")
        self._require_open()
        if not self._streaming:
            self._start()
        words, device = dac_words(samples, self._digital_gain), self._device
        computed = min(time.monotonic() - self._returned_at, self._buffer_seconds)
        self._compute_seconds += (computed - self._compute_seconds) / _AVERAGED_WRITES
        device.transfers.wait()
        device.buffer.write(words.view(np.uint8))
        if self._transfer_seconds + self._compute_seconds < _OVERLAP_SHARE * self._buffer_seconds:
            self._push()
        else:  # wait for the transfer only as long as leaves time to compute the next buffer
            device.transfers.begin(self._push)
            device.transfers.wait(max(self._buffer_seconds - 2 * self._compute_seconds, 0.0))
        self._returned_at = time.monotonic()

    def set_gain(self, gain_db: float) -> None:
        """It acts at once, so also on the samples that are still queued."""
        quarters = min(round(4 * gain_db), math.floor(4 * self._settings.max_gain_db))
        wanted_db = max(quarters / 4, MIN_GAIN_DB) - self._device.fir.gain_db
        hardware_db = max(wanted_db, MIN_GAIN_DB)
        self._digital_gain = 10 ** ((wanted_db - hardware_db) / 20)  # past the attenuator's end
        if hardware_db != self._hardware_db:
            with explained(self._device.uri, "setting its gain"):
                self._device.set("tx_hardwaregain_chan0", hardware_db)
            self._hardware_db = hardware_db

    def retune(self, offset_hz: float) -> float:
        nominal = self._settings.frequency
        with explained(self._device.uri, "being retuned"):
            return self._device.tune_transmitter(nominal + offset_hz) - nominal

    def _start(self) -> None:
        # The DAC starves until the queue has filled. Fill it with silence and forget that
        # underflow, so that any later one is a real break in the host's own samples.
        with explained(self._device.uri, "transmitting"):
            self._device.open_buffer(DAC, self.wanted(), KERNEL_BUFFERS)
            self._transfer_seconds = min(self._device.time_transfers(KERNEL_BUFFERS - 1))
            self._take_flag()
        self._streaming, self._returned_at = True, time.monotonic()

    def _push(self) -> None:
        with explained(self._device.uri, "transmitting"):
            self._device.buffer.push()
            self._unchecked_seconds += self._buffer_seconds
            if self._unchecked_seconds >= STATUS_SECONDS:
                self._unchecked_seconds = 0.0
                self._slips += self._take_flag()


class PlutoReceiver(_PlutoStream):
    """An ADALM-Pluto as a `ReceiveRadio`.

    It opens at its lowest gain, with its own transmitter off.

    If the host falls behind, the next buffer is fetched while it works on the last. An overflow
    drops new samples, so the gap comes up to a full queue after the point in the stream at which
    `slipped` reports it. A new gain is late by as much.
    """

    can_pause = False

    def __init__(self, uri: str, settings: RadioSettings) -> None:
        super().__init__(uri, settings, transmit=False)
        self._spare, self._is_fetching = np.zeros(0, np.complex64), False

    def read(self, count: int) -> np.ndarray:
        parts = [self._spare] if len(self._spare) or not count else []
        for _ in range(-(-(count - len(self._spare)) // self._settings.buffer_samples)):
            parts.append(self._next_buffer())
        samples = parts[0] if len(parts) == 1 else np.concatenate(parts)
        self._spare = samples[count:]
        return samples[:count]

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

    def _start(self) -> None:
        buffers = receive_buffers(self._settings.buffer_samples)
        with explained(self._device.uri, "receiving"):
            self._device.open_buffer(ADC, self._settings.buffer_samples, buffers)
            self._take_flag()  # The ADC overflows for as long as it has no buffer.
        self._overflows = OverflowDetector(
            self._buffer_seconds, buffers, self._take_flag, self.keeps_time
        )
        self._streaming = True

    def _next_buffer(self) -> np.ndarray:
        self._require_open()
        if not self._streaming:
            self._start()
        device = self._device
        if self._is_fetching:
            device.transfers.wait()
        else:
            self._refill()
        data = device.buffer.read()
        self._is_fetching = self._overflows.seconds_behind > _BEHIND_SECONDS
        if self._is_fetching:
            device.transfers.begin(self._refill)
        parts = np.frombuffer(data, "<i2").astype(np.float32)
        parts *= np.float32(1 / FULL_SCALE)
        return parts.view(np.complex64)

    def _refill(self) -> None:
        with explained(self._device.uri, "receiving"):
            self._slips += self._overflows.has_overflowed()
            self._device.buffer.refill()
