"""One Pluto's controls: opening it, settings that are read back, and leaving it silent."""

import importlib
import logging
import re
import time
from collections.abc import Callable
from contextlib import nullcontext
from typing import Any

from calibration.gains import MIN_GAIN_DB
from hosts.experiment import RadioSettings
from hosts.radios.pluto_errors import checked_uri, explained, unreachable
from hosts.radios.pluto_fir import FirBoost
from hosts.radios.pluto_lock import RadioLock
from hosts.radios.transfers import TransferThread
from oac_blocks.errors import InputError, RunError, require

PHY = "ad9361-phy"
DAC = "cf-ad9361-dds-core-lpc"
ADC = "cf-ad9361-lpc"
#: The context attribute that marks one of our virtual Plutos, and its value on a paced one.
VIRTUAL_MARK, PACED = "oac_virtual", "paced"
#: The first firmware whose FPGA image connects the DAC's underflow flag.
UNDERFLOW_FIRMWARE = (0, 34)
#: A transmitter's queue is always full, so it is part of the loop's delay and must be short.
KERNEL_BUFFERS = 5
#: A receiver's is empty while its host keeps up, so depth costs nothing and rides out a pause.
RECEIVE_BUFFERS = 64
#: The radio has some tens of megabytes for its queues.
_MOST_QUEUED_SAMPLES = 2**21

# The synthesisers have steps of a few hertz, so 915 MHz reads back as 914,999,998 Hz.
_LO_TOLERANCE_HZ = 50
_RATE_TOLERANCE_HZ = 10


def _library(name: str) -> Any:
    """Imported late, so that all else works without libiio."""
    try:
        return importlib.import_module(name)
    except (ImportError, OSError, AttributeError, TypeError) as error:
        raise InputError(
            f"The module {name} cannot be loaded ({error}). `oac doctor` says what to install."
        ) from None


def firmware_version(name: str) -> tuple[int, int]:
    """The numbers of a name such as v0.38, or zeros if it is no stock release."""
    match = re.match(r"v(\d+)\.(\d+)", name)
    return (int(match[1]), int(match[2])) if match else (0, 0)


def receive_buffers(buffer_samples: int) -> int:
    """How many kernel buffers a receiver asks for."""
    return min(RECEIVE_BUFFERS, _MOST_QUEUED_SAMPLES // buffer_samples)


def open_context(uri: str) -> Any:
    """The libiio context of the Pluto at `uri`. Nothing on the radio is changed."""
    uri = checked_uri(uri)
    iio = _library("iio")
    try:
        # Opened here because pyadi-iio hides the cause of a failure.
        context = iio.Context(uri)
    except OSError as error:
        raise unreachable(uri, error) from None
    for name in (PHY, DAC, ADC):
        require(
            context.find_device(name) is not None,
            f"The device at {uri} is not a Pluto: it has no {name}. Check the URI.",
        )
    return context


class PlutoDevice:
    """An open Pluto, locked against other programs. Whoever makes one of these must `close` it.

    Attributes:
        sdr: the pyadi-iio object.
        keeps_time: false only for a virtual Pluto in virtual time, whose samples wait for the host.
        has_two_channels: whether it is in the 2r2t mode.
        buffer, transfers: libiio's buffer, and the thread that moves it, after `open_buffer`.
    """

    def __init__(self, uri: str, lock: bool = True) -> None:
        context = open_context(uri)
        self.uri = checked_uri(uri)
        self.model: str = context.attrs.get("hw_model", "Unknown model")
        self.serial: str = context.attrs.get("hw_serial", "")
        self.firmware: str = context.attrs.get("fw_version", "unknown")
        self.emulated = VIRTUAL_MARK in context.attrs
        self.keeps_time: bool = context.attrs.get(VIRTUAL_MARK, PACED) == PACED
        self.has_two_channels = context.find_device(PHY).find_channel("voltage1", True) is not None
        self.description = (
            f"{self.model}, serial {self.serial or 'unknown'}, firmware {self.firmware}"
        )
        self.fir = FirBoost()
        self.buffer: Any = None
        self.sdr: Any = _library("adi").Pluto(context)
        # Nothing is changed until here, so a radio that is in use is left as it was.
        self._lock = RadioLock(self.serial or self.uri, self.uri) if lock else None

    def limits(self, channel: str, attribute: str, output: bool) -> tuple[float, float]:
        """The lowest and highest value that the radio offers for a transceiver attribute."""
        text = self._attribute(channel, f"{attribute}_available", output).value
        low, _, high = map(float, text.strip("[] \n").split())
        return low, high

    def require_tunable(self, frequency: float) -> tuple[float, float]:
        """The range that both oscillators cover, which must hold `frequency`."""
        ranges = [self.limits(f"altvoltage{index}", "frequency", True) for index in (0, 1)]
        low, high = max(low for low, _ in ranges), min(high for _, high in ranges)
        require(
            low <= frequency <= high,
            f"radio.frequency is {frequency / 1e6:g} MHz, and the radio {self.uri} tunes from "
            f"{low / 1e6:g} to {high / 1e6:g} MHz. Choose a frequency in that range.",
        )
        return low, high

    def configure(self, settings: RadioSettings, transmit: bool) -> None:
        """Tune it, at the lowest transmit gain. The transmit LO stays on only if `transmit`."""
        sdr, rate = self.sdr, round(settings.sample_rate)
        with explained(self.uri, "being set up"):
            self._mute()
            self._tunable = self.require_tunable(settings.frequency)
            self._undo_other_programs()
            # A new rate or bandwidth recalibrates the transmitter, which needs its LO and emits a
            # brief tone there. So even a receiver's is powered, and moved into our band first.
            self._power_lo(True)
            for name in ("tx_lo", "rx_lo"):
                self.set(name, round(settings.frequency), _LO_TOLERANCE_HZ)
            with self.fir.applied(sdr) if transmit else nullcontext():
                self.set("sample_rate", rate, _RATE_TOLERANCE_HZ)
            for name in ("tx_rf_bandwidth", "rx_rf_bandwidth"):
                self.set(name, rate, rate / 100)
            self.set("gain_control_mode_chan0", "manual")
            self._mute()
            self._power_lo(transmit)

    def open_buffer(self, core: str, samples: int, kernel_buffers: int) -> None:
        """Start the stream of the first channel of `DAC` or `ADC`, as `buffer`.

        pyadi-iio's own `rx` and `tx` would convert every sample several times.
        """
        device, self._transmits = self.sdr.ctx.find_device(core), core == DAC
        if self._transmits:
            self.sdr.disable_dds()
        for channel in device.channels:
            if channel.scan_element:
                channel.enabled = channel.id in ("voltage0", "voltage1")  # its I and its Q
        device.set_kernel_buffers_count(kernel_buffers)
        self.buffer = _library("iio").Buffer(device, samples)
        self.transfers = TransferThread()

    def close_buffer(self) -> None:
        if self.buffer is not None:
            self.transfers.close()
            self.buffer = None

    def time_transfers(self, count: int) -> list[float]:
        """The seconds that each of `count` buffers takes: zeros sent, or samples thrown away."""
        seconds = []
        for _ in range(count):
            began = time.monotonic()
            if self._transmits:
                self.buffer.write(bytearray(len(self.buffer)))
                self.buffer.push()
            else:
                self.buffer.refill()
            seconds.append(time.monotonic() - began)
        return seconds

    def tune_transmitter(self, frequency: float) -> int:
        """Move the transmit LO as near to `frequency` as it goes. Gives the frequency read back."""
        low, high = self._tunable
        asked = self.sdr.tx_lo = round(min(max(frequency, low), high))
        self._check("tx_lo", asked, found := self.sdr.tx_lo, _LO_TOLERANCE_HZ)
        return found

    def set(self, name: str, value: float | str, tolerance: float = 0) -> None:
        """Set a property of the pyadi-iio object, and check that the radio took it."""
        setattr(self.sdr, name, value)
        self._check(name, value, getattr(self.sdr, name), tolerance)

    def close(self) -> None:
        """Leave the radio silent and let go of it. A signal meanwhile is raised afterwards."""
        interruption = None
        while self.sdr is not None:
            try:
                self._shut_down()
            except BaseException as error:
                if interruption is not None and isinstance(error, Exception):
                    raise
                interruption = error
        if self._lock:
            self._lock.release()
        if interruption is not None:
            raise interruption

    def _shut_down(self) -> None:
        failure = self._attempt(self._silence)
        self.close_buffer()
        self.sdr = None
        # After a timeout the connection is out of step, but the radio may answer a new one.
        if failure and self._attempt(self._silence_anew):
            logging.getLogger(__name__).warning(
                "The radio %s could not be silenced (%s). It may still be transmitting: unplug it.",
                self.uri,
                failure,
            )

    def _silence(self) -> None:
        # Muted first: destroying the buffer hands the DAC back to the tone generators.
        try:
            self._mute()
        except RunError:
            self._power_lo(False)  # It answers but keeps its gain, so this is the only way left.
            raise
        self._power_lo(False)

    def _silence_anew(self) -> None:
        again = PlutoDevice(self.uri, lock=False)
        if again.serial != self.serial:
            raise RunError("another radio has taken its address")
        again._silence()

    @staticmethod
    def _attempt(action: Callable[[], None]) -> str | None:
        try:
            action()
        except (OSError, KeyError, RunError, InputError) as error:
            return str(error)
        return None

    def _mute(self) -> None:
        self.set("tx_hardwaregain_chan0", MIN_GAIN_DB)
        if self.has_two_channels:  # TX2 keeps its boot gain, and leaks the carrier that both share
            gain = self._attribute("voltage1", "hardwaregain", True)
            gain.value = str(MIN_GAIN_DB)
            self._check("the gain of TX2", MIN_GAIN_DB, float(gain.value.split()[0]))
        for channel in self.sdr.ctx.find_device(DAC).channels:
            if channel.id.startswith("altvoltage"):
                channel.attrs["scale"].value = "0"
                self._check("the DDS scale", 0, float(channel.attrs["scale"].value))

    def _power_lo(self, on: bool) -> None:
        powerdown, value = self._attribute("altvoltage1", "powerdown", True), int(not on)
        powerdown.value = str(value)
        self._check("the transmit LO's powerdown", value, int(powerdown.value))

    def _undo_other_programs(self) -> None:
        """Settings outlive the program that made them, and these would falsify the samples."""
        for name in ("loopback", "rx_dec8_filter_en", "tx_int8_filter_en"):
            if getattr(self.sdr, name):
                self.set(name, 0)
        mode = self.sdr.ctx.find_device(PHY).attrs["ensm_mode"]
        receive_lo = self._attribute("altvoltage0", "powerdown", True)
        for attribute, value in ((mode, "fdd"), (receive_lo, "0")):
            if attribute.value != value:
                attribute.value = value
                self._check(attribute.filename, value, attribute.value)

    def _attribute(self, channel: str, name: str, output: bool) -> Any:
        return self.sdr.ctx.find_device(PHY).find_channel(channel, output).attrs[name]

    def _check(self, name: str, asked: Any, found: Any, tolerance: float = 0) -> None:
        if found != asked and (isinstance(asked, str) or abs(found - asked) > tolerance):
            raise RunError(
                f"The radio {self.uri} was asked for {name} = {asked} and reports {found}. "
                "Close any other program that uses it; failing that, unplug it and plug it in."
            )
