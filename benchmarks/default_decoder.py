"""The default decoder's MSE against `ml` on many kinds of data, and against `map` on uniform data.

At symbol level, on the 4x4 grid. All three decoders get the same received symbols. A short run is
repeated until it has covered as many values as a long one, each time with a new decoder.

With --bursts, Cauchy noise is added to the samples and passed through the demodulator, as on the
air. One impulse then hits many values, and the decoder is told each block's noise.
"""

import argparse
import itertools
from collections.abc import Callable
from pathlib import Path

import numpy as np

from oac_blocks.channel.background import background
from oac_blocks.channel.settings import ChannelSettings
from oac_blocks.frame import modem
from oac_blocks.frame.bursts import noise_reach
from oac_blocks.frame.plan import FramePlan
from oac_blocks.frame.tone_gains import measure_tones
from oac_blocks.noise import Noise
from oac_blocks.schemes.registry import build_scheme
from oac_blocks.schemes.settings import SchemeSettings

TOP = 15
NOISES = [Noise("gaussian", snr_db) for snr_db in (-10, 0, 10, 15)] + [
    Noise("cauchy", snr_db) for snr_db in (0, 10, 20, 30)
]

#: Draws levels (nodes, values).
Source = Callable[[np.random.Generator, tuple[int, int]], np.ndarray]


def _uniform(rng: np.random.Generator, shape: tuple[int, int]) -> np.ndarray:
    return rng.integers(0, TOP + 1, shape)


def _drifting(rng: np.random.Generator, shape: tuple[int, int]) -> np.ndarray:
    """All nodes follow one sine, from the middle of the range, once round in a run."""
    common = TOP / 2 * (1 + np.sin(np.linspace(0, 2 * np.pi, shape[1])))
    return common + rng.normal(0, 2, shape)


def _with_alarms(share: float) -> Source:
    """Uniform, but for a `share` of the rows, in which every node is at the top."""
    return lambda rng, shape: np.where(rng.random(shape[1]) < share, TOP, _uniform(rng, shape))


SOURCES: dict[str, Source] = {
    "uniform": _uniform,
    "skewed": lambda rng, shape: rng.exponential(2, shape),
    "mildly skewed": lambda rng, shape: (TOP + 1) * rng.beta(1, 1.3, shape) - 0.5,
    "all zero": lambda rng, shape: np.zeros(shape),
    "constant": lambda rng, shape: np.full(shape, rng.integers(0, TOP + 1)),
    "bimodal nodes": lambda rng, shape: TOP * rng.integers(0, 2, shape),
    "bimodal rows": lambda rng, shape: rng.choice([2, 13], shape[1]) + rng.normal(0, 1, shape),
    "drifting": _drifting,
    "uniform, then a step": lambda rng, shape: np.where(
        np.arange(shape[1]) < shape[1] // 2, _uniform(rng, shape), TOP
    ),
    "uniform, 1 % alarms": _with_alarms(0.01),
}


def from_table(readings: np.ndarray) -> Source:
    """Consecutive rows of `readings` (rows, columns). Nodes share columns if there are too few."""
    low, high = np.nanmin(readings), np.nanmax(readings)
    levels = np.nan_to_num(TOP * (readings - low) / (high - low)).T

    def draw(rng: np.random.Generator, shape: tuple[int, int]) -> np.ndarray:
        rows = (rng.integers(len(readings)) + np.arange(shape[1])) % len(readings)
        return levels[np.arange(shape[0]) % len(levels)][:, rows]

    return draw


def _demodulated(
    noise: Noise, nodes: int, count: int, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """The emulator's noise at the slicer (count, 1), and its reach as the receiver sees it."""
    plan, symbols, reach = FramePlan(nodes), [], []
    draw = background(ChannelSettings(noise=noise.kind, snr_db=noise.snr_db), 1.0, rng)
    for _ in range(-(-count // plan.values)):
        spectra = modem.spectra(draw(plan.samples))
        tones = measure_tones(plan, spectra, 1.0)
        symbols.append(modem.despread(modem.band_of(spectra)[plan.data]).ravel())
        seen = noise_reach(plan, tones.block_noise, tones.noise, plan.values)
        reach.append(np.full(plan.values, np.nan, np.float32) if seen is None else seen)
    return np.concatenate(symbols)[:count, None], np.concatenate(reach)[:count]


def compare(
    source: Source, nodes: int, noise: Noise, values: int, runs: int, bursts: bool = False
) -> dict[str, float]:
    """The MSE of `ml`, `map` and the default decoder, over `runs` runs of `values` values."""
    rng = np.random.default_rng(1)
    default = build_scheme(SchemeSettings(), nodes, noise)
    schemes = {"default": default} | {
        name: build_scheme(
            SchemeSettings(decoder=name, spacings=default.settings.spacings), nodes, noise
        )
        for name in ("ml", "map")
    }
    levels = np.hstack([source(rng, (nodes, values)) for _ in range(runs)])
    levels = np.clip(np.rint(levels), 0, TOP).astype(np.float32)
    received = noise.sample(rng, (values * runs, 1))
    reach = np.full(values * runs, np.nan, np.float32)
    if bursts and noise.kind == "cauchy":
        received, reach = _demodulated(noise, nodes, values * runs, rng)
    for node in range(nodes):
        received += default.encode(levels[node], node, rng)
    estimates = {name: schemes[name].decode(received) for name in ("ml", "map")}
    estimates["default"] = np.concatenate(
        [
            default.stream_decoder()(run, None, None, bounds)
            for run, bounds in zip(np.split(received, runs), np.split(reach, runs), strict=True)
        ]
    )
    truth = levels.sum(axis=0)
    return {name: float(np.mean((found - truth) ** 2.0)) for name, found in estimates.items()}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--values", type=int, nargs="+", default=[30_000, 1000, 30])
    parser.add_argument("--nodes", type=int, nargs="+", default=[3, 10, 100])
    parser.add_argument("--total", type=int, default=30_000, help="values in each case")
    parser.add_argument("--table", type=Path, help="real readings: a heading, then rows of numbers")
    parser.add_argument("--skip-columns", type=int, default=0)
    parser.add_argument("--only", nargs="+", choices=list(SOURCES), help="kinds of data")
    parser.add_argument("--bursts", action="store_true", help="impulses as they come on the air")
    arguments = parser.parse_args()
    sources = {name: SOURCES[name] for name in arguments.only or SOURCES}
    if arguments.table:
        lines = arguments.table.read_text().strip().splitlines()
        readings = np.genfromtxt(lines, skip_header=1)[:, arguments.skip_columns :]
        sources[arguments.table.name] = from_table(readings)
    print("The worst case of the noises and node counts, in dB of MSE; above 0 is a loss.\n")
    print("| Data | Against | " + " | ".join(f"{n:,} values" for n in arguments.values) + " |")
    print("|---|---|" + "---|" * len(arguments.values))
    for name, source in sources.items():
        rival, cells = "map" if name == "uniform" else "ml", []
        for values in arguments.values:
            losses = []
            for nodes, noise in itertools.product(arguments.nodes, NOISES):
                runs = max(1, arguments.total // values)
                mse = compare(source, nodes, noise, values, runs, arguments.bursts)
                if mse[rival] and mse["default"]:
                    loss_db = 10 * np.log10(mse["default"] / mse[rival])
                    losses.append((loss_db, f"{nodes} nodes, {noise.kind} {noise.snr_db:g} dB"))
            cells.append("{:+.2f} ({})".format(*max(losses)))
        print(f"| {name} | `{rival}` | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
