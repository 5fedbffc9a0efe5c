"""Checks the radios that an experiment names. Nothing is sent but zeros at the lowest gain."""

import os
import time
from collections.abc import Callable
from contextlib import ExitStack, closing
from dataclasses import dataclass, field
from statistics import median
from typing import TYPE_CHECKING, Any

from hosts.experiment import LOOPBACK, RadioSettings
from hosts.radios.pluto import PlutoReceiver, PlutoTransmitter
from hosts.radios.pluto_device import (
    ADC,
    DAC,
    UNDERFLOW_FIRMWARE,
    PlutoDevice,
    firmware_version,
    receive_buffers,
)
from hosts.radios.pluto_errors import checked_uri, explained
from oac.doctor.installation import Finding
from oac.doctor.streaming import OpenRadio, Streamed, stream_all
from oac_blocks.errors import InputError, RunError

if TYPE_CHECKING:
    from oac.doctor.host_load import HostLoad
    from oac.doctor.workloads import Workloads

STREAM_SECONDS = 2.0
#: The firmware of the device dump that the driver is checked against.
KNOWN_FIRMWARE = (0, 32)
_RATE_TOLERANCE = 0.01
#: A host must catch up after each hiccup.
_LEAST_HEADROOM = 0.25
_TIMED_BUFFERS = 16
_LONGEST_ATTRIBUTE = 200
_SLOW_CURE = (
    "Raise radio.buffer_samples, lower radio.sample_rate, close other programs, or give each radio "
    "a USB controller or a computer of its own."
)
_FAST_CURE = "Its sample clock is not as it was set. Check its reference and its xo_correction."
_NOT_JUDGED = "(not judged: this virtual Pluto waits for its host)"
_FIRMWARE_CURE = "Copy the current pluto.frm to the radio's drive and eject it."


@dataclass
class RadioFigures:
    """What was measured of one radio. A figure that was not is None.

    Attributes:
        attributes: libiio's, with the experiment's settings made.
        transfer_ms: the time on USB of some buffers that waited for nothing else.
        rate: samples a second, with all the radios streaming.
        processing_share: of a buffer's duration, the processor time that its whole host takes.
    """

    uri: str
    role: str
    attributes: dict[str, str] = field(default_factory=dict)
    transfer_ms: list[float] = field(default_factory=list)
    rate: float | None = None
    slips: int | None = None
    processing_share: float | None = None


class RadioCheck:
    """The checks of an experiment's radios.

    Attributes:
        figures: by URI, the receiver first.
    """

    def __init__(self, settings: RadioSettings) -> None:
        self._settings = settings
        named = () if settings.receiver == LOOPBACK else (settings.receiver, *settings.transmitters)
        self.figures = {
            uri: RadioFigures(uri, f"node {index - 1}" if index else "receiver")
            for index, uri in enumerate(map(checked_uri, named))
        }
        self._findings: list[Finding] = []
        self._serials: dict[str, str] = {}

    def run(
        self,
        workloads: "Workloads | None" = None,
        stream_seconds: float = STREAM_SECONDS,
        measure_load: "Callable[[], HostLoad] | None" = None,
    ) -> list[Finding]:
        """The findings, radio by radio.

        The `workloads` run while the radios stream. The headroom needs `measure_load`.
        """
        fit = [uri for uri in self.figures if self._examine(uri)]
        with ExitStack() as stack:
            radios: dict[str, OpenRadio] = {}
            for uri in fit:
                kind = PlutoTransmitter if self._transmits(uri) else PlutoReceiver
                try:
                    radio: OpenRadio = kind(uri, self._settings)
                except (InputError, RunError) as error:
                    self._add(uri, "settings", "failed", str(error))
                else:
                    radios[uri] = stack.enter_context(closing(radio))
                    self._add(uri, "settings", "ok", "taken and read back")
            if radios:
                self._stream(radios, workloads, stream_seconds)
        if radios and measure_load:
            self._judge_headrooms(radios, measure_load)
        return sorted(self._findings, key=lambda finding: list(self.figures).index(finding.subject))

    def _add(self, uri: str, check: str, status: Any, detail: str) -> None:
        self._findings.append(Finding(uri, check, status, detail))

    def _transmits(self, uri: str) -> bool:
        return self.figures[uri].role != "receiver"

    def _examine(self, uri: str) -> bool:
        """The checks that need no other radio. Gives whether it is fit to stream."""
        check = "reachable"
        try:
            with closing(PlutoDevice(uri)) as device, explained(uri, "being examined"):
                if device.serial and (first := self._serials.setdefault(device.serial, uri)) != uri:
                    raise RunError(
                        f"It is the same radio as {first}. Give each Pluto an address of its own, "
                        "as the lab guide says."
                    )
                self._add(uri, check, "ok", f"{device.model}, serial {device.serial}")
                self._findings.append(_firmware(device))
                check, frequency = "ranges", self._settings.frequency
                low, high = device.require_tunable(frequency)
                within = f"{frequency / 1e6:g} MHz is within {low / 1e6:g} to {high / 1e6:g} MHz"
                self._add(uri, check, "ok", within)
                check = "settings"
                try:
                    device.configure(self._settings, self._transmits(uri))
                finally:
                    self.figures[uri].attributes = _attributes(device.sdr.ctx)
                self.figures[uri].transfer_ms = self._time_transfers(device)
        except (InputError, RunError) as error:
            self._add(uri, check, "failed", str(error))
            return False
        return True

    def _time_transfers(self, device: PlutoDevice) -> list[float]:
        """With a receiver's queue full, or a transmitter's empty, only USB takes time."""
        samples = self._settings.buffer_samples
        buffers = min(_TIMED_BUFFERS, receive_buffers(samples))
        device.open_buffer(DAC if self._transmits(device.uri) else ADC, samples, buffers)
        if not self._transmits(device.uri):
            time.sleep(buffers * samples / self._settings.sample_rate)
        return [round(1e3 * seconds, 3) for seconds in device.time_transfers(buffers - 2)]

    def _stream(
        self, radios: dict[str, OpenRadio], workloads: "Workloads | None", seconds: float
    ) -> None:
        # All the nodes' hosts do the same work, so the first stands for the rest.
        first_of_kind = {self._transmits(uri): uri for uri in reversed(radios)}
        work: dict[str, Callable[[], None]] = {
            uri: workloads.transmit if transmits else workloads.receive
            for transmits, uri in first_of_kind.items()
            if workloads
        }
        for uri, done in stream_all(radios, work, self._settings, seconds).items():
            self._judge_rate(uri, done, radios[uri].keeps_time)

    @property
    def _buffer_seconds(self) -> float:
        return self._settings.buffer_samples / self._settings.sample_rate

    def _judge_rate(self, uri: str, done: Streamed, keeps_time: bool) -> None:
        if done.failure:
            return self._add(uri, "sustained rate", "failed", done.failure)
        rate, asked = done.rate(self._settings), self._settings.sample_rate
        self.figures[uri].rate, self.figures[uri].slips = rate, done.slips
        detail = f"{rate / 1e6:.3f} of {asked / 1e6:g} MS/s, slips: {done.slips}"
        error = rate / asked - 1 if keeps_time else 0
        if done.slips or abs(error) > _RATE_TOLERANCE:
            cure = _FAST_CURE if error > _RATE_TOLERANCE else _SLOW_CURE
            return self._add(uri, "sustained rate", "failed", f"{detail}. {cure}")
        if not keeps_time:
            detail += f" {_NOT_JUDGED}"
        return self._add(uri, "sustained rate", "ok", detail)

    def _judge_headrooms(
        self, radios: dict[str, OpenRadio], measure_load: "Callable[[], HostLoad]"
    ) -> None:
        try:
            load = measure_load()
        except (InputError, RunError) as error:
            return self._add(next(iter(radios)), "headroom", "warning", f"Not measured. {error}")
        shares = {uri: load.node if self._transmits(uri) else load.receiver for uri in self.figures}
        for uri, radio in radios.items():
            self.figures[uri].processing_share = shares[uri]
            self._judge_headroom(uri, shares[uri], sum(shares.values()), radio.keeps_time)
        return None

    def _judge_headroom(self, uri: str, share: float, total: float, keeps_time: bool) -> None:
        usb_share = median(self.figures[uri].transfer_ms) / 1e3 / self._buffer_seconds
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
        # USB and processing overlap, so the longer of the two is the limit.
        headroom = 1 - max(share, usb_share, total / (cores or 1))
        detail = (
            f"{headroom:.0%}: of a buffer's {1e3 * self._buffer_seconds:.1f} ms, its host takes "
            f"{share:.0%} and USB {usb_share:.0%}; all the hosts take {total:.2f} of {cores} cores"
        )
        if not keeps_time:
            self._add(uri, "headroom", "ok", f"{detail} {_NOT_JUDGED}")
        elif headroom < _LEAST_HEADROOM:
            self._add(uri, "headroom", "warning", f"{detail}. {_SLOW_CURE}")
        else:
            self._add(uri, "headroom", "ok", detail)


def _firmware(device: PlutoDevice) -> Finding:
    version, name = firmware_version(device.firmware), device.firmware
    if version >= UNDERFLOW_FIRMWARE:
        return Finding(device.uri, "firmware", "ok", name)
    doubt = "" if version >= KNOWN_FIRMWARE else f"{name} is not stock firmware v0.32 or later. "
    detail = (
        f"{doubt}Before v0.34 a Pluto cannot report an underflow, and this one has {name}. A run "
        f"recovers from one all the same, but does not count it. {_FIRMWARE_CURE}"
    )
    return Finding(device.uri, "firmware", "warning", detail)


def _attributes(context: Any) -> dict[str, str]:
    """Every attribute but the debugging ones, by device and file name, or why it is unreadable."""
    found = dict(context.attrs)
    for device in context.devices:
        owners = (device, *device.channels)
        for attribute in (item for owner in owners for item in owner.attrs.values()):
            if (name := f"{device.name}/{attribute.filename}") not in found:
                try:
                    found[name] = attribute.value[:_LONGEST_ATTRIBUTE]
                except (OSError, UnicodeError) as error:
                    found[name] = f"unreadable: {error}"
    return found
