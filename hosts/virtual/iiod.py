"""One client's connection to a virtual Pluto, in the text protocol of libiio's daemon."""

import errno
import socket
import time
from collections.abc import Callable
from contextlib import suppress

from hosts.radios.pluto_device import ADC, DAC
from hosts.virtual.description import DEVICES, MONITOR, context_xml
from hosts.virtual.monitor import monitor_values
from hosts.virtual.queues import BYTES_PER_SAMPLE, from_dac_words, to_adc_words
from hosts.virtual.radio import Radio
from hosts.virtual.timing import Paced, Timing
from hosts.virtual.transceiver import refusal

_NAMES = {key: device.name for device in DEVICES for key in (device.id, device.name)}
_I_AND_Q = 0b11
_LONGEST_LINE = 1024
_LONGEST_VALUE = 2**16
_MOST_BLOCK_SAMPLES = 2**22
_MOST_BLOCKS = 64


class _Hangup(Exception):
    """The client has gone, or what it sends can no longer be told from commands."""


class Connection:
    """One libiio client's session with a virtual Pluto.

    Each command gives its reply, or raises the `OSError` whose errno is the reply.
    """

    def __init__(self, client: socket.socket, radio: Radio, timing: Timing) -> None:
        self._client, self._radio, self._timing = client, radio, timing
        self._input = client.makefile("rb")
        self._opened: set[str] = set()
        self._commands: dict[str, Callable[..., bytes]] = {
            "PRINT": lambda: _counted(
                context_xml(radio.serial, radio.model, isinstance(timing, Paced))
            ),
            "VERSION": lambda: b"0.24.virtual\n",
            "TIMEOUT": lambda milliseconds: b"0\n",
            "GETTRIG": lambda device: b"%d\n" % -errno.ENOENT,
            "SET": self._set,
            "OPEN": self._open,
            "CLOSE": self._close,
            "READ": self._read,
            "WRITE": self._write,
            "READBUF": self._read_buffer,
            "WRITEBUF": self._write_buffer,
        }

    def serve(self) -> None:
        """Answer until the client goes. Its buffers close with it; its settings stay."""
        try:
            with suppress(OSError, _Hangup), self._input:
                self._client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                while (line := self._input.readline(_LONGEST_LINE)).endswith(b"\n"):
                    words = line.decode("ascii", "replace").split()
                    if words == ["EXIT"]:
                        break
                    if words:
                        self._client.sendall(self._answer(*words))
        finally:
            for core in list(self._opened):
                self._close(core)

    def _answer(self, command: str, *arguments: str) -> bytes:
        try:
            return self._commands[command](*arguments)
        except (KeyError, TypeError, ValueError, IndexError):
            return b"%d\n" % -errno.EINVAL
        except OSError as error:
            return b"%d\n" % -(error.errno or errno.EIO)

    def _set(self, device: str, what: str, count: str) -> bytes:
        if what != "BUFFERS_COUNT" or not 1 <= int(count) <= _MOST_BLOCKS:
            raise refusal(errno.EINVAL)
        self._radio.kernel_blocks[_core(device)] = int(count)
        return b"0\n"

    def _open(self, device: str, samples: str, mask: str, cyclic: str = "") -> bytes:
        core = _core(device)
        if int(mask, 16) != _I_AND_Q or int(samples) < 1:
            raise refusal(errno.EINVAL)
        if int(samples) > _MOST_BLOCK_SAMPLES:
            raise refusal(errno.ENOMEM)
        if core in self._opened:
            raise refusal(errno.EBUSY)
        with self._timing.lock:
            self._timing.open(self._radio, core, int(samples), cyclic == "CYCLIC")
        self._opened.add(core)
        return b"0\n"

    def _close(self, device: str) -> bytes:
        core = _core(device)
        self._opened.remove(core)
        with self._timing.lock:
            self._timing.close(self._radio, core)
        return b"0\n"

    def _read(self, device: str, *path: str) -> bytes:
        with self._timing.lock:
            value = self._radio.transceiver.read((_NAMES[device], *path))
            if _NAMES[device] == MONITOR:
                value = str(monitor_values(self._radio, self._timing.coupling)[path[0]])
        return _counted(value.encode() + b"\0")

    def _write(self, device: str, *words: str) -> bytes:
        *path, length = words
        if not 0 <= int(length) <= _LONGEST_VALUE:
            raise _Hangup
        text = self._receive(int(length)).rstrip(b"\0").decode("ascii")
        if _NAMES[device] == MONITOR:
            raise refusal(errno.EACCES)
        with self._timing.lock:
            self._radio.transceiver.write((_NAMES[device], *path), text)
        return b"%d\n" % int(length)

    def _read_buffer(self, device: str, length: str) -> bytes:
        count = self._sample_count(device, ADC, length)
        if self._radio.node is None:
            with self._timing.lock:
                self._radio.transceiver.begin_refill()
                samples = self._timing.read(count)
            data = to_adc_words(samples)
            if self._radio.is_held_up:
                self._hold_up()
            self._cross_usb()
        else:
            time.sleep(count / self._radio.transceiver.sample_rate(ADC))
            data = bytes(int(length))
        return b"%d\n%08x\n" % (len(data), _I_AND_Q) + data

    def _write_buffer(self, device: str, length: str) -> bytes:
        count = self._sample_count(device, DAC, length)
        self._client.sendall(b"0\n")
        samples = from_dac_words(self._receive(int(length)))
        self._cross_usb()
        if self._radio.node is None:
            time.sleep(count / self._radio.transceiver.sample_rate(DAC))
        else:
            with self._timing.lock:
                self._timing.write(self._radio.node, samples)
        return b"%d\n" % int(length)

    def _cross_usb(self) -> None:
        if seconds := self._radio.model.transfer_seconds:
            time.sleep(seconds)

    def _hold_up(self) -> None:
        """A real radio drops samples only after its host has been away for a whole queue."""
        radio = self._radio
        time.sleep(radio.queues[ADC].depth / radio.transceiver.sample_rate(ADC))
        with self._timing.lock:
            radio.is_held_up = False
            radio.transceiver.flag_slip(ADC)

    def _sample_count(self, device: str, core: str, length: str) -> int:
        if _core(device) != core or core not in self._opened:
            raise refusal(errno.EBADF)
        count, odd = divmod(int(length), BYTES_PER_SAMPLE)
        if odd or not 0 < count <= self._radio.queues[core].block_samples:
            raise refusal(errno.EINVAL)
        return count

    def _receive(self, length: int) -> bytes:
        data = self._input.read(length)
        if len(data) < length:
            raise _Hangup
        return data


def _core(device: str) -> str:
    if _NAMES.get(device) not in (DAC, ADC):
        raise refusal(errno.ENODEV)
    return _NAMES[device]


def _counted(value: bytes) -> bytes:
    return b"%d\n%b\n" % (len(value), value)
