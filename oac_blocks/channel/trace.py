"""Measured motion as fading: a table of each path's gain and phase against time."""

import functools
import logging
import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from scipy.interpolate import CubicHermiteSpline, CubicSpline, PchipInterpolator

from oac_blocks.errors import InputError, require
from oac_blocks.iq.paths import user_path
from oac_blocks.tables import read_table

MAX_CELLS, MAX_BYTES = 2_000_000, 50_000_000
_SHORTEN = "Shorten it, or keep fewer rows a second."
_LARGEST_GAIN_DB = 300
_LAYOUT = (
    "A trace has a column of seconds, and a gain and a phase for each path, as in "
    "time_s, gain_db_0, phase_deg_0, gain_db_1, phase_deg_1."
)
#: A spline overshoots where a short interval meets a long one. Past this ratio, PCHIP is used.
_UNEVEN = 2.5
#: A cubic from rest to rest peaks at 1.5 times its mean speed.
_PEAK_SPEED = 1.5
_SECONDS = {"ms": 1e-3, "us": 1e-6, "ns": 1e-9, "min": 60.0}
#: The table reader's advice, from the first sentence that names a key of `[input]`.
_INPUT_ADVICE = re.compile(r"(?<=\.) (?:(?!\. ).)*input\.(?:columns|decimal|missing|sheet)\b.*")

log = logging.getLogger(__name__)


class Trace:
    """Paths that move in an endless loop, each with a mean power gain of 1.

    Amplitude and unwrapped phase are piecewise cubic, with continuous slopes. A bridge leads from
    the last row back to the first, at about the paths' usual speed. Node k takes path k modulo
    the number of paths, and those who share a path are spread evenly round its loop.

    Attributes:
        paths: how many the table has.
        period: seconds of one loop, the bridge included.
    """

    def __init__(self, seconds: np.ndarray, gains_db: np.ndarray, radians: np.ndarray) -> None:
        """`seconds` (rows,) rise, and the others are (rows, paths)."""
        self.paths = gains_db.shape[1]
        seconds, intervals = seconds - seconds[0], np.diff(seconds)
        amplitudes, radians = 10 ** ((gains_db - gains_db.max(axis=0)) / 20), np.unwrap(radians.T).T
        values = np.hstack([amplitudes, radians])
        is_even = intervals.max() < _UNEVEN * intervals.min()
        slopes = (CubicSpline if is_even else PchipInterpolator)(seconds, values)(seconds, 1)

        turns = np.rint((radians[-1] - radians[0]) / (2 * np.pi))
        home = np.r_[amplitudes[0], radians[0] + 2 * np.pi * turns]
        speeds = np.sqrt((np.diff(values.T) ** 2 / intervals).sum(axis=1) / seconds[-1])
        bridge = _PEAK_SPEED * np.max(np.abs(home - values[-1]) / np.maximum(speeds, 1e-12))
        self.period = float(seconds[-1] + np.clip(bridge, np.median(intervals), seconds[-1]))
        seconds = np.r_[seconds, self.period]
        self._curve = CubicHermiteSpline(
            seconds, np.vstack([values, home]), np.vstack([slopes, slopes[0]])
        )
        # Gauss-Legendre quadrature on four points is exact for the square of a cubic.
        points, weights = np.polynomial.legendre.leggauss(4)
        halves = np.diff(seconds) / 2
        energy = sum(
            weight * halves @ self._curve(seconds[:-1] + halves * (1 + point))[:, : self.paths] ** 2
            for point, weight in zip(points, weights, strict=True)
        )
        self._scales = np.sqrt(self.period / energy)

    def gains(self, seconds: np.ndarray, nodes: int) -> np.ndarray:
        """Complex (len(seconds), nodes), at so many seconds from the first row."""
        sharers = -(-nodes // self.paths)
        places = (np.asarray(seconds)[:, None] / self.period + np.arange(sharers) / sharers) % 1
        values = self._curve(places * self.period)
        amplitudes, radians = values[..., : self.paths], values[..., self.paths :]
        gains = self._scales * amplitudes * np.exp(1j * radians)
        return gains.reshape(len(places), sharers * self.paths)[:, :nodes]

    def draw(self, rng: np.random.Generator, trials: int, nodes: int) -> np.ndarray:
        """Complex (trials, nodes): the nodes' gains at a random moment for each trial."""
        return self.gains(rng.random(trials) * self.period, nodes)


def read_trace(name: str | Path) -> Trace:
    """The trace that `channel.fading` names. It is read again only if the file has changed."""
    path = user_path(name).absolute()
    try:
        status = path.stat()
    except (OSError, ValueError) as error:
        raise InputError(
            "channel.fading must be none, rayleigh, rician or the path of a trace. Cannot read "
            f"{name}: {getattr(error, 'strerror', None) or error}."
        ) from error
    require(
        status.st_size <= MAX_BYTES,
        f"channel.fading: {name} is over the limit of {MAX_BYTES // 10**6} MB. {_SHORTEN}",
    )
    try:
        return _read(path, (status.st_mtime_ns, status.st_size))
    except InputError as error:
        problem = _INPUT_ADVICE.sub(" Save it as a CSV of numbers with decimal points.", str(error))
        raise InputError(f"channel.fading: {problem}") from error


@functools.lru_cache(maxsize=4)
def _read(path: Path, version: tuple[int, int]) -> Trace:
    table = read_table(path)
    for warning in table.warnings:
        log.warning("channel.fading: %s", _INPUT_ADVICE.sub("", warning))
    time, gains, phases = _roles(path, table.names)
    require(table.rows >= 2, f"{path} needs at least two rows. {_LAYOUT}")
    require(
        table.rows * len(table.names) <= MAX_CELLS,
        f"{path} has over {MAX_CELLS:,} cells. {_SHORTEN}",
    )
    names, columns = table.names, table.read(0, table.rows)
    for column in (time, *gains, *phases):
        if len(gaps := np.flatnonzero(~np.isfinite(columns[column]))):
            raise InputError(
                f"{path}: value {gaps[0] + 1} of column {names[column]!r} is missing. Fill it in, "
                "or remove its row."
            )
    seconds = columns[time] * next((_SECONDS[u] for u in _SECONDS if _has(names[time], u)), 1.0)
    if len(falls := np.flatnonzero(np.diff(seconds) <= 0)):
        before, after = columns[time, falls[0] : falls[0] + 2]
        raise InputError(f"{path}: time must rise, but {after:g} follows {before:g}.")
    require(
        np.abs(columns[gains]).max() <= _LARGEST_GAIN_DB,
        f"{path} has a gain beyond ±{_LARGEST_GAIN_DB} dB. {_LAYOUT}",
    )
    units = [1 if _has(names[column], "rad", "radians") else np.pi / 180 for column in phases]
    return Trace(seconds, columns[gains].T, columns[phases].T * units)


def _roles(path: Path, names: Sequence[str]) -> tuple[int, list[int], list[int]]:
    """The column of time, and those of the gains and the phases. Units are never guessed."""
    columns = range(len(names))
    if not any(map(_words, names)):  # no header, so the usual order
        times, gains, phases = [0], list(columns[1::2]), list(columns[2::2])
    else:
        times = [c for c in columns if _has(names[c], "t", "time", "timestamp", "s", "seconds")]
        gains = [c for c in columns if _has(names[c], "db")]
        phases = [c for c in columns if _has(names[c], "deg", "degrees", "°", "rad", "radians")]
    require(
        len(times) == 1
        and len(gains) == len(phases) > 0
        and sorted(times + gains + phases) == list(columns),
        f"{path} has the columns {', '.join(names[:9])}{', ...' * (len(names) > 9)}. {_LAYOUT}",
    )
    return times[0], _by_number(gains, names), _by_number(phases, names)


def _by_number(columns: list[int], names: Sequence[str]) -> list[int]:
    """In the order of the numbers in their names, if any, so that gain 2 goes with phase 2."""
    return sorted(columns, key=lambda c: [int(n) for n in re.findall(r"\d{1,9}", names[c])])


def _words(name: str) -> list[str]:
    return re.findall("[a-z]+|°", name.lower().replace("µ", "u"))


def _has(name: str, *words: str) -> bool:
    return not set(words).isdisjoint(_words(name))
