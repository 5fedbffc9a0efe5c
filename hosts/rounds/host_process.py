"""A host in a process of its own, as its program sees it.

A radio needs its host every few milliseconds. A thread would stall whenever the program held
Python's global interpreter lock (GIL); a process does not.
"""

import logging
import os
import socket
import subprocess
import sys
import tempfile
from contextlib import suppress
from typing import IO, Any

from hosts.processes.children import child_environment, last_line, silence
from hosts.rounds.line import Line
from hosts.rounds.requests import Close, Ended, Logged
from hosts.rounds.spool import Spool
from oac_blocks.errors import RunError

log = logging.getLogger("oac")

#: How long a host may take to silence its radio and close its files, once it is asked to.
_GRACE_SECONDS = 60.0


def start_host(module: str, end: socket.socket, output: IO[bytes], parent: int) -> subprocess.Popen:
    """Run `module`, with the socket `end`. A `parent` of 0 lets it outlive this process."""
    with end:
        return subprocess.Popen(
            [sys.executable, "-m", module, str(end.fileno()), str(parent)],
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=output,
            pass_fds=[end.fileno()],
            env={"OPENBLAS_NUM_THREADS": "1", **child_environment()},
            start_new_session=True,  # Ctrl-C comes to the program alone, which stops it in order
        )


class HostConnection:
    """A program's connection to a host. `output` is the file that the host prints to.

    Attributes:
        ended: set once the host has ended.
    """

    def __init__(self, end: socket.socket, output: IO[bytes]) -> None:
        self._line, self._output = Line(end), output
        self.ended: Ended | None = None

    def ask(self, request: object, spool: Spool | None = None) -> None:
        with suppress(OSError):  # the next `hear` says why
            self._line.send(request, spool)

    def hear(self, timeout: float | None = None) -> Any:
        """The host's next word, which is `Ended` from its end on. None after `timeout` seconds."""
        while not self.ended:
            try:
                if not self._line.poll(timeout):
                    return None
                message, _ = self._line.receive()
            except (EOFError, OSError):
                cause = last_line(self._output) or "It was killed, or it crashed."
                message = Ended(RunError(f"This program's host process has gone. {cause}"))
            if isinstance(message, Logged):
                log.log(message.level, message.text)
            elif isinstance(message, Ended):
                self.ended = message
            else:
                return message
        return self.ended

    def close(self, is_interrupted: bool = False) -> None:
        self._line.close()
        self._output.close()


class HostProcess(HostConnection):
    """A host that belongs to this program, and ends with it. `uri` is its transmitting radio's."""

    def __init__(self, module: str, uri: str | None = None) -> None:
        ours, theirs = socket.socketpair()
        super().__init__(ours, tempfile.TemporaryFile())  # noqa: SIM115
        self._process, self._uri = start_host(module, theirs, self._output, os.getpid()), uri

    def close(self, is_interrupted: bool = False) -> None:
        """End the host. Its radio is silent afterwards, even if it had been killed."""
        self.ask(Close(is_interrupted))
        while not self.ended and self.hear(_GRACE_SECONDS) is not None:
            pass
        if self.ended:
            with suppress(subprocess.TimeoutExpired):
                self._process.wait(_GRACE_SECONDS)
        self._process.kill()
        if self._process.wait() < 0 and self._uri:
            silence(self._uri)
        super().close()
