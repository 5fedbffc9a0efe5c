"""The `[channel]` table of an experiment: what the emulated air is like."""

from dataclasses import dataclass
from typing import Literal

from oac_blocks.errors import require, require_between

#: The words that `channel.fading` takes. Anything else is the path of a trace.
FADING_MODELS = ("none", "rayleigh", "rician")

_DEFAULT_SECONDS = {
    "underflow": 0.0037,
    "overflow": 0.0053,
    "phase-jump": 0.0,
    "mute": 0.25,
    "shadow": 1.0,
}


@dataclass(frozen=True)
class Fault:
    """Something that goes wrong `at` seconds of air after the first data begin.

    Attributes:
        node: whom it strikes. An overflow is the receiver's, so it needs none.
        duration: seconds of the gap, of the silence, or of a shadow's full depth.
        depth_db: how far a shadow lowers the node's path gain.
        ramp: seconds in which a shadow sinks, and in which it lifts.
    """

    kind: Literal["underflow", "overflow", "phase-jump", "mute", "shadow"]
    at: float = 0.0
    node: int = 0
    duration: float | None = None
    depth_db: float = 10.0
    ramp: float = 0.5

    def __post_init__(self) -> None:
        require(
            self.kind in _DEFAULT_SECONDS,
            f"channel.faults.kind is {self.kind!r}. Choose from: {', '.join(_DEFAULT_SECONDS)}.",
        )
        require_between("channel.faults.at", self.at, 0, 1e6)
        require_between("channel.faults.depth_db", self.depth_db, 0, 200)
        require_between("channel.faults.ramp", self.ramp, 0.001, 1e6)
        require(
            self.kind == "shadow" or (self.depth_db, self.ramp) == (Fault.depth_db, Fault.ramp),
            f"channel.faults: depth_db and ramp belong to a shadow, not to the {self.kind}.",
        )
        if self.duration is not None:
            shortest = 0 if self.kind == "shadow" else 1e-6
            longest = 1e6 if self.kind in ("mute", "shadow") else 1
            require_between("channel.faults.duration", self.duration, shortest, longest)

    @property
    def seconds(self) -> float:
        """`duration`, or the default for this kind."""
        return _DEFAULT_SECONDS[self.kind] if self.duration is None else self.duration


@dataclass(frozen=True)
class ChannelSettings:
    """The emulated channel. Times are in seconds; docs/experiment-keys.md explains each field.

    `noise` is "gaussian", "cauchy" or the path of a recording, and `fading` is one of
    `FADING_MODELS` or the path of a trace. `phase_error_deg`, `gain_error_db` and `csi_error_db`
    are for symbol-level sweeps alone: on the air, such errors come from the alignment loop.
    """

    snr_db: float = 30.0
    noise: str = "gaussian"
    noise_format: str | None = None
    clocks: Literal["ideal", "shared", "free", "pluto"] = "shared"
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
    fading: str = "none"
    rician_k_db: float = 10.0
    doppler_hz: float = 1.0
    phase_error_deg: float = 0.0
    gain_error_db: float = 0.0
    csi_error_db: float | None = None

    def __post_init__(self) -> None:
        require(bool(self.noise), "channel.noise is empty; give gaussian, cauchy or a recording.")
        require(
            bool(self.fading.strip()),
            "channel.fading is empty; give none, rayleigh, rician or the path of a trace.",
        )
        if self.fading.strip().lower() in FADING_MODELS:
            object.__setattr__(self, "fading", self.fading.strip().lower())
        if self.csi_error_db is not None:
            require_between("channel.csi_error_db", self.csi_error_db, -300, 20)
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
            ("rician_k_db", -60, 100),
            ("doppler_hz", 0, 200),
            ("phase_error_deg", 0, 1000),
            ("gain_error_db", 0, 20),
        ):
            require_between(f"channel.{key}", getattr(self, key), low, high)

    @property
    def is_recording(self) -> bool:
        """Whether `noise` names a file."""
        return self.noise not in ("gaussian", "cauchy")

    @property
    def is_trace(self) -> bool:
        """Whether `fading` names a file."""
        return self.fading not in FADING_MODELS

    @property
    def has_free_clocks(self) -> bool:
        """Whether each radio runs on a crystal of its own."""
        return self.clocks in ("free", "pluto")
