"""Writes frames.csv, and keeps the running figures of alignment that the summary gives."""

from collections import Counter, deque
from pathlib import Path

import numpy as np

from hosts.experiment.setup import Setup
from hosts.results.files import GrowingFile, csv_lines
from hosts.results.ledger import Mean
from hosts.results.tracking import Tracking
from oac_blocks.frame.equaliser import Expectation, Reception
from oac_blocks.frame.measurement import UNCLEAR_VARIANCE
from oac_blocks.frame.modem import BLOCK_SYMBOLS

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
        heard, power = found.heard[0], np.abs(found.gains[0]) ** 2 + 1e-30
        phases = np.degrees(found.phase_errors(heard & active))
        snr_db = 10 * np.log10(power / found.variances[0] / BLOCK_SYMBOLS)
        # The common phase is fitted to these very nodes, which costs one degree of freedom.
        count = np.count_nonzero(heard & active)
        squared = np.mean(phases**2, axis=0) * count / max(count - 1, 1)
        self._last_target = expected.target_amplitude
        if expected.count:
            self._squared_target.add(np.array([self._last_target**2]))
            self.outcomes[reception.outcome] += 1
            self.alignments[reception.is_aligned] += 1
            self._first_seconds = np.fmin(self._first_seconds, seconds)
            self._last_seconds = seconds + setup.frame_seconds
            # An impulse that drowns a pilot leaves it a random phase, which is not the node's.
            if (found.heard & (found.variances < UNCLEAR_VARIANCE))[:, active].all():
                self._squared_phase.add(squared[active])
        now = np.where(heard, [snr_db, squared], np.nan)
        self._last_frames.append(now)
        self._recent = np.where(np.isnan(self._recent), now, 0.8 * self._recent + 0.2 * now)

        rate = setup.experiment.radio.sample_rate
        measured = [phases[0], 10 * np.log10(power), found.delays, found.frequencies * rate, snr_db]
        numbers = np.full((12, len(heard)), np.nan)
        numbers[:5] = np.where(heard, measured, np.nan)
        for row, column in enumerate(vars(tracking).values() if tracking else (), 5):
            numbers[row] = column
        numbers[-1] = 20 * np.log10(expected.target_amplitude)
        numbers = np.round(numbers, 4)
        batch = expected.batch if expected.count else None
        shared = frame, round(seconds, 6), batch, reception.outcome
        nodes = len(heard)
        columns = range(nodes), heard.astype(int), *numbers, active.astype(int)
        self._file.append(csv_lines(nodes, *shared, *columns))

    def close(self) -> None:
        self._file.close()
