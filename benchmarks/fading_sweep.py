"""`oac sweep` in Rayleigh fading at K = 100: its speed against plain Python loops, and its memory.

All send uniform levels by analog modulation at 20 dB, draw each node's gain anew in every trial,
apply a power policy, add Gaussian noise and score the sum against that of all nodes. The sweep is
timed whole, in one process, with its design, predictions and intervals. One loop calls the scheme's
encoder for each node of each trial. The other is as lean as a loop can fairly be: it uses `random`
and scalar arithmetic, and never calls NumPy.
"""

import math
import random
import time
import tracemalloc
from collections.abc import Callable
from functools import partial

import numpy as np

from hosts.experiment.file import load_experiment
from oac.sweeps import sweep_experiment
from oac.sweeps.rows import Row
from oac_blocks.noise import Noise
from oac_blocks.schemes.registry import build_scheme
from oac_blocks.schemes.settings import SchemeSettings

NODES, SIZE, SNR_DB, THRESHOLD_DB = 100, 16, 20.0, -10.0
SPACING, MIDDLE = math.sqrt(12 / (SIZE**2 - 1)), (SIZE - 1) / 2
AXIS_NOISE_POWER = 10 ** (-SNR_DB / 10) / 2
REPEATS = 3


def swept(policy: str, trials: int) -> Row:
    keys = {"nodes": NODES, "scheme.name": "analog", "scheme.levels": [SIZE]}
    keys |= {"channel.snr_db": SNR_DB, "channel.fading": "rayleigh"}
    keys |= {"power.policy": policy, "power.threshold_db": THRESHOLD_DB}
    return sweep_experiment(load_experiment(overrides=keys), {"values": [trials]}, jobs=1)[0]


def target_amplitude(policy: str, gains: list[float]) -> float:
    if policy == "invert":
        return min(gains)
    if policy == "truncate":
        return 10 ** (THRESHOLD_DB / 20)
    least, power, amplitude = math.inf, AXIS_NOISE_POWER, 0.0
    for gain in sorted(gains):
        power, amplitude = power + gain * gain, amplitude + gain
        if power / amplitude > least:
            break
        least = power / amplitude
    return least


def loop(policy: str, encode: Callable[[int, int], float] | None, trials: int) -> float:
    squared = 0.0
    for _ in range(trials):
        gains = [math.sqrt(random.expovariate(1)) for _ in range(NODES)]
        target = target_amplitude(policy, gains)
        received, truth, senders = random.gauss(0, math.sqrt(AXIS_NOISE_POWER)), 0, 0
        for node, gain in enumerate(gains):
            level = random.randrange(SIZE)
            truth += level
            if policy != "truncate" or gain >= target:
                symbol = encode(level, node) if encode else (level - MIDDLE) * SPACING
                received += min(gain, target) * symbol
                senders += 1
        estimate = received / target / SPACING + senders * MIDDLE
        squared += (min(max(estimate, 0), senders * (SIZE - 1)) - truth) ** 2
    return squared / trials


def speed_ratios(policy: str) -> tuple[float, float]:
    """Trials a second of CPU time over the two loops', the best of a few interleaved turns."""
    scheme = build_scheme(SchemeSettings("analog", (SIZE,)), NODES, Noise("gaussian", SNR_DB))
    rng = np.random.default_rng(1)

    def encode(level: int, node: int) -> float:
        return float(scheme.encode(np.array([level], np.float32), node, rng)[0, 0].real)

    contenders: list[tuple[Callable[[int], float], int]] = [
        (lambda trials: swept(policy, trials)["total_mse"], 1_000_000),
        (partial(loop, policy, encode), 150),
        (partial(loop, policy, None), 4000),
    ]
    random.seed(1)
    seconds, mses = [math.inf] * 3, np.zeros(3)
    for _ in range(REPEATS):
        for index, (run, trials) in enumerate(contenders):
            start = time.process_time()
            mses[index] += run(trials) / REPEATS
            seconds[index] = min(seconds[index], (time.process_time() - start) / trials)
    # Under inversion a few deep fades make the MSE, and the loop has too few trials to meet them.
    if policy != "invert" and not abs(mses[2] / mses[0] - 1) < 0.1:
        raise RuntimeError(f"With {policy}, the loop gives an MSE of {mses[2]}, not {mses[0]}.")
    return seconds[1] / seconds[0], seconds[2] / seconds[0]


def peak_bytes(trials: int) -> int:
    tracemalloc.start()
    swept("optimal", trials)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    return peak


def measure() -> list[tuple[str, float, str]]:
    """(label, ratio, target)."""
    rows = []
    for policy in ("invert", "truncate", "optimal"):
        through_encoder, scalar = speed_ratios(policy)
        label = f"Fading sweep, K=100, {policy}, against a loop"
        rows.append((f"{label} over the encoder", through_encoder, "at least 20x"))
        rows.append((f"{label} without NumPy", scalar, "at least 20x"))
    growth = peak_bytes(1_000_000) / peak_bytes(20_000)
    return [*rows, ("Fading sweep, peak memory for 50 times the trials", growth, "about 1")]
