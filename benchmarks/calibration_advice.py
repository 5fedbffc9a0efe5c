"""The errors that `oac calibrate` expects, beside runs: `python -m benchmarks.calibration_advice`.

Each case is calibrated on three nodes. The advised scheme, and the last grid that was turned down
with a figure, are then run on the same radios. A vote is run on unanimous votes, as it was tried.
Arguments: the cases' names.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np

import oac
from hosts.experiment.file import load_experiment
from hosts.receiver.session import Options
from oac.calibrate.measurement import calibrate

SECONDS, VALUES = 3, 300_000
QUICK = {"run.processes": 1, "run.report": False, "run.record": False}
CASES = {
    "cauchy-20": {"channel.noise": "cauchy", "channel.snr_db": 20, "channel.clocks": "ideal"},
    "cauchy-30": {"channel.noise": "cauchy"},
    "gaussian": {"channel.snr_db": 23.5},
    "free-clocks": {"channel.clocks": "free", "channel.stability": 5e-10},
}


def compare(case: str, scratch: Path) -> None:
    radios = {**QUICK, **CASES[case]}
    found, _ = calibrate(load_experiment(None, radios), SECONDS, Options())
    for trial in [trial for trial in found.trials if trial.error_rate is not None][-2:]:
        scheme = {key: getattr(trial.settings, key) for key in ("name", "levels", "decoder")}
        keys = {**radios, "values": VALUES, **{f"scheme.{k}": v for k, v in scheme.items()}}
        if scheme["name"] == "vote":
            votes = np.random.default_rng(1).integers(2, size=(VALUES, 1))
            np.save(scratch / "votes.npy", votes.repeat(3, axis=1))
            keys |= {"input.file": scratch / "votes.npy", "input.function": "majority"}
        run = oac.run(None, keys, out=scratch / "run", overwrite=True)
        print(
            f"{case}, {scheme}: expected {trial.error_rate:.3%} wrong and {trial.resent_share:.0%} "
            f"of frames resent; the run had {run.error_rate or 0:.3%} and "
            f"{run.resent / (run.resent + run.delivered):.0%}.",
            flush=True,
        )


if __name__ == "__main__":
    for name in sys.argv[1:] or CASES:
        with tempfile.TemporaryDirectory(prefix="oac-") as folder:
            compare(name, Path(folder))
