"""What a program and its host process say to each other. None of it leaves their computer."""

from dataclasses import dataclass
from pathlib import Path

from hosts.control.keys import Keys
from hosts.experiment import Experiment
from hosts.results.summary import Summary
from hosts.transmitter.limits import Limits

#: A factor for each stretch of a node's values: the row at which the stretch stops, and the factor.
Scales = tuple[tuple[int, float], ...]


@dataclass(frozen=True)
class BeNode:
    """The first request to a node's host. `uri` is None for loopback."""

    node: int
    endpoint: str
    uri: str | None
    limits: Limits
    keys: Keys | None


@dataclass(frozen=True)
class Joined:
    """The node's radio is open, and the receiver is at this round."""

    nodes: int
    round: int


@dataclass(frozen=True)
class Send:
    """Send the spool's values in this round. The answer is `Accepted` or `Refused`."""

    round: int
    shape: tuple[int, ...]
    wants_result: bool
    timeout: float


@dataclass(frozen=True)
class Accepted:
    """The host has taken the values, and will offer them in this round."""

    round: int


@dataclass(frozen=True)
class Finished:
    """A node's round is over. Any result follows the values, in their spool."""

    round: int
    failure: str | None
    senders: tuple[int, ...] = ()


@dataclass(frozen=True)
class BeReceiver:
    """The first request to a receiver's host."""

    experiment: Experiment
    out: Path
    overwrite: bool
    endpoint: str
    keys: Keys | None


@dataclass(frozen=True)
class Listening:
    """The receiver's host has bound this endpoint."""

    endpoint: str


@dataclass(frozen=True)
class Receive:
    """Conduct a round, and write its result to the spool. The answer is `Received` or `Refused`.

    With `scales`, the round is for those nodes alone, and each multiplies its values as they say.
    """

    share: bool
    timeout: float | None
    scales: dict[int, Scales] | None = None


@dataclass(frozen=True)
class Aggregate:
    """Send the spool's values, (nodes, rows), and write the result after them."""

    rows: int


@dataclass(frozen=True)
class Received:
    """The answer to a request whose result is in its spool.

    `round` is the next round's number.
    """

    round: int
    shape: tuple[int, ...]
    senders: tuple[int, ...]


@dataclass(frozen=True)
class Refused:
    """The request failed, and the host goes on. `round` is the next round's number."""

    error: Exception
    round: int = 0


@dataclass(frozen=True)
class Summarise:
    """A request for the run's `Summary` so far."""


@dataclass(frozen=True)
class Close:
    """A request to silence the radio and end. The answer is `Ended`."""

    is_interrupted: bool = False


@dataclass(frozen=True)
class Logged:
    """A log record of the host's, for the program's own `logging`."""

    level: int
    text: str


@dataclass(frozen=True)
class Ended:
    """The host's last word. Its radio is silent."""

    error: BaseException | None
    summary: Summary | None = None
