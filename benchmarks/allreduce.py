"""All-reduce between separate programs. Run as `python -m benchmarks.allreduce [rounds|memory]`.

`rounds`: three programs sum 32-bit arrays of changing shape through the virtual Plutos. Each checks
every result against NumPy's. One is killed in the middle of a round, and started again.
`memory`: the peak memory of every process, for a round of 100,000 values and one of a million.
"""

import argparse
import ctypes
import json
import re
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path

import numpy as np

import oac

NODES, ROUNDS = 3, 50
VICTIM, FATAL_ROUND = 1, 20
#: In these rounds every program first holds the GIL, for longer than a radio's queue lasts.
BUSY_ROUNDS, BUSY_SECONDS = (10, 35), 3
ANY_PORT = "tcp://127.0.0.1:*"


def values(number: int, node: int) -> np.ndarray:
    """What `node` holds in round `number`. Any program can work out the true sum from this."""
    rng = np.random.default_rng(number)
    shape = (100, 200) if number == FATAL_ROUND else rng.integers(1, 20, rng.integers(0, 4))
    return np.random.default_rng([number, node]).integers(0, 2**32, tuple(shape))


def is_right(number: int, result: np.ndarray) -> bool:
    return np.array_equal(result, np.sum([values(number, node) for node in range(NODES)], axis=0))


def hold_the_gil(number: int) -> None:
    if number in BUSY_ROUNDS:
        ctypes.PyDLL(None).sleep(BUSY_SECONDS)


def peak_mb(pid: int | str = "self") -> float:
    found = re.search(r"VmHWM:\s*(\d+)", Path(f"/proc/{pid}/status").read_text())
    assert found
    return int(found[1]) / 1024


def rounds_node(number: int, endpoint: str, radio: str) -> None:
    with oac.Node(number, endpoint, radio) as node:
        for step in range(node.round, ROUNDS):
            hold_the_gil(step)
            print(step, is_right(step, node.allreduce(values(step, number))), flush=True)


def memory_node(number: int, endpoint: str, count: int) -> None:
    own = np.random.default_rng(number).random(count)
    with oac.Node(number, endpoint) as node:
        result = node.allreduce(own)
        arrays = (own.nbytes + result.nbytes) / 2**20
        print(peak_mb() - arrays, peak_mb(node._host._process.pid))


def start(stack: ExitStack, *arguments: object) -> subprocess.Popen:
    command = [sys.executable, "-m", *map(str, arguments)]
    process = stack.enter_context(subprocess.Popen(command, stdout=subprocess.PIPE, text=True))
    stack.callback(process.terminate)
    return process


def rounds(clocks: str) -> bool:
    with ExitStack() as stack:
        served = start(stack, "oac", "virtual-plutos", "--json", f"--set=channel.clocks={clocks}")
        uris = json.loads(served.stdout.readline())
        keys = {f"radio.{key}": value for key, value in uris.items()}
        keys |= {"scheme.name": "exact", "input.bits": 32, "run.rejoin_timeout": 60}
        keys |= {"run.record": False, "run.report": False}
        out = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        testbed = stack.enter_context(oac.Testbed(None, keys, out=out, bind=ANY_PORT))

        def start_node(node: int) -> subprocess.Popen:
            where = testbed.endpoint, uris["transmitters"][node]
            return start(stack, "benchmarks.allreduce", "rounds-node", node, *where)

        def kill_once_under_way(size: int) -> None:
            while (out / "results.csv").stat().st_size == size:
                time.sleep(0.01)
            programs[VICTIM].kill()
            programs.append(start_node(VICTIM))

        programs, right = [start_node(node) for node in range(NODES)], 0
        pool = stack.enter_context(ThreadPoolExecutor(1))
        for number in range(ROUNDS):
            hold_the_gil(number)
            if number == FATAL_ROUND:
                pool.submit(kill_once_under_way, (out / "results.csv").stat().st_size)
            right += is_right(number, testbed.receive(share=True))
        checks = [program.stdout.read().split()[1::2] for program in programs]
        summary = testbed.summary
    print(f"Receiver: {right} of {ROUNDS} results equal NumPy's")
    for node, verdicts in zip([*range(NODES), f"{VICTIM}, restarted"], checks, strict=True):
        print(f"Node {node}: {verdicts.count('True')} of {len(verdicts)}")
    print(f"{summary.values:,} values, {summary.partial:,} of them partial, {summary.lost} lost")
    print(f"{summary.resent:,} resent, {summary.slips} slips; {summary.source}")
    return right == ROUNDS and sum(verdicts.count("True") for verdicts in checks) == NODES * ROUNDS


def memory_receiver(count: int) -> None:
    keys = {"scheme.name": "exact", "input.bits": 16, "input.range": [0, 1]}
    with ExitStack() as stack, oac.Testbed(None, keys, bind=ANY_PORT) as testbed:
        programs = [
            start(stack, "benchmarks.allreduce", "memory-node", node, testbed.endpoint, count)
            for node in range(NODES)
        ]
        total = testbed.receive(share=True)
        own = peak_mb() - total.nbytes / 2**20, peak_mb(testbed._client._host._process.pid)
        nodes = np.array([program.stdout.read().split() for program in programs], float).max(axis=0)
    truth = sum(np.random.default_rng(node).random(count) for node in range(NODES))
    assert np.abs(total - truth).max() <= NODES * 0.501 / (2**16 - 1)
    print(f"{count:>9,}", *(f"{megabytes:18.1f}" for megabytes in (*nodes, *own)))


def memory() -> bool:
    print("Peak resident MB, less the program's own arrays")
    columns = ("node's program", "node's host", "receiver's program", "receiver's host")
    print("   values", *(f"{name:>18}" for name in columns), flush=True)
    for count in (100_000, 1_000_000):
        command = [sys.executable, "-m", "benchmarks.allreduce", "memory-receiver", str(count)]
        subprocess.run(command, check=True)
    return True


def main() -> None:
    parts = {
        "rounds": lambda clocks="shared": rounds(clocks),
        "memory": memory,
        "rounds-node": lambda node, endpoint, radio: rounds_node(int(node), endpoint, radio),
        "memory-node": lambda node, endpoint, count: memory_node(int(node), endpoint, int(count)),
        "memory-receiver": lambda count: memory_receiver(int(count)),
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", nargs="?", default="rounds", choices=parts, metavar="rounds|memory")
    parser.add_argument("words", nargs="*", help="For rounds: the clocks, shared or free.")
    asked = parser.parse_args()
    if parts[asked.part](*asked.words) is False:
        raise SystemExit(1)


if __name__ == "__main__":
    main()
