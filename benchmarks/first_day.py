"""What a first day with radios brings, through virtual Plutos with free clocks.

    python -m benchmarks.first_day [--seeds FIRST LAST] [PART...]

The parts are carrier leaks, overflows, paused hosts, and a killed or frozen receiver. Each prints a
line for each seed.
"""

import argparse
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
VALUES = 100_000
PAUSE_SECONDS = 4
#: The boosted FIR lowers a leak by 3.3 dB, so this `channel.dc_db` puts -11 dB on the air.
LEAK_DB = -7.7
#: Less than a recording holds by the end of alignment.
_ALIGNMENT_BYTES = 6_000_000
QUICK = {"run.processes": 1, "run.report": False}


@contextmanager
def _bench(
    seed: int, paced: bool = False, **channel: object
) -> Iterator[tuple[VirtualPlutos, Path]]:
    keys = {f"channel.{key}": value for key, value in {"clocks": "free", **channel}.items()}
    with (
        VirtualPlutos(load_experiment(overrides={"seed": seed, **keys}), paced) as plutos,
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


def leaks(seeds: range) -> None:
    """Leaks at -11 dB against none. The aim is under 0.01 % wrong, and the SNR within 1 dB."""
    for seed in seeds:
        (leaky, errors_hz), (clean, _) = (_run(seed, VALUES, dc_db=db) for db in (LEAK_DB, -300))
        assert leaky.measured_noise and clean.measured_noise
        print(
            f"Seed {seed}: offsets {np.round(errors_hz / 1e3, 1)} kHz; {leaky.lost} lost, "
            f"{leaky.wrong} wrong; SNR {leaky.measured_noise.snr_db:.2f} dB against "
            f"{clean.measured_noise.snr_db:.2f} with no leak",
            flush=True,
        )


def overflows(seeds: range) -> None:
    """Five overflows in a run, and five pauses of a reader that keeps to the wall clock."""
    faults = [{"kind": "overflow", "at": 0.02 + 0.5 * count} for count in range(5)]
    for seed in seeds:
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


def pauses(seeds: range) -> None:
    """Four pauses in each `oac run`: of the receiver and of a node, in alignment and in mid-run."""
    keys = {"run.processes": 2, "run.report": False, "values": VALUES}
    for seed in seeds:
        with (
            _bench(seed) as (plutos, out),
            _host("run", "--out", out, **keys, **plutos.overrides) as run,
        ):
            capture, results, rows = out / "capture.sigmf-data", out / "results.csv", []
            # Each seed has its pauses at other points, and the hosts take turns to be first.
            marks = [(capture, _ALIGNMENT_BYTES * (seed + later) // 24) for later in (0, 10)]
            marks += [(results, 1000), (results, 50_000 * seed + 400_000)]
            for turn, (path, size) in enumerate(marks):
                _await_size(path, size, run)
                children = Path(f"/proc/{run.pid}/task/{run.pid}/children").read_text().split()
                paused = int(children[-1]) if (seed + turn) % 2 else run.pid
                os.kill(paused, signal.SIGSTOP)
                time.sleep(PAUSE_SECONDS)
                rows.append(len(results.read_bytes().splitlines()[1:]))
                os.kill(paused, signal.SIGCONT)
            run.communicate()
            summary = read_summary(out)
        rejoined = sum("rejoined" in event.text for event in summary.events)
        print(
            f"Seed {seed}: paused at rows {rows} of {summary.values}; {summary.status}, "
            f"{summary.lost} lost, {summary.wrong} wrong; nodes rejoined {rejoined} times",
            flush=True,
        )


def kills(seeds: range) -> None:
    """How soon every radio is silent after `oac rx` is killed in mid-run. The aim is 2 s."""
    for seed in seeds:
        with _bench(seed) as (plutos, out), _separate_hosts(plutos, out) as (receiver, nodes):
            _await_size(out / "results.csv", 50_000 * seed, receiver)
            uris = [*plutos.transmitters, plutos.receiver]
            seconds = _seconds_to_silence(receiver, signal.SIGKILL, uris)
            print(
                f"Seed {seed}: silent after {seconds:.2f} s; the nodes exit with {nodes.wait()}",
                flush=True,
            )


def freezes(seeds: range) -> None:
    """The same for a frozen `oac rx`, whose connections stay open, as when its cable is pulled.

    The Plutos are paced. In virtual time the air would stop with the receiver, and hold each node
    inside a write for up to half a second, which no radio does.
    """
    for seed in seeds:
        with (
            _bench(seed, paced=True) as (plutos, out),
            _separate_hosts(plutos, out) as (receiver, nodes),
        ):
            for uri in plutos.transmitters:
                while receiver.poll() is None and not radio_state(uri).transmit_buffer_open:
                    time.sleep(0.1)
            seconds = _seconds_to_silence(receiver, signal.SIGSTOP, plutos.transmitters)
            waiting = "wait" if nodes.poll() is None else "have exited"
            print(f"Seed {seed}: silent after {seconds:.2f} s; the nodes {waiting}", flush=True)


@contextmanager
def _separate_hosts(plutos: VirtualPlutos, out: Path) -> Iterator[list[subprocess.Popen[str]]]:
    """`oac rx` on an endless run, and one `oac tx` for all the nodes."""
    keys = {"radio.receiver": plutos.receiver, "values": 10**8}
    radios = [f"--node={n} --radio={uri}".split() for n, uri in enumerate(plutos.transmitters)]
    with _host("rx", "--out", out, **keys) as receiver:
        assert receiver.stderr
        endpoint = receiver.stderr.readline().split("Listening on ")[1].split()[0]
        with _host("tx", "--connect", endpoint, *np.ravel(radios)) as nodes:
            yield [receiver, nodes]


def _seconds_to_silence(host: subprocess.Popen[str], number: int, uris: list[str]) -> float:
    assert not any(radio_state(uri).silent for uri in uris)
    host.send_signal(number)
    began = time.monotonic()
    for uri in uris:
        while not radio_state(uri).silent:
            time.sleep(0.05)
    return time.monotonic() - began


PARTS: dict[str, Callable[[range], None]] = {
    part.__name__: part for part in (leaks, overflows, pauses, kills, freezes)
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(PARTS))
    parser.add_argument("--seeds", type=int, nargs=2, default=(1, 10), metavar=("FIRST", "LAST"))
    asked = parser.parse_args()
    if unknown := set(asked.parts) - set(PARTS):
        parser.error(f"There is no part {min(unknown)}. Choose from: {', '.join(PARTS)}.")
    logging.getLogger("oac").setLevel(logging.ERROR)
    for name in asked.parts or PARTS:
        PARTS[name](range(asked.seeds[0], asked.seeds[1] + 1))


if __name__ == "__main__":
    main()
