"""The table of emulated results in docs/results.md: `python -m benchmarks.accuracy [SEEDS]`.

Each case is a whole run, made once for each seed from 1 up. A cell gives the range over the seeds.
"""

import logging
import math
import sys
import tempfile
from contextlib import ExitStack

import oac
from hosts.experiment.file import load_experiment
from hosts.virtual.plutos import VirtualPlutos

FREE = {"channel.clocks": "free", "values": 500_000}
IDEAL = {"channel.clocks": "ideal", "values": 1_000_000}
UNSTABLE = {"channel.clocks": "free", "channel.stability": 1e-9}
LOG_FSK = {"scheme.name": "log-fsk", "values": 2000}
CASES = {
    "Defaults": {},
    "Defaults, virtual Plutos": {},
    "`ideal`, 8 dB": {**IDEAL, "channel.snr_db": 8},
    "`ideal`, 12 dB": {**IDEAL, "channel.snr_db": 12},
    "`ideal`, 16 dB": {**IDEAL, "channel.snr_db": 16},
    "`ideal`, Cauchy, 20 dB": {**IDEAL, "channel.snr_db": 20, "channel.noise": "cauchy"},
    "20 nodes": {"nodes": 20},
    "64 nodes, 2x2": {"nodes": 64, "scheme.levels": [2, 2]},
    "`free`": FREE,
    "`free`, virtual Plutos": FREE,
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
}


def run(name: str, seed: int) -> oac.Summary:
    keys = {**CASES[name], "seed": seed, "run.record": False, "run.report": False}
    with ExitStack() as stack:
        if "virtual Plutos" in name:
            keys |= stack.enter_context(VirtualPlutos(load_experiment(None, keys))).overrides
        else:
            keys["run.processes"] = 1
        return oac.run(None, keys, out=stack.enter_context(tempfile.TemporaryDirectory()))


def spread(numbers: list[float], form: str) -> str:
    ends = dict.fromkeys(form.format(pick(numbers)) for pick in (min, max) if numbers)
    return " to ".join(ends)


def row(name: str, runs: list[oac.Summary]) -> str:
    against_theory = [
        10 * math.log10(s.mse / s.predicted_mse)
        for s in runs
        if "ideal" in name and s.mse and s.predicted_mse
    ]
    cells = (
        name,
        spread([100 * s.delivered / s.values for s in runs], "{:.0f}"),
        spread([100 * s.resent / s.values for s in runs], "{:.0f}"),
        spread([100 * s.error_rate for s in runs if s.error_rate is not None], "{:.2g}"),
        spread([s.phase_error_deg for s in runs if s.phase_error_deg is not None], "{:.2f}"),
        spread(against_theory, "{:+.2f}"),
    )
    return f"| {' | '.join(cells)} |"


if __name__ == "__main__":
    logging.getLogger("oac").setLevel(logging.ERROR)
    seeds = range(1, 1 + int(sys.argv[1] if len(sys.argv) > 1 else 5))
    print("| Case | Delivered, % | Resent, % | Wrong, % | Phase error, ° | MSE over theory, dB |")
    print("|---|---|---|---|---|---|")
    for case in CASES:
        print(row(case, [run(case, seed) for seed in seeds]), flush=True)
