"""Predicts by seeded trials the error of a scheme that has no formula for it."""

import numpy as np

from oac_blocks.schemes.base import Scheme

_MAX_TRIALS = 50_000
_MAX_SYMBOLS = 3e7
_BLOCK = 2**16


def _levels(scheme: Scheme, count: int, rng: np.random.Generator) -> np.ndarray:
    if prior := scheme.settings.prior:
        return rng.choice(len(prior), (scheme.nodes, count), p=np.divide(prior, sum(prior)))
    return rng.integers(0, np.array(scheme.alphabets)[:, None], (scheme.nodes, count))


def simulated_error(scheme: Scheme) -> tuple[float, float]:
    """The MSE and error rate under the prior, from 1,000 to 50,000 trials by their cost."""
    rng = np.random.default_rng(0)
    trials = np.clip(_MAX_SYMBOLS / (scheme.uses * (scheme.nodes + 8)), 1000, _MAX_TRIALS)
    count = min(1000, _BLOCK // scheme.uses)
    errors = []
    for _ in range(int(trials) // count):
        levels = _levels(scheme, count, rng)
        received = scheme.noise.sample(rng, (count, scheme.uses))
        for node, own in enumerate(levels.astype(np.float32)):
            received += scheme.encode(own, node, rng)
        errors.append(scheme.decode(received) - scheme.exact(levels))
    return float(np.mean(np.square(errors))), float(np.mean(np.abs(errors) >= 0.5))
