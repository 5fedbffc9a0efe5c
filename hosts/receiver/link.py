"""The receiver's knowledge of one node: whether it is found and locked."""

from dataclasses import dataclass

from hosts.receiver.roster import Member

#: Frames that the tracker must have measured before a node carries data.
LOCK_FRAMES = 16
_MOST_MISSES = 4


@dataclass
class Link:
    """The state of the link to one node: its host, and whether it is found and locked.

    Attributes:
        found: whether the place of the node's stream is known, so that it can be given orders.
        dropped: whether the run is going on without it.
        frames: in which it has been heard since it was found.
        all_frames: the same, since the run began.
        is_faded: whether the power policy keeps it silent.
        sits_out: whether it sends no data in the present round, though it keeps its pilots.
        losses: how often its place was lost. An order given before a loss is void.
    """

    member: Member | None = None
    found: bool = False
    dropped: bool = False
    frames: int = 0
    all_frames: int = 0
    is_faded: bool = False
    misses: float = 0.0
    mismatches: int = 0
    losses: int = 0
    sits_out: bool = False

    @property
    def locked(self) -> bool:
        return self.found and self.frames >= LOCK_FRAMES

    @property
    def takes_part(self) -> bool:
        """Whether the sums that are being sent include this node."""
        return not (self.dropped or self.sits_out)

    @property
    def state(self) -> str:
        if self.dropped or not self.member:
            return "dropped" if self.dropped else "gone"
        if self.found and self.is_faded:
            return "faded"
        return "locked" if self.locked else "locking" if self.found else "searching"

    def attach(self, member: Member | None) -> None:
        """Its host has changed, or has gone. A new host's stream has yet to be found."""
        self.lose()
        self.member, self.dropped = member, self.dropped and member is None

    def drop(self) -> None:
        self.attach(None)
        self.dropped = True

    def find(self) -> None:
        self.found = True

    def lose(self) -> None:
        self.found, self.frames, self.misses, self.mismatches = False, 0, 0.0, 0
        self.losses += 1

    def faded(self, is_faded: bool) -> None:
        self.is_faded = is_faded

    def heard(self) -> None:
        self.frames, self.misses = self.frames + 1, 0.0
        self.all_frames += 1

    def closed(self, in_step: bool, had_data: bool) -> bool:
        """Say whether the closing code named the right batch. True once it must be found again.

        After a slip of whole frames the opening pilots are all in place, and only this shows it.
        """
        if not in_step or had_data:
            self.mismatches = 0 if in_step else self.mismatches + 1
        return self.mismatches >= _MOST_MISSES

    def missed(self, clearly: bool) -> bool:
        """Count a frame without the node's pilot. True once the node must be found again."""
        self.misses += 1 if clearly else 1 / 8
        return self.misses >= _MOST_MISSES


class Links(list[Link]):
    """Every node's link, by node number.

    Attributes:
        needs_all: if set, data waits for every node that takes part, whatever `run.min_nodes` is.
    """

    needs_all = False

    def senders_needed(self, min_nodes: int | None) -> int:
        """How many nodes must be out of their fades for a frame to carry data."""
        count = len(self.taking_part)
        return count if self.needs_all else min(min_nodes or count, count)

    @property
    def taking_part(self) -> list[int]:
        return [node for node, link in enumerate(self) if link.takes_part]
