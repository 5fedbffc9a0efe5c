"""A recording of real interference, as a source of noise."""

from pathlib import Path

import numpy as np

from oac_blocks.errors import InputError, require
from oac_blocks.frame import modem
from oac_blocks.iq import open_capture
from oac_blocks.noise import robust_variance

# A longer recording is measured on this many stretches, spread evenly over it.
_STRETCHES = 256
_STRETCH_SAMPLES = 16 * modem.BLOCK_SAMPLES
_MIN_BLOCKS = 4


class Interference:
    """Recorded interference, as the emulator's noise.

    Plays a recording in a loop, sample for sample whatever its own rate, without its DC.

    It is scaled so that its `robust_variance` is 1 at the slicer.

    Attributes:
        symbols: complex64 (n,), the recording as the slicer sees it, in order.
        warnings: what the reader had to say of the file.
    """

    def __init__(self, path: Path | str, format: str | None = None) -> None:
        try:
            self._capture = capture = open_capture(path, format)
        except InputError as error:
            problem = str(error).replace("--format", "channel.noise_format")
            raise InputError(
                f"channel.noise must be gaussian, cauchy or a recording. {problem}"
            ) from error
        self.warnings = [
            warning.replace("--format", "channel.noise_format") for warning in capture.warnings
        ]
        shortest = _MIN_BLOCKS * modem.BLOCK_SAMPLES
        require(
            capture.samples >= shortest,
            f"channel.noise: {path} has {capture.samples} samples. Record at least {shortest}.",
        )
        step = max(capture.samples // _STRETCHES, _STRETCH_SAMPLES)
        measured = np.concatenate(
            [capture.read(start, _STRETCH_SAMPLES) for start in range(0, capture.samples, step)]
        )
        self._dc = np.complex64(measured.mean(dtype=np.complex128))
        symbols = modem.despread(modem.demodulate(measured - self._dc)).ravel()
        variance = robust_variance(symbols)
        require(
            variance > 1e-12 * float(np.mean(np.abs(measured) ** 2)),
            f"channel.noise: {path} is silent in the signal's band for over half of its length, "
            "so it has no level to scale by. Use a recording that includes its noise floor.",
        )
        self._gain = np.float32(variance**-0.5)
        self.symbols: np.ndarray = (symbols * self._gain).astype(np.complex64)
        self._position = 0

    def take(self, count: int) -> np.ndarray:
        """The next `count` samples, as complex64."""
        parts = [np.empty(0, np.complex64)]
        while count > 0:
            parts.append(self._capture.read(self._position, count))
            count -= len(parts[-1])
            self._position = (self._position + len(parts[-1])) % self._capture.samples
        return (np.concatenate(parts) - self._dc) * self._gain
