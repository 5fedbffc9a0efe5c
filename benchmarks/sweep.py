"""`oac sweep` at K = 100 against two plain Python loops over trials and nodes.

All three send uniform levels on the 4x4 grid at 10 dB, add Gaussian noise, take the nearest point
and score it. The sweep is timed whole, in one process, with its design, predictions and intervals.
One loop calls the scheme's encoder for each node of each trial. The other is as lean as a loop can
fairly be: it uses `random` and scalar arithmetic, and never calls NumPy.
"""

import math
import random
import time
from collections.abc import Callable

import numpy as np

from hosts.experiment.file import load_experiment
from oac.sweeps import sweep_experiment
from oac_blocks.noise import Noise
from oac_blocks.schemes.base import Scheme
from oac_blocks.schemes.registry import build_scheme

NODES, SIZE, SNR_DB = 100, 4, 10.0
REPEATS = 5


def encoder_loop(scheme: Scheme, trials: int) -> float:
    rng, squared = np.random.default_rng(1), 0.0
    for _ in range(trials):
        received, truth = scheme.noise.sample(rng, (1, 1)), 0
        for node in range(NODES):
            level = random.randrange(SIZE**2)
            received += scheme.encode(np.array([level]), node, rng)
            truth += level
        squared += (float(scheme.decode(received)[0]) - truth) ** 2
    return squared / trials


def scalar_loop(scheme: Scheme, trials: int) -> float:
    first, second = scheme.settings.spacings or ()
    sigma, middle, top = math.sqrt(scheme.noise.level / 2), (SIZE - 1) / 2, NODES * (SIZE - 1)
    squared = 0.0
    for _ in range(trials):
        received, truth = complex(random.gauss(0, sigma), random.gauss(0, sigma)), 0
        for _ in range(NODES):
            level = random.randrange(SIZE**2)
            received += complex((level % SIZE - middle) * first, (level // SIZE - middle) * second)
            truth += level
        low = min(max(round(received.real / first + top / 2), 0), top)
        high = min(max(round(received.imag / second + top / 2), 0), top)
        squared += (low + SIZE * high - truth) ** 2
    return squared / trials


def measure() -> list[tuple[str, float, str]]:
    """(label, ratio, target): trials a second of CPU time, the best of a few interleaved turns."""
    experiment = load_experiment(
        overrides={"nodes": NODES, "scheme.decoder": "ml", "channel.snr_db": SNR_DB}
    )
    scheme = build_scheme(experiment.scheme, NODES, Noise("gaussian", SNR_DB))
    predicted = scheme.predicted_mse() or math.nan
    contenders: list[tuple[Callable[[int], float], int]] = [
        (lambda n: sweep_experiment(experiment, {"values": [n]}, jobs=1)[0]["mse"], 4_000_000),
        (lambda n: encoder_loop(scheme, n), 500),
        (lambda n: scalar_loop(scheme, n), 8_000),
    ]
    random.seed(1)
    seconds = [math.inf] * len(contenders)
    for _ in range(REPEATS):
        for index, (run, trials) in enumerate(contenders):
            start = time.process_time()
            mse = run(trials)
            seconds[index] = min(seconds[index], (time.process_time() - start) / trials)
            # A squared error's deviation is 2.7 times its mean here, so this is over 5 deviations.
            if not abs(mse / predicted - 1) < 15 / math.sqrt(trials):
                raise RuntimeError(f"Contender {index} gives an MSE of {mse}, not {predicted}.")
    sweep, through_encoder, scalar = seconds
    return [
        ("Sweep, K=100, against a loop over the encoder", through_encoder / sweep, "at least 300x"),
        ("Sweep, K=100, against a loop without NumPy", scalar / sweep, "at least 300x"),
    ]


if __name__ == "__main__":
    for label, ratio, target in measure():
        print(f"{label}: {ratio:,.0f}x ({target})")
