"""The receiver's knowledge of one node: whether it is found and locked."""

from dataclasses import dataclass

from calibration.gains import MIN_GAIN_DB
from hosts.receiver.roster import Member

#: Frames that the tracker must have measured before a node carries data.
LOCK_FRAMES = 16
_MOST_MISSES = 4


@dataclass
class Link:
    """One node, as the receiver sees it.

    Attributes:
        found: whether the place of the node's stream is known, so that it can be given orders.
        dropped: whether the run is going on without it.
        frames: in which it has been heard since it was found.
        all_frames: the same, since the run began.
        last_heard: the latest such frame.
    """

    member: Member | None = None
    gain_db: float = MIN_GAIN_DB
    found: bool = False
    dropped: bool = False
    frames: int = 0
    all_frames: int = 0
    last_heard: int = 0
    misses: float = 0.0
    mismatches: int = 0
    slips: int = 0

    @property
    def locked(self) -> bool:
        return self.found and self.frames >= LOCK_FRAMES

    @property
    def state(self) -> str:
        if self.dropped or not self.member:
            return "dropped" if self.dropped else "gone"
        return "locked" if self.locked else "locking" if self.found else "searching"

    def heard(self, frame: int) -> None:
        self.frames, self.last_heard, self.misses = self.frames + 1, frame, 0.0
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
