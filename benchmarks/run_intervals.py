"""How often the 95 % intervals of `oac sweep --air` hold: `python -m benchmarks.run_intervals`.

For each case, whole runs of 20,000 values are swept over seeds, as a user would. The truth is the
mean of a few long runs with other seeds. Arguments: the number of seeds, then the cases' names.
"""

import sys

import numpy as np

import oac

VALUES, LONG_VALUES, LONG_SEEDS = 20_000, 500_000, (1001, 1002, 1003, 1004)
CAUCHY = {"channel.noise": "cauchy", "channel.snr_db": 20, "channel.clocks": "ideal"}
CASES = {
    "cauchy": CAUCHY,
    "cauchy-ml": {**CAUCHY, "scheme.decoder": "ml"},
    "gaussian": {"channel.snr_db": 15},
    "free-clocks": {"channel.clocks": "free", "channel.stability": 3e-10},
}


def coverage(case: str, seeds: int) -> None:
    keys = {**CASES[case], "run.report": False, "run.processes": 1}
    long = oac.sweep(None, {**keys, "values": LONG_VALUES}, over={"seed": LONG_SEEDS}, air=True)
    rows = oac.sweep(None, {**keys, "values": VALUES}, over={"seed": range(1, seeds + 1)}, air=True)
    for field in ("mse", "error_rate"):
        truth = np.mean([row[field] for row in long])
        ends = np.array([[row[f"{field}_ci_{end}"] for end in ("low", "high")] for row in rows])
        given = ends[np.not_equal(ends[:, 0], None)].astype(float)
        held = np.count_nonzero((given[:, 0] <= truth) & (truth <= given[:, 1]))
        low, high = np.median(given, axis=0) if len(given) else (np.nan, np.nan)
        print(
            f"{case}, {field} {truth:.3g}: held in {held} of the {len(given)} runs of {seeds} that "
            f"gave an interval. The median one is {low:.3g} to {high:.3g}.",
            flush=True,
        )


if __name__ == "__main__":
    for name in sys.argv[2:] or CASES:
        coverage(name, int(sys.argv[1]) if len(sys.argv) > 1 else 20)
