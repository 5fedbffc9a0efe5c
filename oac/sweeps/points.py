"""Turns the swept keys into one checked experiment for each point."""

import itertools
import logging
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from operator import attrgetter
from pathlib import Path
from typing import Any

from hosts.experiment import LOOPBACK, Experiment
from hosts.experiment.file import anchored, override, parse_value, to_table
from hosts.experiment.keys import with_units_applied
from hosts.experiment.unread import SYMBOL_LEVEL_KEYS
from oac.sweeps.ranges import described, range_values
from oac_blocks.errors import InputError, require

MAX_POINTS = 10_000
EXAMPLE = "--over channel.snr_db=10,20,30"

_NOISE_KEYS = ("channel.snr_db", "channel.noise", "channel.noise_format")
_SYMBOL_LEVEL_CHANNEL_KEYS = (
    *_NOISE_KEYS,
    *SYMBOL_LEVEL_KEYS,
    "channel.fading",
    "channel.rician_k_db",
)
#: Keys that are read only when another key has one of some values.
_NEEDS = {
    "power.threshold_db": ("power.policy", "truncate"),
    "channel.rician_k_db": ("channel.fading", "rician"),
    "channel.doppler_hz": ("channel.fading", "rayleigh", "rician"),
}


@dataclass(frozen=True)
class Point:
    """One experiment of a sweep.

    `swept` holds this point's value of each swept key.
    """

    swept: dict[str, Any]
    experiment: Experiment

    def __str__(self) -> str:
        return ", ".join(f"{key}={value}" for key, value in self.swept.items())

    @contextmanager
    def named_in_errors(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            raise InputError(f"At {self}: {error}") from error


def parse_over(assignments: Iterable[str]) -> dict[str, list[Any]]:
    """`KEY=V1,V2` or `KEY=START:STEP:STOP` strings to a mapping.

    A comma inside brackets or quotes separates nothing.
    """
    over: dict[str, list[Any]] = {}
    for assignment in assignments:
        key, equals, text = assignment.partition("=")
        key = key.strip().lower()
        require(bool(key and equals), f"--over {assignment} is not KEY=V1,V2. Write {EXAMPLE}.")
        require(key not in over, f"--over names {key} twice. Give all its values in one list.")
        words = _split(text)
        require(all(words), f"--over {assignment} has an empty value. Write {EXAMPLE}.")
        over[key] = [value for word in words for value in _values_of(key, word)]
    return over


def _values_of(key: str, word: str) -> list[Any]:
    """One value, with any unit applied so that it can be plotted; or those of a range."""
    if (values := range_values(key, word, MAX_POINTS)) is None:
        return [with_units_applied(key, parse_value(word))]
    logging.getLogger("oac").warning("%s", described(key, word, values))
    return values


def expand(experiment: Experiment, over: Mapping[str, Iterable[Any]], air: bool) -> list[Point]:
    """The product of the swept values, with the last key changing fastest."""
    require(bool(over), f"Nothing to sweep. Name a key and its values, as in {EXAMPLE}.")
    lists = {str(key).lower(): _listed(key, values) for key, values in over.items()}
    require(len(lists) == len(over), f"A key is swept twice among {', '.join(over)}.")
    count = math.prod(map(len, lists.values()))
    require(
        count <= MAX_POINTS,
        f"The sweep has {count:,} points, and the limit is {MAX_POINTS:,}. Sweep fewer values.",
    )
    points = []
    for values in itertools.product(*lists.values()):
        swept = dict(zip(lists, values, strict=True))
        points.append(Point(swept, anchored(override(experiment, swept))))
    for key in lists:
        _require_effect(key, points[0].experiment, air)
        _require_read(key, points)
    return points


def air_only_keys(experiment: Experiment) -> list[str]:
    """The keys that `experiment` changes from their defaults, but only a whole run reads."""
    table, defaults = to_table(experiment), to_table(Experiment())
    return [
        f"{section}.{key}"
        for section in ("channel", "radio", "run")
        for key, value in table[section].items()
        if value != defaults[section].get(key) and _is_air_only(f"{section}.{key}", experiment)
    ]


def _is_air_only(key: str, experiment: Experiment) -> bool:
    if key == "run.resends" and experiment.scheme.name == "exact":
        return False
    return key.startswith(("radio.", "run.", "channel.")) and key not in _SYMBOL_LEVEL_CHANNEL_KEYS


def _require_effect(key: str, experiment: Experiment, air: bool) -> None:
    """A flat curve over a key that nothing reads would pass for a finding."""
    require(
        key not in ("input", "scheme", "radio", "channel", "run", "power"),
        f"{key} is a table. Sweep the keys inside it, as in {EXAMPLE}.",
    )
    require(
        air or not _is_air_only(key, experiment),
        f"{key} has no effect at symbol level, which has no frames, clocks or time. Add --air to "
        "sweep it through whole runs.",
    )
    require(
        not (air and key in SYMBOL_LEVEL_KEYS),
        f"{key} is for symbol-level trials: in a whole run such errors come from the alignment "
        "loop. Leave out --air.",
    )
    on_radios = air and experiment.radio.receiver != LOOPBACK
    designs = key in _NOISE_KEYS and experiment.run.design_noise == "channel"
    require(
        not (on_radios and key.startswith("channel.")) or designs,
        f"{key} sets the emulated air, and this experiment names radios. Sweep a radio key, "
        "such as radio.max_gain_db, or use loopback.",
    )


def _require_read(key: str, points: Sequence[Point]) -> None:
    if key in _NEEDS:
        other, *words = _NEEDS[key]
        require(
            any(attrgetter(other)(point.experiment) in words for point in points),
            f"{key} has no effect unless {other} is {' or '.join(words)}. "
            f"Add --set {other}={words[0]}.",
        )


def _listed(key: str, values: Iterable[Any]) -> list[Any]:
    if isinstance(values, str | bytes | Mapping) or not isinstance(values, Iterable):
        raise InputError(f"Give the values of {key} as a list, not as {values!r}.")
    listed = [_plain(value) for value in itertools.islice(values, MAX_POINTS + 1)]
    require(bool(listed), f"{key} has no values to sweep. Give at least one.")
    return listed


def _plain(value: Any) -> Any:
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, Path):
        return str(value)
    return value.tolist() if hasattr(value, "tolist") else value


def _split(text: str) -> list[str]:
    words, depth, quote = [""], 0, ""
    for letter in text:
        if quote:
            quote = "" if letter == quote else quote
        elif letter in "\"'" and (depth or not words[-1].strip()):
            quote = letter
        elif letter in "[{]}":
            depth += 1 if letter in "[{" else -1
        elif letter == "," and depth == 0:
            words.append("")
            continue
        words[-1] += letter
    require(depth == 0 and not quote, f"--over has a bracket or quote left open in {text}.")
    return [word.strip() for word in words]
