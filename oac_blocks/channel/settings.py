"""The `[channel]` table of an experiment: what the emulated air is like."""

from dataclasses import dataclass
from typing import Literal

from oac_blocks.errors import require, require_between


@dataclass(frozen=True)
class Fault:
    """Something that goes wrong `at` seconds of air after the first data frame.

    An overflow is the receiver's, so it needs no node. `duration` is the length of the gap or of
    the silence in seconds.
    """

    kind: Literal["underflow", "overflow", "phase-jump", "mute"]
    at: float = 0.0
    node: int = 0
    duration: float | None = None

    def __post_init__(self) -> None:
        require_between("channel.faults.at", self.at, 0, 1e6)
        if self.duration is not None:
            longest = 1e6 if self.kind == "mute" else 1
            require_between("channel.faults.duration", self.duration, 1e-6, longest)


@dataclass(frozen=True)
class ChannelSettings:
    """Times are in seconds. `noise` is "gaussian", "cauchy" or the path of a recording."""

    snr_db: float = 30.0
    noise: str = "gaussian"
    noise_format: str | None = None
    clocks: Literal["ideal", "shared", "free"] = "shared"
    stability: float = 1e-10
    feedback_delay: float = 0.04
    faults: tuple[Fault, ...] = ()
    start_spread: float = 0.1
    gain_spread_db: float = 6.0
    echo_db: float = -15.0
    echo_delay: float = 2e-6
    wander_deg: float = 1.0
    converter_bits: int = 12
    dc_db: float = -40.0
    image_db: float = -45.0
    crystal_ppm: float = 25.0

    def __post_init__(self) -> None:
        require(bool(self.noise), "channel.noise is empty; give gaussian, cauchy or a recording.")
        for key, low, high in (
            ("snr_db", -60, 150),
            ("stability", 0, 1e-7),
            ("feedback_delay", 0, 1),
            ("start_spread", 0, 0.1),
            ("gain_spread_db", 0, 30),
            ("echo_db", -300, -7),
            ("echo_delay", 0, 8e-6),
            ("wander_deg", 0, 360),
            ("converter_bits", 4, 24),
            ("dc_db", -300, 0),
            ("image_db", -300, 0),
            ("crystal_ppm", 0, 50),
        ):
            require_between(f"channel.{key}", getattr(self, key), low, high)

    @property
    def is_recording(self) -> bool:
        return self.noise not in ("gaussian", "cauchy")
