"""The mapper and slicer blocks against GNU Radio's C++ blocks, with the same buffers.

Each ratio compares the processor time of two whole graphs. It is given with the buffers of
`use_large_buffers`, and with GNU Radio's default ones, where each call's cost in Python counts.
"""

import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from gnuradio import blocks, digital, gr

from oac_blocks.blocks.base import raise_failure
from oac_blocks.blocks.mapper import Mapper, use_large_buffers
from oac_blocks.blocks.slicer import Slicer
from oac_blocks.noise import Noise
from oac_blocks.schemes.base import Scheme
from oac_blocks.schemes.registry import build_scheme
from oac_blocks.schemes.settings import SchemeSettings

#: Items in a run, by the kind of its input. Mappers are so fast that a short run is all start-up.
ITEMS = {"i": 100_000_000, "f": 100_000_000, "c": 10_000_000}
PATTERN = 2**16
REPEATS = 5
DECODERS = ("ml", "map", "mmse", "adaptive")
# Low enough that samples often fall near a threshold, which is the slicer's slow case.
NOISE = Noise(snr_db=15)

Graph = tuple[np.ndarray, Callable[[], Any]]


def cpu_seconds(items: np.ndarray, make_block: Callable[[], Any], large: bool) -> float:
    """Processor time of source, head, block and sink, for `ITEMS` of the repeated `items`."""
    sources = {
        "i": blocks.vector_source_i,
        "f": blocks.vector_source_f,
        "c": blocks.vector_source_c,
    }
    source, block = sources[items.dtype.kind](items.tolist(), True), make_block()
    head = blocks.head(items.itemsize, ITEMS[items.dtype.kind])
    sink = blocks.null_sink(block.output_signature().sizeof_stream_item(0))
    if large:
        use_large_buffers(source, head, block)
    graph = gr.top_block()
    graph.connect(source, head, block, sink)
    start = time.process_time()
    graph.run()
    elapsed = time.process_time() - start
    raise_failure(*([block] if isinstance(block, Mapper | Slicer) else []))
    return elapsed


def speed_ratio(ours: Graph, theirs: Graph, large: bool) -> float:
    """The two take turns, and each is judged by its best run."""
    turns = [(cpu_seconds(*ours, large), cpu_seconds(*theirs, large)) for _ in range(REPEATS)]
    best = np.min(turns, axis=0)
    return float(best[1] / best[0])


def compare(label: str, ours: Graph, theirs: Graph, target: float) -> list[tuple[str, float, str]]:
    return [
        (f"{label}, large buffers", speed_ratio(ours, theirs, True), f"at least {target}x"),
        (f"{label}, default buffers", speed_ratio(ours, theirs, False), "no target"),
    ]


def received(scheme: Scheme, rng: np.random.Generator) -> np.ndarray:
    total = NOISE.sample(rng, (PATTERN, 1))
    for node in range(scheme.nodes):
        total += scheme.encode(rng.integers(0, 16, PATTERN).astype(np.float32), node, rng)
    return total[:, 0]


def measure() -> list[tuple[str, float, str]]:
    """Rows of (label, speed as a multiple of the C++ block's, target)."""
    rng, qam = np.random.default_rng(1), digital.constellation_16qam()
    levels = rng.integers(0, 16, PATTERN, np.int32)
    mapper = levels.astype(np.float32), partial(Mapper, build_scheme(SchemeSettings(), 3, NOISE))
    stock = levels, partial(digital.chunks_to_symbols_ic, qam.points())
    rows = compare("Mapper against chunks_to_symbols", mapper, stock, 1)
    symbols = np.array(qam.points(), np.complex64)[levels] + NOISE.sample(rng, (PATTERN,))
    stock = symbols, partial(digital.constellation_decoder_cb, qam.base())
    for decoder in DECODERS:
        for nodes in (3, 100):
            scheme = build_scheme(SchemeSettings(decoder=decoder), nodes, NOISE)
            label = f"Slicer, {decoder}, {nodes} nodes, against constellation_decoder_cb"
            rows += compare(label, (received(scheme, rng), partial(Slicer, scheme)), stock, 1.5)
    return rows


if __name__ == "__main__":
    for label, ratio, target in measure():
        print(f"{label}: {ratio:.2f}x ({target})")
