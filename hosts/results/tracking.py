"""What the tracker and power control tell the log of each frame."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Tracking:
    """The tracker's columns of frames.csv, for one frame.

    For each node, what only the live receiver knows of a frame. NaN if it had no order.
    """

    frequency_hz: np.ndarray
    correction_age_s: np.ndarray
    path_gain_db: np.ndarray
    transmit_gain_db: np.ndarray
    drive_dbfs: np.ndarray
    receive_gain_db: float
