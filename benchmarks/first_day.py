"""What a first day with radios brings, through virtual Plutos with free clocks.

Carrier leaks, overflows, paused hosts and a killed receiver. `python -m benchmarks.first_day
[PART...]` runs the parts that are named, or all of them.
"""

import json
import logging
import os
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path

import numpy as np

from hosts.experiment.file import load_experiment
from hosts.processes.launch import run_experiment
from hosts.radios.pluto import PlutoReceiver
from hosts.results.summary import Summary, read_summary
from hosts.virtual.monitor import radio_state
from hosts.virtual.plutos import VirtualPlutos

OAC = (sys.executable, "-m", "oac")
SEEDS = range(1, 11)
VALUES = 100_000
PAUSE_SECONDS = 4
#: The boosted FIR lowers a leak by 3.3 dB, so this `channel.dc_db` puts -11 dB on the air.
LEAK_DB = -7.7
QUICK = {"run.processes": 1, "run.report": False}


@contextmanager
def _bench(seed: int, **channel: object) -> Iterator[tuple[VirtualPlutos, Path]]:
    keys = {f"channel.{key}": value for key, value in {"clocks": "free", **channel}.items()}
    with (
        VirtualPlutos(load_experiment(overrides={"seed": seed, **keys})) as plutos,
        tempfile.TemporaryDirectory() as folder,
    ):
        yield plutos, Path(folder) / "run"


def _run(seed: int, values: int, **channel: object) -> tuple[Summary, np.ndarray]:
    """A run's summary, and its nodes' frequency errors."""
    with _bench(seed, **channel) as (plutos, out):
        keys = {**QUICK, **plutos.overrides, "values": values, "run.record": False}
        summary = run_experiment(load_experiment(overrides=keys), out)
        frames = np.genfromtxt(out / "frames.csv", delimiter=",", names=True)
    return summary, frames["frequency_hz"][-summary.nodes :]


@contextmanager
def _host(*words: object, **keys: object) -> Iterator[subprocess.Popen[str]]:
    sets = [f"--set={key}={json.dumps(value)}" for key, value in keys.items()]
    command = [*OAC, *map(str, words), *sets]
    with subprocess.Popen(
        command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True
    ) as process:
        try:
            yield process
        finally:
            process.kill()


def _await_size(path: Path, size: int, process: subprocess.Popen[str]) -> None:
    while process.poll() is None and not (path.exists() and path.stat().st_size > size):
        time.sleep(0.005)


def leaks() -> None:
    """Leaks at -11 dB against none. The aim is under 0.01 % wrong, and the SNR within 1 dB."""
    for seed in SEEDS:
        (leaky, errors_hz), (clean, _) = (_run(seed, VALUES, dc_db=db) for db in (LEAK_DB, -300))
        assert leaky.measured_noise and clean.measured_noise
        print(
            f"Seed {seed}: offsets {np.round(errors_hz / 1e3, 1)} kHz; {leaky.lost} lost, "
            f"{leaky.wrong} wrong; SNR {leaky.measured_noise.snr_db:.2f} dB against "
            f"{clean.measured_noise.snr_db:.2f} with no leak",
            flush=True,
        )


def overflows() -> None:
    """Five overflows in a run, and five pauses of a reader that keeps to the wall clock."""
    faults = [{"kind": "overflow", "at": 0.02 + 0.5 * count} for count in range(5)]
    for seed in SEEDS:
        summary, _ = _run(seed, 3 * VALUES, faults=faults)
        reported = sum("overflowed" in event.text for event in summary.events)
        struck = summary.air_seconds > faults[-1]["at"]  # type: ignore[operator]
        print(
            f"Seed {seed}: {reported} of {'5' if struck else 'under 5'} overflows reported; "
            f"{summary.lost} lost, {summary.wrong} wrong",
            flush=True,
        )
    experiment = load_experiment(overrides={"nodes": 1})
    with (
        VirtualPlutos(experiment, paced=True) as plutos,
        closing(PlutoReceiver(plutos.receiver, experiment.radio)) as radio,
    ):
        radio.read(4096)
        reports = 0
        for _ in range(5):
            time.sleep(0.5)
            radio.read(200 * 4096)
            reports += radio.slipped()
    print(f"Paced: {reports} of 5 pauses of 0.5 s reported", flush=True)


def pauses() -> None:
    """A pause of either host of `oac run`, in alignment or in mid-run, in turn over the seeds."""
    for seed in SEEDS:
        who, when = ("receiver", "node")[seed % 2], ("alignment", "mid-run")[seed // 2 % 2]
        keys = {"run.processes": 2, "run.report": False, "values": 3 * VALUES}
        with (
            _bench(seed) as (plutos, out),
            _host("run", "--out", out, **keys, **plutos.overrides) as run,
        ):
            if when == "alignment":  # at a different point of it for each seed
                _await_size(out / "capture.sigmf-data", 300_000 * seed, run)
            else:
                _await_size(out / "results.csv", 1000, run)
            children = Path(f"/proc/{run.pid}/task/{run.pid}/children").read_text().split()
            paused = run.pid if who == "receiver" else int(children[-1])
            os.kill(paused, signal.SIGSTOP)
            time.sleep(PAUSE_SECONDS)
            os.kill(paused, signal.SIGCONT)
            run.communicate()
            summary = read_summary(out)
        rejoined = sum("rejoined" in event.text for event in summary.events)
        print(
            f"Seed {seed}: {who} paused in {when}; {summary.status}, {summary.lost} lost, "
            f"{summary.wrong} wrong, {rejoined} nodes rejoined",
            flush=True,
        )


def kills() -> None:
    """How soon the nodes' radios are silent after `oac rx` is killed. The aim is 2 s."""
    for seed in SEEDS:
        with _bench(seed) as (plutos, out):
            keys = {"radio.receiver": plutos.receiver, "values": 10**8}
            with _host("rx", "--out", out, **keys) as receiver:
                assert receiver.stderr
                endpoint = receiver.stderr.readline().split("Listening on ")[1].split()[0]
                uris = plutos.transmitters
                radios = [f"--node={n} --radio={uri}".split() for n, uri in enumerate(uris)]
                with _host("tx", "--connect", endpoint, *np.ravel(radios)) as nodes:
                    _await_size(out / "results.csv", 1000, receiver)
                    receiver.kill()
                    killed_at = time.monotonic()
                    while not all(radio_state(uri).silent for uri in uris):
                        time.sleep(0.02)
                    seconds = time.monotonic() - killed_at
                    print(
                        f"Seed {seed}: silent in {seconds:.2f} s; exit {nodes.wait()}", flush=True
                    )


PARTS: dict[str, Callable[[], None]] = {
    part.__name__: part for part in (leaks, overflows, pauses, kills)
}

if __name__ == "__main__":
    logging.getLogger("oac").setLevel(logging.ERROR)
    for name in sys.argv[1:] or PARTS:
        if name not in PARTS:
            sys.exit(f"There is no part {name}. Choose from: {', '.join(PARTS)}.")
        PARTS[name]()
