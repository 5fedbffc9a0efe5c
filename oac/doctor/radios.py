"""Checks the radios that an experiment names. Nothing is sent but zeros at the lowest gain."""

import re
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing

import numpy as np

from hosts.experiment import LOOPBACK, RadioSettings
from hosts.radios.pluto import PlutoReceiver, PlutoTransmitter
from hosts.radios.pluto_device import PlutoDevice
from hosts.radios.pluto_errors import checked_uri, explained
from oac.doctor.installation import Finding
from oac_blocks.errors import InputError, RunError

STREAM_SECONDS = 2.0
#: The firmware of the device dump that the driver is checked against.
KNOWN_FIRMWARE = (0, 32)
_SLOW = 0.9
_RATE_CURE = (
    "Raise radio.buffer_samples, lower radio.sample_rate, close other programs, or give each radio "
    "a USB controller or a computer of its own."
)

OpenRadio = PlutoReceiver | PlutoTransmitter


def check_radios(settings: RadioSettings, stream_seconds: float = STREAM_SECONDS) -> list[Finding]:
    """The findings, radio by radio. All stream at once, as they would share the bus in a run."""
    if settings.receiver == LOOPBACK:
        return []
    uris = [checked_uri(uri) for uri in (settings.receiver, *settings.transmitters)]
    findings: list[Finding] = []
    serials: dict[str, str] = {}
    streams: dict[str, OpenRadio] = {}
    for uri in uris:
        findings += _examine(uri, settings, serials)
    unfit = {finding.subject for finding in findings if finding.status == "failed"}
    with ExitStack() as stack:
        for uri in (uri for uri in uris if uri not in unfit):
            try:
                radio = (PlutoReceiver if uri == uris[0] else PlutoTransmitter)(uri, settings)
            except (InputError, RunError) as error:
                findings.append(Finding(uri, "settings", "failed", str(error)))
            else:
                streams[uri] = stack.enter_context(closing(radio))
                findings.append(Finding(uri, "settings", "ok", "taken and read back"))
        findings += _stream_all(streams, settings, stream_seconds)
    return sorted(findings, key=lambda finding: uris.index(finding.subject))


def _examine(uri: str, settings: RadioSettings, serials: dict[str, str]) -> list[Finding]:
    try:
        device = PlutoDevice(uri)
    except (InputError, RunError) as error:
        return [Finding(uri, "reachable", "failed", str(error))]
    with closing(device):
        if device.serial and (first := serials.setdefault(device.serial, uri)) != uri:
            cure = "Give each Pluto an address of its own, as the lab guide says."
            return [Finding(uri, "reachable", "failed", f"It is the same radio as {first}. {cure}")]
        reached = Finding(uri, "reachable", "ok", f"{device.model}, serial {device.serial}")
        return [reached, _firmware(device), _ranges(device, settings)]


def _firmware(device: PlutoDevice) -> Finding:
    match = re.match(r"v(\d+)\.(\d+)", device.firmware)
    if match and tuple(map(int, match.groups())) >= KNOWN_FIRMWARE:
        return Finding(device.uri, "firmware", "ok", device.firmware)
    cure = "If a later check fails, copy the current pluto.frm to the radio's drive and eject it."
    detail = f"{device.firmware} is not stock firmware v0.32 or later. {cure}"
    return Finding(device.uri, "firmware", "warning", detail)


def _ranges(device: PlutoDevice, settings: RadioSettings) -> Finding:
    try:
        with explained(device.uri, "giving its ranges"):
            low, high = device.require_tunable(settings.frequency)
    except (InputError, RunError) as error:
        return Finding(device.uri, "ranges", "failed", str(error))
    detail = f"{settings.frequency / 1e6:g} MHz is within {low / 1e6:g} to {high / 1e6:g} MHz"
    return Finding(device.uri, "ranges", "ok", detail)


def _stream_all(
    streams: dict[str, OpenRadio], settings: RadioSettings, seconds: float
) -> list[Finding]:
    stop = threading.Event()
    with ThreadPoolExecutor(max(1, len(streams))) as pool:
        try:
            futures = [pool.submit(_stream, *item, settings, stop) for item in streams.items()]
            if futures:
                time.sleep(seconds + 4 * settings.buffer_samples / settings.sample_rate)
        finally:
            stop.set()
    return [future.result() for future in futures]


def _stream(uri: str, radio: OpenRadio, settings: RadioSettings, stop: threading.Event) -> Finding:
    zeros = np.zeros(settings.buffer_samples, np.complex64)
    times, slips = [], 0
    try:
        with closing(radio):
            while not stop.is_set():
                slips += radio.slipped()
                if isinstance(radio, PlutoReceiver):
                    radio.read(len(zeros))
                else:
                    radio.write(zeros)
                if not stop.is_set():
                    times.append(time.monotonic())
    except RunError as error:
        return Finding(uri, "sustained rate", "failed", str(error))
    rate = len(zeros) * (len(times) - 1) / (times[-1] - times[0]) if len(times) > 1 else 0.0
    detail = f"{rate / 1e6:.2f} of {settings.sample_rate / 1e6:g} MS/s, slips: {slips}"
    if slips or (rate < _SLOW * settings.sample_rate and not radio.emulated):
        return Finding(uri, "sustained rate", "failed", f"{detail}. {_RATE_CURE}")
    if radio.emulated:
        detail += " (a virtual Pluto, whose time need not be the wall clock's)"
    return Finding(uri, "sustained rate", "ok", detail)
