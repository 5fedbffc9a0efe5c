"""The ways in which one bench of Plutos differs from another."""

import re
from dataclasses import dataclass

from hosts.radios.pluto_device import UNDERFLOW_FIRMWARE, firmware_version
from oac_blocks.errors import require, require_between

DEFAULT_FIRMWARE = "v0.34"


@dataclass(frozen=True)
class Model:
    """What all the virtual Plutos of one server are like.

    Attributes:
        firmware: before v0.34, the underflow flag is never set.
        two_channels: the 2r2t mode, in which there is a second transmitter with a gain of its own.
        transfer_seconds: the time that each buffer takes on USB.
    """

    firmware: str = DEFAULT_FIRMWARE
    two_channels: bool = False
    transfer_seconds: float = 0.0

    def __post_init__(self) -> None:
        require(
            bool(re.fullmatch(r"v\d+\.\d+", self.firmware, re.ASCII)),
            f"The firmware {self.firmware!r} is not a version. Write it as in v0.34.",
        )
        require_between("A buffer's transfer time in ms", 1e3 * self.transfer_seconds, 0, 1000)

    @property
    def flags_underflows(self) -> bool:
        return firmware_version(self.firmware) >= UNDERFLOW_FIRMWARE
