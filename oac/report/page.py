"""The page of one run."""

from pathlib import Path
from typing import Any

import numpy as np

from oac.report.canvas import ORIGINS, styled
from oac.report.constellation import constellations
from oac.report.error_plots import error_plots
from oac.report.node_plots import node_plots, outcome_plot
from oac.report.power_plots import power_plots
from oac.report.rendering import render
from oac.report.run import Run
from oac.report.signal_plots import signal_plots

_MOST_USES = 4


def run_page(folder: Path, run_plugins: bool) -> str:
    run = Run(folder, run_plugins)
    summary, origin = run.summary, ORIGINS[run.summary.emulated]
    with styled():
        tracks = run.tracks
        pictures = {
            "constellation": constellations(run, _MOST_USES),
            "error": error_plots(run),
            "nodes": node_plots(tracks, origin) if tracks else [],
            "power": power_plots(tracks, origin) if tracks else [],
            "signal": signal_plots(run),
            "frames": [outcome_plot(tracks, summary.events, origin)] if tracks else [],
        }
    return render("run.html", run=run, s=summary, pictures=pictures, nodes=_node_rows(run))


def _node_rows(run: Run) -> list[dict[str, Any]]:
    """Each node's figures over the data frames."""
    if not run.tracks or not (data := run.tracks.in_data).used:
        return []
    names = run.summary.columns or (run.experiment and run.experiment.input.columns) or ()
    means = {name: data.overall(name) for name in ("heard", "gain_db", "snr_db", "frequency_hz")}
    means["sends"] = run.tracks.power.overall("sends")
    means["phase_deg"] = np.sqrt(data.overall("phase_squared"))
    means["timing_samples"] = np.sqrt(data.overall("timing_squared"))
    return [
        {name: float(column[node]) for name, column in means.items()}
        | {"column": names[node] if len(names) == run.summary.nodes else None}
        for node in range(run.summary.nodes)
    ]
