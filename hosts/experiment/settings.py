"""An experiment's keys, their defaults and their limits."""

from dataclasses import dataclass, field
from typing import Literal

from calibration.gains import MIN_GAIN_DB
from calibration.power_policy import PowerPolicy
from oac_blocks.channel.settings import ChannelSettings
from oac_blocks.errors import require, require_between
from oac_blocks.functions import FunctionSettings
from oac_blocks.schemes.settings import SchemeSettings
from oac_blocks.tables.settings import TableSettings

LOOPBACK = "loopback"
DEFAULT_NODES = 3
DEFAULT_VALUES = 20_000


@dataclass(frozen=True)
class InputSettings(TableSettings, FunctionSettings):
    """Where the values come from, and the function of them to compute."""

    file: str | None = None

    def __post_init__(self) -> None:
        FunctionSettings.__post_init__(self)
        TableSettings.__post_init__(self)


@dataclass(frozen=True)
class RadioSettings:
    """The `[radio]` table of an experiment: which radios, and how they are tuned."""

    frequency: float = 915e6
    sample_rate: float = 1e6
    receiver: str = LOOPBACK
    transmitters: tuple[str, ...] = ()
    max_gain_db: float = -20.0
    max_inversion_db: float = 20.0
    buffer_samples: int = 4096

    def __post_init__(self) -> None:
        require_between("radio.frequency", self.frequency, 70e6, 6e9)
        require_between("radio.sample_rate", self.sample_rate, 521e3, 6e6)
        require_between("radio.max_gain_db", self.max_gain_db, MIN_GAIN_DB, 0)
        require_between("radio.max_inversion_db", self.max_inversion_db, 0, 60)
        require_between("radio.buffer_samples", self.buffer_samples, 512, 2**18)
        uris = [uri.strip().lower() for uri in (self.receiver, *self.transmitters)]
        require(all(uris), "A radio's URI is empty. Name each one, as in ip:192.168.2.1.")
        require(
            LOOPBACK not in uris or not self.transmitters,
            "Loopback cannot be mixed with radios. Give a URI for radio.receiver and for each "
            "of radio.transmitters, or for none.",
        )
        for uri in uris:
            require(uris.count(uri) == 1, f"The radio {uri} is named twice. Each needs its own.")


@dataclass(frozen=True)
class RunSettings:
    """How the hosts conduct a run. Timeouts are in seconds of the wall clock."""

    align: bool = True
    check_alignment: bool = True
    design_noise: Literal["auto", "channel", "measured"] = "auto"
    resends: int = 16
    min_nodes: int | None = None
    join_timeout: float = 120.0
    rejoin_timeout: float = 15.0
    processes: int | None = None
    record: bool = True
    max_record_mb: float | None = None
    report: bool = True

    def __post_init__(self) -> None:
        for key, low, high in (
            ("resends", 0, 1000),
            ("min_nodes", 1, 1e6),
            ("join_timeout", 0.1, 1e6),
            ("rejoin_timeout", 0, 1e6),
            ("processes", 1, 128),
            ("max_record_mb", 0.1, 1e9),
        ):
            if (value := getattr(self, key)) is not None:
                require_between(f"run.{key}", value, low, high)


@dataclass(frozen=True)
class Experiment:
    """An experiment. `nodes` and `values` are None until the input table has been seen."""

    nodes: int | None = None
    values: int | None = None
    seed: int = 1
    input: InputSettings = field(default_factory=InputSettings)
    scheme: SchemeSettings = field(default_factory=SchemeSettings)
    radio: RadioSettings = field(default_factory=RadioSettings)
    channel: ChannelSettings = field(default_factory=ChannelSettings)
    run: RunSettings = field(default_factory=RunSettings)
    power: PowerPolicy = field(default_factory=PowerPolicy)

    def __post_init__(self) -> None:
        if self.nodes is not None:
            require_between("nodes", self.nodes, 1, 100_000)
        if self.values is not None:
            require_between("values", self.values, 1, 1e11)
        require_between("seed", self.seed, 0, 2**62)

    @property
    def node_count(self) -> int:
        """`nodes`, else the number of input columns or of transmitters, else 3."""
        named = self.input.columns or self.radio.transmitters
        return self.nodes or len(named) or DEFAULT_NODES

    @property
    def measures_noise(self) -> bool:
        """Whether a run designs its scheme for the noise that it hears, and not for `[channel]`."""
        choice = self.run.design_noise
        return choice == "measured" or (choice == "auto" and self.radio.receiver != LOOPBACK)

    @property
    def value_count(self) -> int:
        return self.values or DEFAULT_VALUES
