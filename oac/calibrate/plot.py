"""Plots a calibration: the radios' Allan deviations, and their carriers' wander."""

from pathlib import Path

import numpy as np

from calibration.stability import PhaseHistory
from oac.calibrate.measurement import Calibration
from oac.sweeps.charts import Curve, Panel, draw


def plot_calibration(path: Path, calibration: Calibration, history: PhaseHistory) -> None:
    def curve(label: str, deviations: list[float], colour: int, style: str = "o-") -> Curve:
        return Curve(
            label, calibration.taus_s, [value or None for value in deviations], colour, style
        )

    allan = [curve(f"node {n.node}", n.allan_deviation, n.node) for n in calibration.nodes]
    allan.append(curve("receiver", calibration.receiver_allan_deviation, len(allan), "s--"))
    # Means over about 0.1 s, and no more than a thousand of them.
    frames = len(history.seconds)
    size = max(1, frames // 1000, round(0.1 * frames / calibration.air_seconds))
    table = np.column_stack([history.seconds, history.frequency_errors_hz])
    seconds, *errors = table[: frames // size * size].reshape(-1, size, table.shape[1]).mean(1).T
    wander = [
        Curve(
            f"node {n.node}, {n.frequency_error_hz:+,.1f} Hz",
            seconds.tolist(),
            (error - n.frequency_error_hz).tolist(),
            n.node,
        )
        for n, error in zip(calibration.nodes, errors, strict=True)
    ]
    panels = [
        Panel("Stability", "Averaging time (s)", "Allan deviation", allan, log_x=True),
        Panel(
            "Carrier against the receiver's", "Time (s)", "Hz from the mean", wander, log_y=False
        ),
    ]
    origin = "Emulated" if calibration.emulated else "Measured on radios"
    draw(path, panels, f"{origin}, at {calibration.frequency / 1e6:g} MHz: {calibration.source}")
