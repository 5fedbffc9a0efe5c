"""The tables of emulated results in docs/results.md.

    python -m benchmarks.accuracy [--seeds N] [--trace FILE] [WORD...]

Each case is a whole run, made once for each seed from 1 up. A cell gives the range over the seeds.
Words choose the cases whose names hold one of them. The walking cases need a measured `--trace`:
a CSV with a header and seconds in its first column. The brisk ones play it twice as fast.
A run that refused frames as misaligned is made again with that check off, for the last column.
"""

import argparse
import logging
import math
import tempfile
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np

import oac
from benchmarks.paced import loop_delays
from hosts.experiment.file import load_experiment
from hosts.virtual.plutos import VirtualPlutos

FREE = {"channel.clocks": "free", "values": 500_000}
FAST = {**FREE, "channel.feedback_delay": 0.02}
IDEAL = {"channel.clocks": "ideal", "values": 1_000_000}
CAUCHY = {**IDEAL, "channel.noise": "cauchy"}
UNSTABLE = {"channel.clocks": "free", "channel.stability": 1e-9}
WALKING = {"values": 2_700_000}  # 10 s, the whole of the trace that the manual quotes
RAYLEIGH = {
    **FAST,
    "nodes": 5,
    "channel.fading": "rayleigh",
    "channel.doppler_hz": 0.5,
    "values": 1_500_000,
}
LOG_FSK = {"scheme.name": "log-fsk", "values": 2000}
CASES = {
    "Defaults": {},
    "Defaults, virtual Plutos": {},
    "`ideal`, 8 dB": {**IDEAL, "channel.snr_db": 8},
    "`ideal`, 12 dB": {**IDEAL, "channel.snr_db": 12},
    "`ideal`, 16 dB": {**IDEAL, "channel.snr_db": 16},
    "`ideal`, Cauchy, 20 dB": {**CAUCHY, "channel.snr_db": 20},
    "`ideal`, Cauchy, 10 dB, 10 nodes": {
        **CAUCHY,
        "channel.snr_db": 10,
        "nodes": 10,
        "values": 200_000,
    },
    "20 nodes": {"nodes": 20},
    "64 nodes, 2x2": {"nodes": 64, "scheme.levels": [2, 2]},
    "`free`": FREE,
    "`free`, virtual Plutos": FREE,
    "`pluto` clocks": {**FREE, "channel.clocks": "pluto"},
    "`free`, 20 nodes": {**FREE, "nodes": 20, "values": 300_000},
    "`free`, 2.4 GHz": {**FREE, "radio.frequency": 2.4e9},
    "`free`, 1e-9": UNSTABLE,
    "`free`, 1e-9, 2x2x2x2, `joint`": {
        **UNSTABLE,
        "scheme.levels": [2, 2, 2, 2],
        "scheme.decoder": "joint",
    },
    "Log-FSK `peak`, 2 nodes, 25 dB": {
        **LOG_FSK,
        "scheme.decoder": "peak",
        "nodes": 2,
        "channel.snr_db": 25,
    },
    "Log-FSK `ml`, 8 nodes, 10 dB": {**LOG_FSK, "nodes": 8, "channel.snr_db": 10},
    "Still, 20 ms": FAST,
    "Still, 20 nodes, 20 ms": {**FAST, "nodes": 20, "values": 300_000},
    "Still, 64 nodes, 2x2, 20 ms": {
        **FAST,
        "nodes": 64,
        "scheme.levels": [2, 2],
        "values": 220_000,
    },
    "Walking, 20 ms": {**FAST, **WALKING},
    "Walking, 20 ms, virtual Plutos": {**FAST, **WALKING},
    "Walking, 40 ms": {**FREE, **WALKING},
    "Walking, 40 ms, virtual Plutos": {**FREE, **WALKING},
    "Walking, 8 nodes, 20 ms": {**FAST, "nodes": 8},
    "Walking, brisk, 20 ms": {**FAST, "values": 1_350_000},
    "Walking, brisk, 40 ms": FREE,
    "Rician, 3 Hz, 20 ms": {
        **FAST,
        "channel.fading": "rician",
        "channel.doppler_hz": 3,
        "values": 1_000_000,
    },
    "Rician, 3 Hz, 40 ms": {**FREE, "channel.fading": "rician", "channel.doppler_hz": 3},
    "Rayleigh, `truncate`, 20 ms": {**RAYLEIGH, "power.policy": "truncate", "run.min_nodes": 2},
    "Rayleigh, `invert`, 20 ms": {**RAYLEIGH, "values": 750_000},
}
COLUMNS = (
    "Case",
    "Delivered, %",
    "Resent, %",
    "Phase error, °",
    "Wrong, %",
    "Wrong with no frame refused, %",
)


def run(name: str, keys: dict[str, Any]) -> tuple[oac.Summary, np.ndarray]:
    """A run's summary, and its loop's delays."""
    keys = {**keys, "run.record": False, "run.report": False, "run.processes": 1}
    with ExitStack() as stack:
        if "virtual Plutos" in name:
            keys |= stack.enter_context(VirtualPlutos(load_experiment(None, keys))).overrides
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        return oac.run(None, keys, out=folder), loop_delays(folder)


def spread(numbers: list[float], form: str) -> str:
    ends = dict.fromkeys(form.format(pick(numbers)) for pick in (min, max) if numbers)
    return " to ".join(ends)


def row(name: str, keys: dict[str, Any], seeds: range) -> str:
    runs, delays = zip(*(run(name, {**keys, "seed": seed}) for seed in seeds), strict=True)
    unchecked = [
        run(name, {**keys, "seed": seed, "run.check_alignment": False})[0]
        if summary.frames.get("misaligned")
        else summary
        for seed, summary in zip(seeds, runs, strict=True)
    ]
    delivered = spread([100 * (s.delivered + s.partial) / s.values for s in runs], "{:.4g}")
    if any(s.partial for s in runs):
        delivered += f" ({spread([100 * s.partial / s.values for s in runs], '{:.0f}')} partial)"
    cells = (
        name,
        delivered,
        spread([100 * s.resent / s.values for s in runs], "{:.0f}"),
        spread([s.phase_error_deg for s in runs if s.phase_error_deg is not None], "{:.2f}"),
        *(
            spread([100 * s.error_rate for s in some if s.error_rate is not None], "{:.2g}")
            for some in (runs, unchecked)
        ),
    )
    excess = [
        10 * math.log10(s.mse / s.predicted_mse)
        for s in runs
        if "ideal" in name and s.mse and s.predicted_mse
    ]
    note = f" MSE over theory: {spread(excess, '{:+.2f}')} dB" if excess else ""
    if name.startswith("Walking"):
        medians_ms = [1e3 * np.nanmedian(ages) for ages in delays]
        note += f" Median loop delay: {spread(medians_ms, '{:.0f}')} ms"
    return f"| {' | '.join(cells)} |{note}"


def brisk(trace: str, folder: str) -> str:
    """A copy of a trace in which everything moves twice as fast."""
    header, *rows = Path(trace).read_text().splitlines()
    columns = np.loadtxt(rows, delimiter=",")
    columns[:, 0] /= 2
    np.savetxt(copy := f"{folder}/brisk.csv", columns, delimiter=",", header=header, comments="")
    return copy


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("words", nargs="*")
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--trace")
    asked = parser.parse_args()
    logging.getLogger("oac").setLevel(logging.ERROR)
    print(f"| {' | '.join(COLUMNS)} |\n{'|---' * len(COLUMNS)}|")
    for name, keys in CASES.items():
        is_walking = name.startswith("Walking")
        if any(word in name for word in asked.words or [""]) and (asked.trace or not is_walking):
            with tempfile.TemporaryDirectory() as folder:
                trace = brisk(asked.trace, folder) if "brisk" in name else asked.trace
                fading = {"channel.fading": trace} if is_walking else {}
                print(row(name, {**keys, **fading}, range(1, asked.seeds + 1)), flush=True)


if __name__ == "__main__":
    main()
