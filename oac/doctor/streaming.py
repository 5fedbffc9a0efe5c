"""Streams with all the radios at once, as they would share the bus in a run, and times them."""

import threading
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import dataclass, field

import numpy as np

from hosts.experiment import RadioSettings
from hosts.radios.pluto import PlutoReceiver, PlutoTransmitter
from hosts.radios.pluto_device import KERNEL_BUFFERS
from oac_blocks.errors import RunError

OpenRadio = PlutoReceiver | PlutoTransmitter

#: Buffers that each turn lasts beyond its time, so that large ones are enough for a rate.
_LEAST_BUFFERS = 8


@dataclass
class Streamed:
    """What one radio did.

    Attributes:
        times: when each buffer was done, by the monotonic clock.
    """

    times: list[float] = field(default_factory=list)
    slips: int = 0
    failure: str | None = None

    def rate(self, settings: RadioSettings) -> float:
        """Samples a second, once the queue has settled.

        A late host delays some buffers and never hastens one. So the rate is taken between the
        least delayed buffer of the first third and that of the last.
        """
        times = np.array(self.times[KERNEL_BUFFERS:])
        if not (third := len(times) // 3):
            return 0.0
        delays = times - np.arange(len(times)) * settings.buffer_samples / settings.sample_rate
        first, last = np.argmin(delays[:third]), len(times) - third + np.argmin(delays[-third:])
        return float((last - first) * settings.buffer_samples / (times[last] - times[first]))


def stream_all(
    radios: dict[str, OpenRadio],
    work: dict[str, Callable[[], None]],
    settings: RadioSettings,
    seconds: float,
) -> dict[str, Streamed]:
    """Stream, and close the radios. Each URI in `work` has a turn of `seconds` at its processing.

    They take turns because they share one interpreter here, where a run gives each its own.
    """
    stop, turn = threading.Event(), [""]

    def stream(uri: str) -> Streamed:
        radio, done = radios[uri], Streamed()
        zeros = np.zeros(settings.buffer_samples, np.complex64)
        try:
            with closing(radio):
                while not stop.is_set():
                    done.slips += radio.slipped()
                    if turn[0] == uri:
                        work[uri]()
                    if isinstance(radio, PlutoReceiver):
                        radio.read(len(zeros))
                    else:
                        radio.write(zeros)
                    if not stop.is_set():
                        done.times.append(time.monotonic())
        except RunError as error:
            done.failure = str(error)
        return done

    with ThreadPoolExecutor(len(radios)) as pool:
        try:
            futures = {uri: pool.submit(stream, uri) for uri in radios}
            for turn[0] in work or [""]:
                time.sleep(
                    seconds + _LEAST_BUFFERS * settings.buffer_samples / settings.sample_rate
                )
        finally:
            stop.set()
    return {uri: future.result() for uri, future in futures.items()}
