"""The figures of docs/exact-sums.md: `python -m benchmarks.exact_sums [PART...] [OPTIONS]`.

Each case is a whole loopback run at the default settings, once for each seed from 1 up. A cell
gives the range over the seeds.
"""

import argparse
import logging
import re
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import numpy as np

import oac
from benchmarks.accuracy import spread
from benchmarks.faults import COUNT, KINDS, random_faults
from benchmarks.hosts import host_costs
from oac.sweeps.charts import Curve, Panel, draw

QUIET = {"scheme.name": "exact", "run.record": False, "run.report": False, "run.processes": 1}
FREE = {"channel.clocks": "free"}
SNRS_DB = (30, 25, 20, 15, 10, 5)


def run(keys: dict, seed: int) -> oac.Summary:
    keys = {**QUIET, "input.bits": 16, **keys, "seed": seed}
    with tempfile.TemporaryDirectory() as scratch:
        return oac.run(None, keys, out=scratch)


def show(name: str, runs: list[oac.Summary]) -> None:
    cells = (
        name,
        f"{sum(s.delivered for s in runs):,} of {sum(s.values for s in runs):,}",
        str(sum(s.wrong or 0 for s in runs)),
        spread([100 * s.resent / s.values for s in runs], "{:.0f}"),
        spread([s.bits_per_sample or 0 for s in runs], "{:.2f}"),
    )
    print(f"| {' | '.join(cells)} |", flush=True)


def heading() -> None:
    print("\n| Case | Delivered | Wrong | Resent, % | Bits a sample |\n|---|---|---|---|---|")


def hard_cases(options: argparse.Namespace, folder: Path) -> Iterator[tuple[str, dict]]:
    narrow = {"input.bits": 4, "values": 150_000}
    plain = {**narrow, "scheme.name": "grid"}
    yield "Plain 4x4 grid, 20 dB", {**plain, "channel.snr_db": 20}
    yield (
        "4 bits, `axis_levels = 4`, 15 dB",
        {**narrow, "scheme.axis_levels": 4, "channel.snr_db": 15},
    )
    yield "10 nodes, 32 bits", {"nodes": 10, "input.bits": 32, "values": 40_000}
    many = {**FREE, "nodes": 64, "channel.feedback_delay": 0.02, "values": 60_000}
    yield "64 nodes, `free`, 20 ms", many
    yield "Cauchy noise, 25 dB", {"channel.noise": "cauchy", "channel.snr_db": 25, "values": 50_000}
    if options.trace:
        walking = {**FREE, "nodes": 8, "channel.fading": options.trace, "values": 150_000}
        yield f"8 nodes, `free`, {Path(options.trace).name}", walking
    if options.interference:
        recorded = {"channel.noise": options.interference, "channel.snr_db": 15, "values": 30_000}
        yield f"{Path(options.interference).name}, 15 dB", recorded
    top = 2**16 - 1
    for name, row in (("All zeros", [0]), ("All at the top", [top]), ("Opposite ends", [0, top])):
        np.save(path := folder / f"{name}.npy", np.resize(row, (40_000, 20)).astype(float))
        yield f"{name}, 20 nodes, `free`", {**FREE, "input.file": str(path)}


def cases(options: argparse.Namespace) -> None:
    heading()
    with tempfile.TemporaryDirectory() as folder:
        for name, keys in hard_cases(options, Path(folder)):
            if re.search(options.only, name):
                show(name, [run(keys, seed) for seed in options.seeds])


def faults(options: argparse.Namespace) -> None:
    """A Testbed adds 32-bit values until every fault has struck, and NumPy checks each sum."""
    heading()
    runs = []
    for seed in options.seeds:
        rng = np.random.default_rng(seed)
        struck = random_faults((*KINDS, "shadow"), seed)
        keys = {**QUIET, **FREE, "input.bits": 32, "channel.faults": struck, "seed": seed}
        with oac.Testbed(overrides=keys) as testbed:
            while testbed.summary.air_seconds < struck[-1]["at"] + 0.1:
                values = rng.integers(2**32, size=(3, 30_000))
                with suppress(oac.RunError):  # a loss shows in the summary
                    assert np.array_equal(testbed.aggregate(values), values.sum(axis=0))
        runs.append(testbed.summary)
        assert not any("never struck" in text for text in runs[-1].warnings)
    show(f"32 bits, `free`, {COUNT * len(runs):,} random faults in all", runs)


def rate(options: argparse.Namespace) -> None:
    heading()
    curves = []
    for colour, clocks in enumerate(("shared", "free")):
        rates = []
        for snr_db in SNRS_DB:
            keys = {"channel.snr_db": snr_db, "channel.clocks": clocks, "values": 2500 * snr_db}
            runs = [run(keys, seed) for seed in options.seeds]
            show(f"`{clocks}`, {snr_db} dB", runs)
            rates.append([summary.bits_per_sample for summary in runs])
        middle, low, high = (pick(rates, axis=1).tolist() for pick in (np.mean, np.min, np.max))
        curves.append(Curve(f"{clocks} clocks", SNRS_DB, middle, colour, "o-", low, high))
    panel = Panel(
        "Exact sums: 3 nodes, 16 bits",
        "SNR, dB",
        "Bits of value for each sample",
        curves,
        log_y=False,
    )
    if options.plot:
        caption = f"Emulated whole runs. The mean of {len(options.seeds)} seeds, and their range."
        draw(options.plot, [panel], caption)


def one_after_another(options: argparse.Namespace) -> None:
    """K nodes in turn take K times the air of a run of one node, with no gap between them."""
    print("\n| Air | Nodes | Bits a sample | One node alone | Air in turn, over air at once |")
    print("|---|---|---|---|---|")
    # Each air's keys, and its values for 1, 3, 20 and 64 nodes, which keep the runs short.
    airs = {
        "`shared`, 30 dB": ({}, (60_000, 60_000, 40_000, 60_000)),
        "`free`, 30 dB": (FREE, (60_000, 40_000, 30_000, 30_000)),
        "`free`, 10 dB": ({**FREE, "channel.snr_db": 10}, (20_000, 20_000, 15_000, 15_000)),
        "`free` at 1e-9, 30 dB": ({**FREE, "channel.stability": 1e-9}, (60_000, 8000, 1500, 3000)),
    }
    for name, (air, counts) in airs.items():
        if not re.search(options.only, name):
            continue
        for nodes, values in zip((1, 3, 20, 64), counts, strict=True):
            keys = {**air, "nodes": nodes, "values": values}
            runs = [run(keys, seed) for seed in options.seeds]
            rates = [summary.bits_per_sample or 0 for summary in runs]
            if nodes == 1:
                alone = np.mean(rates)
                continue
            lost = sum(s.lost for s in runs) / sum(s.values for s in runs)
            gains = spread([nodes * each / alone for each in rates], "{:.1f}")
            gains += f"; {lost:.0%} lost" * bool(lost)
            gains += "; WRONG SUMS" * any(summary.wrong for summary in runs)
            print(
                f"| {name} | {nodes} | {spread(rates, '{:.2f}')} | {alone:.2f} | {gains} |",
                flush=True,
            )


def speed(options: argparse.Namespace) -> None:
    """A whole `oac rx` on virtual Plutos, recording, as `benchmarks.hosts` measures it."""
    print("\n| Receiver | Processor time over air time |\n|---|---|")
    for name, keys in {
        "Plain 4x4 grid": {"scheme.name": "grid", "input.bits": 4},
        "30 dB": {},
        "`free`, 20 nodes": {**FREE, "nodes": 20},
        "Cauchy noise, 25 dB": {"channel.noise": "cauchy", "channel.snr_db": 25},
        "5 dB": {"channel.snr_db": 5},
    }.items():
        keys = {"scheme.name": "exact", "input.bits": 16, "nodes": 3, **keys}
        print(f"| {name} | {host_costs(keys['nodes'], 10**6, more_keys=keys).receiver:.2f} |")


PARTS = {part.__name__: part for part in (cases, faults, rate, one_after_another, speed)}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(PARTS)}; by default, all")
    parser.add_argument("--seeds", type=lambda text: range(1, int(text) + 1), default="5")
    parser.add_argument("--only", default="", help="only the cases whose names match this")
    parser.add_argument("--trace", help="a channel.fading trace of a person walking")
    parser.add_argument("--interference", help="a recording for channel.noise")
    parser.add_argument("--plot", type=Path, help="where to draw the rate against the SNR")
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(PARTS):
        parser.error(f"there is no part {min(unknown)}")
    logging.getLogger("oac").setLevel(logging.ERROR)
    for name in arguments.parts or PARTS:
        PARTS[name](arguments)
