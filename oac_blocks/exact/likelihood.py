"""Combines the attempts at a batch into likelihoods of each sum, under heavy-tailed noise.

For an error of z deviations, the density is taken to be proportional to

    exp(-z^2 / 2) + TAIL / (1 + z^2).

Attempts multiply. In Gaussian noise that is maximal-ratio combining, and an attempt that an
impulse has hit is outvoted, where an average would follow it.
"""

import numpy as np

from oac_blocks.compiled import kernel

#: The weight of the Cauchy tail. It takes over at 4 deviations, so Gaussian noise hardly sees it.
TAIL = 0.003
#: The most attempts that are combined. The product of more could underflow.
MAX_COMBINED = 24

_TABLE_STEPS, _TABLE_REACH = 64, 8
_DENSITY = np.arange(0.5, _TABLE_STEPS * _TABLE_REACH) / _TABLE_STEPS
_DENSITY = np.exp(-(_DENSITY**2) / 2) + TAIL / (1 + _DENSITY**2)
#: Sums are sought around the weighted mean, and around this many of the latest attempts.
_LATEST = 3


@kernel
def likeliest_sums(
    samples: np.ndarray, deviations: np.ndarray, tops: np.ndarray, modulus: int
) -> tuple[np.ndarray, np.ndarray]:
    """For each axis and residue, the likeliest sum from 0 to `tops`, and its likelihood.

    `samples` and `deviations` are (attempts, axes), in steps. Both results are (axes, modulus),
    and the likelihoods peak at 1 on each axis.
    """
    attempts, axes = samples.shape
    sums, likelihoods = np.zeros((axes, modulus), np.int64), np.zeros((axes, modulus))
    for axis in range(axes):
        weighted = weights = 0.0
        for attempt in range(attempts):
            weight = 1 / deviations[attempt, axis] ** 2
            weighted, weights = weighted + weight * samples[attempt, axis], weights + weight
        mean, peak = weighted / weights, 1e-300
        for guess in range(1 + min(attempts, _LATEST)):
            centre = samples[attempts - guess, axis] if guess else mean
            if guess and abs(centre - mean) < 1:
                continue
            lowest = max(min(int(centre + 0.5) - modulus // 2, tops[axis] - modulus + 1), 0)
            residue = lowest % modulus
            for candidate in range(lowest, min(lowest + modulus, tops[axis] + 1)):
                likelihood = 1.0
                for attempt in range(attempts):
                    z = abs(samples[attempt, axis] - candidate) / deviations[attempt, axis]
                    near = z < _TABLE_REACH
                    likelihood *= _DENSITY[int(z * _TABLE_STEPS)] if near else TAIL / (1 + z * z)
                if likelihood > likelihoods[axis, residue]:
                    sums[axis, residue], likelihoods[axis, residue] = candidate, likelihood
                    peak = max(peak, likelihood)
                residue = residue + 1 if residue + 1 < modulus else 0
        for residue in range(modulus):
            likelihoods[axis, residue] /= peak
    return sums, likelihoods
