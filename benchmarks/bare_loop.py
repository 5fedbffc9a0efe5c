"""The hosts' yardstick: a pyadi-iio loop that only streams.

python -m benchmarks.bare_loop rx|tx URI SAMPLE_RATE BUFFER_SAMPLES [FILE]

A receiver keeps the seconds of air that it has read in FILE.
"""

import os
import sys

import adi
import numpy as np

_BUFFERS_BETWEEN_REPORTS = 32


def main(direction: str, uri: str, sample_rate: str, buffer_samples: str, report: str = "") -> None:
    sdr, size = adi.Pluto(uri), int(buffer_samples)
    sdr.sample_rate, sdr.rx_buffer_size = int(sample_rate), size
    if direction == "tx":
        samples = 2**12 * np.exp(0.1j * np.arange(size))
        while True:
            sdr.tx(samples)
    file, read = os.open(report, os.O_WRONLY), 0
    while True:
        for _ in range(_BUFFERS_BETWEEN_REPORTS):
            read += len(sdr.rx())
        os.pwrite(file, b"%12.4f" % (read / int(sample_rate)), 0)


if __name__ == "__main__":
    main(*sys.argv[1:])
