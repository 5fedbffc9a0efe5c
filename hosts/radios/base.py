"""What a host may ask of a radio. Samples are complex64, with full scale at 1 on I and on Q."""

from typing import Protocol

import numpy as np


class TransmitRadio(Protocol):
    """What a node needs of its radio.

    Streams without a break from its first `write`. It opens at its lowest gain.
    """

    def wanted(self) -> int:
        """How many samples the next `write` must hold; 0 if the radio wants none yet."""

    def write(self, samples: np.ndarray) -> None:
        """Queue samples, waiting while the queue is full."""

    def set_gain(self, gain_db: float) -> None:
        """Set the hardware gain: at most 0 dB, in steps of 0.25 dB."""

    def retune(self, offset_hz: float) -> float:
        """Move the LO to this far from `radio.frequency`. Gives the offset that it took.

        The stream goes on, and the carrier's phase is random afterwards.
        """

    def slipped(self) -> bool:
        """Whether the stream has underflowed since the last call. Cheap to call often."""

    def close(self) -> None:
        """Leave the radio silent. Safe to call twice, and after any error."""


class ReceiveRadio(Protocol):
    """What the receiver needs of its radio.

    Streams from its first `read`, at manual gain.
    """

    #: The lowest and highest gain; the steps are 1 dB.
    gain_range_db: tuple[float, float]
    #: Whether this radio's time stands still between reads.
    can_pause: bool
    #: What the samples come from, in words, for the run's record.
    description: str
    #: Whether the samples are made by our emulator. It labels results, and steers nothing.
    emulated: bool
    #: The radio's serial number; empty if it has none.
    serial: str

    def read(self, count: int) -> np.ndarray:
        """The next `count` samples."""

    def set_gain(self, gain_db: float) -> None:
        """Set the hardware gain."""

    def slipped(self) -> bool:
        """Whether samples were dropped since the last call. Cheap to call often."""

    def close(self) -> None:
        """Release the radio, silent. Safe to call twice, and after any error."""
