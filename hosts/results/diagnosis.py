"""Counts the causes of a run's refused frames, and puts them into words."""

import math
from collections import Counter, defaultdict
from collections.abc import Collection

import numpy as np

from hosts.results.causes import FADE_DB, Cause, CauseFinder, Finding, Observation
from hosts.results.ledger import Mean

SLOW_HOSTS_CURE = (
    "If the hosts cannot keep up, close other programs, raise radio.buffer_samples, or lower "
    "radio.sample_rate."
)

#: A cause is named if it spoiled this share of the frames that were spoiled.
_NAMED_SHARE = 0.2
_MOST_NAMED_NODES = 8

#: For each cause: what the measurements show, and what to try.
_WORDS: dict[Cause, tuple[str, str]] = {
    "slow host": (
        "a host was slow: a radio slipped, or an order or a correction came late",
        SLOW_HOSTS_CURE,
    ),
    "impulses": (
        "impulses struck, on average {size:.0f} dB over the usual noise",
        "Raise run.resends or the transmit power, or try another radio.frequency.",
    ),
    "tone": (
        "a carrier leak or an interferer hid the pilots: {tone}",
        "`oac calibrate` tells which it is. Try another radio.frequency.",
    ),
    "noise": (
        "noise hid the pilots, at an SNR of {size:.1f} dB",
        "Raise the transmit power, or try another radio.frequency.",
    ),
    "fade": (
        "{nodes} faded, by {size:.0f} dB on average",
        'With power.policy = "truncate" and run.min_nodes, a run goes on without a faded node.',
    ),
    "moving paths": (
        "the paths moved faster than the loop could follow: amplitudes changed, which no "
        "oscillator does",
        "Put fewer levels on an axis, or shorten the feedback delay.",
    ),
    "oscillators": (
        "the phases wandered{age} while the amplitudes held, as with unstable oscillators",
        "Share a reference, or ask `oac calibrate` what these oscillators support.",
    ),
    "phase jump": ("a steady phase jumped, as when a cable is knocked", ""),
    "echoes": (
        "the nodes' responses were not flat, as with echoes or timing errors past the prefix",
        "Lower radio.sample_rate, which lengthens the prefix.",
    ),
    "dropout": (
        "{nodes} went missing, and the measurements do not show why",
        "Check the antennas and cables.",
    ),
    "unknown": ("the measurements show no cause, so it is unknown", ""),
}


class Diagnosis:
    """Why a run's data frames were spoiled: refused, or delivered although misaligned.

    Attributes:
        counts: the spoiled frames, by cause.
    """

    def __init__(self, nodes: int, sample_rate: float) -> None:
        self._finder = CauseFinder(nodes, sample_rate)
        self.counts: Counter[Cause] = Counter()
        self._nodes: defaultdict[Cause, set[int]] = defaultdict(set)
        self._sizes: defaultdict[Cause, Mean] = defaultdict(Mean)
        self._latest: dict[Cause, Finding] = {}
        self._highest_db, self._lowest_db = -math.inf, math.inf

    def add(self, seen: Observation, seconds: float, slips: int | None) -> None:
        self._finder.observe(seen, seconds, slips)
        if not seen.expected.count:
            return
        if seen.tracking:
            target_db = 20 * math.log10(seen.expected.target_amplitude)
            target_db -= seen.tracking.receive_gain_db
            self._highest_db = max(self._highest_db, target_db)
            self._lowest_db = min(self._lowest_db, target_db)
        if seen.reception.outcome != "delivered" or not seen.reception.is_aligned:
            finding = self._finder.find()
            self.counts[finding.cause] += 1
            self._nodes[finding.cause].update(finding.nodes)
            self._latest[finding.cause] = finding
            if finding.size is not None:
                self._sizes[finding.cause].add(np.array([finding.size]))

    def of_spoiled_frames(self) -> str:
        """The main causes, each with its count of frames and its cure."""
        (first, _), *others = self.counts.most_common()
        least = _NAMED_SHARE * self.counts.total()
        return " ".join(map(self._sentence, [first, *(c for c, n in others if n >= least)]))

    def of_wrong_values(self) -> str:
        """That a fade took the SNR down, if one did. It spoils values without spoiling frames."""
        fall_db = self._highest_db - self._lowest_db
        if fall_db <= FADE_DB:
            return ""
        return f"The target amplitude moved by {fall_db:.0f} dB with the paths, and so did the SNR."

    def _sentence(self, cause: Cause) -> str:
        (shown, cure), size = _WORDS[cause], self._sizes[cause].value
        shown = shown.format(
            size=size,
            age=f" in the {1e3 * size:.0f} ms that a correction takes," if size else "",
            nodes=node_words(self._nodes[cause]),
            tone=self._latest[cause].tone,
        )
        return f"In {self.counts[cause]:,}, {shown}. {cure}".strip()


def node_words(nodes: Collection[int]) -> str:
    """As in "node 2" or "nodes 0, 1 and 4". A long list is cut short."""
    names = [str(node) for node in sorted(nodes)]
    if len(names) > _MOST_NAMED_NODES:
        names[_MOST_NAMED_NODES - 1 :] = [f"{len(names) - _MOST_NAMED_NODES + 1} others"]
    if len(names) < 2:
        return f"node {''.join(names)}"
    return f"nodes {', '.join(names[:-1])} and {names[-1]}"
