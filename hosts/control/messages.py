"""What the hosts say to each other: `OAC`, a version byte, then one typed MessagePack value."""

import math
from typing import Annotated, Literal

import msgspec

from hosts.experiment import RadioSettings
from oac_blocks.exact.density import Density
from oac_blocks.frame.modem import DRIVE
from oac_blocks.frame.plan import SOUNDING
from oac_blocks.frame.precoder import Correction
from oac_blocks.frame.steering import KNOTS
from oac_blocks.functions import FunctionSettings
from oac_blocks.noise import Noise
from oac_blocks.schemes.settings import SchemeSettings

VERSION = 2
MAX_BYTES = 2**22
#: The most samples that one loopback message holds.
MAX_PULL = 2**18
#: The most values in one round.
MAX_ROUND_VALUES = 10**11

_MARK = b"OAC"
Count = Annotated[int, msgspec.Meta(ge=0, le=2**62)]
Amplitude = Annotated[float, msgspec.Meta(ge=0, le=1e6)]
Decibels = Annotated[float, msgspec.Meta(ge=-200, le=200)]
Hertz = Annotated[float, msgspec.Meta(ge=-1e7, le=1e7)]
Text = Annotated[str, msgspec.Meta(max_length=2000)]


class Message(msgspec.Struct, tag=True, frozen=True):
    """The base of every control message. Its class name is its type on the wire."""


class Hello(Message, frozen=True):
    """A node asks to join. If it holds its own values, it gives their number and their label.

    `host` is a random name that its host keeps when it rejoins. `feed` is set if its values arrive
    during the run, in rounds.
    """

    node: Count
    loopback: bool
    rows: Count | None = None
    label: Text = ""
    host: Text = ""
    feed: Literal["", "program", "stream"] = ""


class Ready(Message, frozen=True):
    """The node is configured, and its radio is open."""

    serial: Text = ""


class Failed(Message, frozen=True):
    """The node is leaving. `bad_input` if the cause is a setting or a file."""

    reason: Text
    bad_input: bool = False


class Placed(Message, frozen=True):
    """Where a beacon went, in the node's own count."""

    token: Count
    position: Count


class Late(Message, frozen=True):
    """An order came this many `samples` after its frame was queued, so nothing was sent."""

    frame: Count
    samples: Count = 1


class Steered(Message, frozen=True):
    """The fast corrections that a node has just applied, by the `Steer` that was `measured` then.

    Each run holds a frame, a first block, and a complex64 factor for each block from there.
    """

    measured: Count
    runs: tuple[tuple[Count, Count, bytes], ...]


class Sent(Message, frozen=True):
    """From a node with its own values: which of a frame's rows it sat out, as packed bits."""

    frame: Count
    absent: bytes
    clipped: Count


class Tuned(Message, frozen=True):
    """The answer to a `Retune`: how far from `radio.frequency` the node's LO now is."""

    offset_hz: Hertz


class Slipped(Message, frozen=True):
    """The node's radio reported an underflow."""


class Samples(Message, frozen=True):
    """Loopback: the answer to a `Pull`, as complex64."""

    data: bytes
    gain_db: Decibels
    offset_hz: Hertz = 0.0


class Offer(Message, frozen=True):
    """A program's answer to a `Call`: the shape of its values, or None if it will send none."""

    round: Count
    shape: Annotated[tuple[Count, ...], msgspec.Meta(max_length=64)] | None
    wants_result: bool = False

    def __post_init__(self) -> None:
        if math.prod(self.shape or ()) > MAX_ROUND_VALUES:
            raise ValueError("The round is too long.")


class Holding(Message, frozen=True):
    """A stream's answer to a `Call`, sent again as it changes: how many values it has had."""

    rows: Count
    has_ended: bool = False
    has_failed: bool = False


class Fetch(Message, frozen=True):
    """The node has the round's result up to `start`, and asks for the next `Share`."""

    round: Count
    start: Count


class Leaving(Message, frozen=True):
    """The node's program has ended in good order."""


class Configure(Message, frozen=True):
    """The part of the experiment that a node needs. It names no file and no radio."""

    nodes: Annotated[int, msgspec.Meta(ge=1, le=1024)]
    seed: Count
    function: FunctionSettings
    scheme: SchemeSettings
    noise: Noise
    radio: RadioSettings
    round: Count = 0


class Redesign(Message, frozen=True):
    """The scheme, designed again for the noise that was measured."""

    scheme: SchemeSettings
    noise: Noise


class Gain(Message, frozen=True):
    """Set the hardware gain. The first one starts the node's stream."""

    gain_db: Decibels


class Retune(Message, frozen=True):
    """Tune the LO this far from `radio.frequency`, or as near to that as the node may."""

    offset_hz: Hertz


class BeaconRequest(Message, frozen=True):
    """Send the beacon for `token`, `delay` samples after the next free one."""

    token: Count
    delay: Annotated[int, msgspec.Meta(ge=0, le=10**8)]


class Payload(msgspec.Struct, frozen=True):
    """The rows that a frame carries.

    `levels` are of the scheme's `level_type`, little-endian; a node with its own values gets none.
    The `exact` scheme alone has a `density`.
    """

    first_row: Count = 0
    rows: Count = 0
    levels: bytes = b""
    density: Density | None = None


class Order(Message, frozen=True):
    """An order to send one frame, to arrive at `target_amplitude` if `most_drive` allows.

    Unless it `sends`, the node sits the frame out: it sends its opening pilot and its tone alone.
    """

    frame: Count
    correction: Correction
    batch: Annotated[int, msgspec.Meta(ge=SOUNDING, le=2**48)]
    payload: Payload = Payload()
    target_amplitude: Amplitude = DRIVE
    most_drive: Amplitude = DRIVE
    sends: bool = True


class Steer(Message, frozen=True):
    """The newest `Forecast` of the node's channel, from the samples before the count `measured`.

    `knots` holds its phases and then its log gains, as float64.
    """

    measured: Count
    start: Annotated[float, msgspec.Meta(ge=0, le=2.0**62)]
    spacing: Annotated[int, msgspec.Meta(ge=1, le=10**8)]
    knots: Annotated[bytes, msgspec.Meta(min_length=16 * KNOTS, max_length=16 * KNOTS)]


class Call(Message, frozen=True):
    """The receiver waits for a round's values, or, unless `is_open`, has stopped waiting for now.

    A stream's values for the round start at its `position`. It needs `rows`, if that is known.
    """

    round: Count
    position: Count
    rows: Count = 0
    is_open: bool = True


class Begin(Message, frozen=True):
    """The node sends in this round, whose values are the run's `rows` rows from `first_row`.

    Each of `scales` is a stretch of the values: where it stops, and what to multiply it by.
    """

    round: Count
    first_row: Count
    rows: Count
    position: Count
    scales: tuple[tuple[Count, Annotated[float, msgspec.Meta(ge=0, le=1e300)]], ...] = ()

    def covers(self, first_row: int, rows: int) -> bool:
        return self.first_row <= first_row <= self.first_row + self.rows - rows


class Outcome(Message, frozen=True):
    """The round is over. If its result `is_shared`, its senders may `Fetch` that."""

    round: Count
    failure: Text | None
    senders: tuple[Count, ...]
    is_shared: bool


class Share(Message, frozen=True):
    """A piece of a round's result, from value `start` on, as float64."""

    round: Count
    start: Count
    data: bytes


class Pull(Message, frozen=True):
    """Loopback: the air wants this many more samples."""

    count: Annotated[int, msgspec.Meta(ge=1, le=MAX_PULL)]
    underflows: Count


class Ping(Message, frozen=True):
    """Sent to learn whether the node is still connected."""


class Stop(Message, frozen=True):
    """Fall silent and exit. `failure` says why, unless the run is simply over."""

    failure: Text | None = None
    bad_input: bool = False


RoundAnswer = Offer | Holding | Fetch | Leaving
RoundMessage = Call | Begin | Outcome | Share
FromNode = (
    Hello
    | Ready
    | Failed
    | Placed
    | Late
    | Steered
    | Sent
    | Tuned
    | Slipped
    | Samples
    | RoundAnswer
)
FromReceiver = (
    Configure
    | Redesign
    | Gain
    | Retune
    | BeaconRequest
    | Order
    | Steer
    | Pull
    | Ping
    | Stop
    | RoundMessage
)

_DECODERS: dict[bool, msgspec.msgpack.Decoder] = {
    True: msgspec.msgpack.Decoder(FromNode),
    False: msgspec.msgpack.Decoder(FromReceiver),
}


class Unreadable(ValueError):
    """The error for bytes that are not a message of ours."""


class OtherVersion(Unreadable):
    """The error for a message from another version of the protocol."""

    def __init__(self, version: int) -> None:
        super().__init__(
            f"The other host speaks protocol version {version}, and this one version {VERSION}. "
            "Install the same release of oac on both."
        )


def encode(message: Message) -> bytes:
    return _MARK + bytes([VERSION]) + msgspec.msgpack.encode(message)


def decode(data: bytes, from_node: bool) -> Message:
    if len(data) <= len(_MARK) or not data.startswith(_MARK):
        raise Unreadable("It is not an oac message.")
    if data[len(_MARK)] != VERSION:
        raise OtherVersion(data[len(_MARK)])
    try:
        return _DECODERS[from_node].decode(memoryview(data)[len(_MARK) + 1 :])
    except (msgspec.DecodeError, ValueError, OverflowError, RecursionError) as error:
        raise Unreadable(str(error)) from error


def printable(text: str) -> str:
    """A peer's words, with nothing left in them that could steer a terminal."""
    return "".join(letter if letter.isprintable() else " " for letter in text)
