"""What fitting the noise gains against the recordings of interference that it is given.

A recording, as the slicer sees it, is cut in two. Models are fitted to one half, and schemes built
for them are tested on the other; then the halves change places. Every scheme gets the same levels
and the same noise. There are two Gaussian baselines: one of the fitted half's power, and one of
its robust variance, which is what the SNR states.
"""

import argparse
from pathlib import Path

import numpy as np

from calibration.noise_fit import fit_noise
from hosts.experiment.noise_source import RecordedNoise
from oac_blocks.channel.interference import Interference
from oac_blocks.errors import InputError
from oac_blocks.noise import Noise, robust_variance
from oac_blocks.schemes.registry import build_scheme
from oac_blocks.schemes.settings import SchemeSettings

SIZE = 4
DECODERS = ("map", "mmse")
PASSES = 4


def compare(
    training: np.ndarray, test: np.ndarray, nodes: int, snr_db: float
) -> dict[tuple[str, str], float]:
    """MSE of the sum on `test`, by decoder and by the model that `training` gave."""
    models = {
        "Gaussian, robust": Noise("gaussian", -10 * np.log10(robust_variance(training))),
        "Gaussian, power": Noise("gaussian", -10 * np.log10(np.mean(np.abs(training) ** 2))),
        "fitted": fit_noise(training).best,
    }
    rng = np.random.default_rng(1)
    noise = np.tile(test, PASSES)[:, None] * np.float32(10 ** (-snr_db / 20))
    levels = rng.integers(0, SIZE**2, (nodes, len(noise))).astype(float)
    results = {}
    for decoder in DECODERS:
        settings = SchemeSettings(levels=(SIZE, SIZE), decoder=decoder)
        for name, model in models.items():
            scheme = build_scheme(settings, nodes, RecordedNoise(training, model, snr_db).model)
            received = noise + sum(scheme.encode(levels[node], node, rng) for node in range(nodes))
            errors = scheme.decode(received) - levels.sum(axis=0)
            results[decoder, name] = float(np.mean(errors**2))
    return results


def report(path: Path, symbols: np.ndarray, nodes: int, snrs_db: list[float]) -> None:
    first, second = np.array_split(symbols, 2)
    kinds = " and ".join(fit_noise(half).best.kind for half in (first, second))
    print(f"\n{path.name}: {len(symbols):,} symbols; the halves fit best as {kinds}\n")
    print("| SNR | Decoder | Gaussian, robust | Gaussian, power | Fitted | Gain | Halves swapped |")
    print("|---|---|---|---|---|---|---|")
    for snr_db in snrs_db:
        folds = [compare(*halves, nodes, snr_db) for halves in ((first, second), (second, first))]
        for decoder in DECODERS:
            rows = [[mse for key, mse in fold.items() if key[0] == decoder] for fold in folds]
            cells = [f"{mse:.3g}" for mse in rows[0]] + [_gain(*row) for row in rows]
            print(f"| {snr_db:g} dB | `{decoder}` | {' | '.join(cells)} |")


def _gain(robust: float, power: float, fitted: float) -> str:
    """Of the fitted model over the better Gaussian one."""
    best = min(robust, power)
    return f"{10 * np.log10(best / fitted):+.2f} dB" if best and fitted else "too few errors"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("recordings", nargs="+", type=Path)
    parser.add_argument("--format", help="sample format of raw files whose names do not give it")
    parser.add_argument("--nodes", type=int, default=3)
    parser.add_argument("--snr-db", type=float, nargs="+", default=[5.0, 10.0, 15.0, 20.0])
    arguments = parser.parse_args()
    try:
        for path in arguments.recordings:
            symbols = Interference(path, arguments.format).symbols
            report(path, symbols, arguments.nodes, arguments.snr_db)
    except InputError as error:
        parser.error(str(error).replace("channel.noise_format", "--format"))


if __name__ == "__main__":
    main()
