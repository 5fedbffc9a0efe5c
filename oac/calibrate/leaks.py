"""Measures each node's carrier leak.

In a run all the leaks lie at the receiver's DC, on top of its own offset, where a Pluto's tracking
loops also remove them. So the nodes fall silent, and each is tuned to a frequency of its own.
"""

import math

import numpy as np
from scipy import fft

from hosts.receiver.coordinator import Coordinator
from oac_blocks.frame.modem import FFT_SIZE, FIRST_BIN

#: The leaks are put side by side from the data band's lower edge, this many bins apart.
_SPACING_BINS = 1 / 8
_SAMPLES = 2**16
#: Beyond the loop's own delay, the time allowed for a radio to retune.
_SETTLING_SECONDS = 0.1
#: A leak is reported if its slot holds this many times the power of an empty one.
_DETECTION = 2.0


def measure_leaks(coordinator: Coordinator) -> list[float | None]:
    """Each leak in dB against its node's signal, both as they arrive; None if it is not seen.

    The nodes are out of alignment afterwards, so this is the last thing that a session does.
    """
    loop, stream, tuning = coordinator.loop, coordinator.stream, coordinator.tuning
    rate, nodes = loop.setup.experiment.radio.sample_rate, loop.setup.plan.nodes
    places = (FIRST_BIN + _SPACING_BINS * np.arange(nodes)) / FFT_SIZE
    moves_hz = places * rate - loop.tracker.frequency_errors_hz
    asked_hz = [tuning.move(node, float(hz)) for node, hz in enumerate(moves_hz)]
    settling = 2 * (loop.advance.samples + loop.setup.plan.samples) + _SETTLING_SECONDS * rate
    for _ in range(math.ceil(settling / _SAMPLES)):
        stream.read(_SAMPLES)
    powers = tone_powers(stream.read(_SAMPLES), places, _SPACING_BINS / FFT_SIZE)
    return [
        10 * math.log10(power / loop.target_amplitude**2)
        if power and tuning.has_reached(node, asked_hz[node])
        else None
        for node, power in enumerate(powers)
    ]


def tone_powers(samples: np.ndarray, places: np.ndarray, width: float) -> list[float]:
    """The power above the noise in slots of one `width` about `places`, or 0 if there is none.

    Frequencies are in cycles to a sample, within the data band.
    """
    count = len(samples)
    window = np.hanning(count)
    spectrum = np.abs(fft.fft(samples * window)) ** 2 / (count * window @ window)
    first, half = FIRST_BIN * count // FFT_SIZE, int(width * count / 2)
    # The median of a bin of noise is ln 2 of its mean.
    noise = 2 * half * float(np.median(spectrum[first : count // 8])) / math.log(2)
    centres = np.rint(places * count).astype(int)
    slots = [float(spectrum[centre - half : centre + half].sum()) for centre in centres]
    return [power - noise if power > _DETECTION * noise else 0.0 for power in slots]
