"""Writes frames.csv, and keeps the running figures of alignment that the summary gives."""

import math
from collections import Counter, deque
from pathlib import Path

import numpy as np

from hosts.experiment.setup import Setup
from hosts.results.csv_text import csv_rows
from hosts.results.files import GrowingFile
from hosts.results.ledger import Mean
from hosts.results.tracking import Tracking
from oac_blocks.compiled import kernel
from oac_blocks.frame.equaliser import Expectation, Reception
from oac_blocks.frame.measurement import UNCLEAR_VARIANCE, Measurement
from oac_blocks.frame.modem import BLOCK_SYMBOLS
from oac_blocks.kernel_maths import angle, power

_COLUMNS = (
    b"frame,time_s,batch,outcome,node,heard,phase_deg,gain_db,timing_samples,residual_hz,snr_db,"
    b"frequency_hz,correction_age_s,path_gain_db,transmit_gain_db,drive_dbfs,receive_gain_db,"
    b"target_dbfs,sends\n"
)
#: Few enough frames that the errors of acquisition, before them, are left out.
_LAST_FRAMES = 12


class FrameLog:
    """The writer of frames.csv, which also keeps running figures of alignment.

    `latest` holds each node's smoothed SNR in dB and phase error in degrees rms.
    """

    def __init__(self, path: Path, nodes: int) -> None:
        self._file = GrowingFile(path, _COLUMNS)
        self._squared_phase, self._squared_target, self._last_target = Mean(), Mean(), 1.0
        self._first_seconds = self._last_seconds = np.nan
        self._recent = np.full((2, nodes), np.nan)
        self._last_frames: deque[np.ndarray] = deque(maxlen=_LAST_FRAMES)
        self.outcomes: Counter[str] = Counter()
        #: Data frames that held every node, by whether they were aligned.
        self.alignments: Counter[bool | None] = Counter()

    @property
    def phase_error_deg(self) -> float | None:
        """Over every data frame in which all the nodes were heard clearly, delivered or not."""
        mean = self._squared_phase.value
        return None if mean is None else float(np.sqrt(mean))

    @property
    def target_amplitude(self) -> float:
        """Its rms over the data frames; before there is one, the latest."""
        return float(np.sqrt(self._squared_target.value or self._last_target**2))

    @property
    def air_seconds(self) -> float:
        return float(np.nan_to_num(self._last_seconds - self._first_seconds))

    @property
    def latest(self) -> tuple[np.ndarray, np.ndarray]:
        return self._recent[0], np.sqrt(self._recent[1])

    @property
    def last_frames(self) -> np.ndarray:
        """(frames, 2, nodes): SNR in dB, and squared phase error in degrees; NaN if not heard."""
        return np.array(self._last_frames).reshape(-1, *self._recent.shape)

    def add(
        self,
        setup: Setup,
        frame: int,
        seconds: float,
        expected: Expectation,
        reception: Reception,
        tracking: Tracking | None = None,
    ) -> None:
        found, active = reception.measurement, expected.active
        numbers, now, squared = figures(found, active, setup.experiment.radio.sample_rate)
        self._last_target = expected.target_amplitude
        if expected.count:
            self._squared_target.add_total(self._last_target**2, 1)
            self.outcomes[reception.outcome] += 1
            self.alignments[reception.is_aligned] += 1
            if math.isnan(self._first_seconds):
                self._first_seconds = seconds
            self._last_seconds = seconds + setup.frame_seconds
            self._squared_phase.add_total(*squared)
        self._last_frames.append(now)
        self._recent = np.where(np.isnan(self._recent), now, 0.8 * self._recent + 0.2 * now)

        for row, column in enumerate(vars(tracking).values() if tracking else (), 5):
            numbers[row] = column
        numbers[-1] = 20 * math.log10(expected.target_amplitude)
        batch = expected.batch if expected.count else None
        shared = frame, round(seconds, 6), batch, reception.outcome
        cells = zip(
            found.heard[0].tolist(), numbers.round(4).T.tolist(), active.tolist(), strict=True
        )
        rows = [
            [*shared, node, int(heard), *own, int(sends)]
            for node, (heard, own, sends) in enumerate(cells)
        ]
        self._file.append(csv_rows(rows))

    def close(self) -> None:
        self._file.close()


def figures(
    found: Measurement, active: np.ndarray, sample_rate: float
) -> tuple[np.ndarray, np.ndarray, tuple[float, int]]:
    """One frame's figures of alignment, which are NaN for a node that was not heard.

    Returns:
        (12, nodes), the numbers of frames.csv, of which the first five are filled in.
        (2, nodes), the SNR in dB and the squared phase error in degrees.
        The total of those squares and their count, if the frame is fit to be in the summary.
    """
    pilots = found.gains, found.variances, found.heard
    return _figures(*pilots, found.delays, found.frequencies * sample_rate, active)


@kernel
def _figures(
    gains: np.ndarray,
    variances: np.ndarray,
    heard: np.ndarray,
    delays: np.ndarray,
    residuals_hz: np.ndarray,
    active: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, tuple[float, int]]:
    nodes, opening, closing, count, is_clear = len(active), 0j, 0j, 0, True
    for node in range(nodes):
        if active[node] and heard[0, node]:
            opening, closing, count = opening + gains[0, node], closing + gains[1, node], count + 1
        for end in range(2):  # an impulse that drowns a pilot leaves it a random phase
            is_clear &= not active[node] or (
                heard[end, node] and variances[end, node] < UNCLEAR_VARIANCE
            )
    numbers, now, total = np.full((12, nodes), np.nan), np.full((2, nodes), np.nan), 0.0
    for node in range(nodes):
        if heard[0, node]:
            early = math.degrees(angle(gains[0, node] * opening.conjugate()))
            late = math.degrees(angle(gains[1, node] * closing.conjugate()))
            gain = power(gains[0, node]) + 1e-30
            numbers[0, node], numbers[1, node] = early, 10 * math.log10(gain)
            numbers[2, node], numbers[3, node] = delays[node], residuals_hz[node]
            snr = gain / variances[0, node] / BLOCK_SYMBOLS
            numbers[4, node] = now[0, node] = 10 * math.log10(snr)
            # The common phase is fitted to these very nodes, which costs one degree of freedom.
            now[1, node] = (early**2 + late**2) / 2 * count / max(count - 1, 1)
            total += now[1, node] if active[node] else 0.0
    return numbers, now, (total, count) if is_clear else (0.0, 0)
