"""A block lives as long as its graph, whoever else holds it, and no longer."""

import gc
import weakref

import numpy as np
import pytest
from gnuradio import blocks, gr

from oac_blocks.blocks.capture_source import CaptureSource
from oac_blocks.blocks.channel import Channel
from oac_blocks.blocks.mapper import Mapper
from oac_blocks.blocks.slicer import Slicer
from oac_blocks.blocks.slicer_noise import SlicerNoise
from oac_blocks.channel.settings import ChannelSettings
from tests.scheme_trials import build


class UsersOwn(gr.hier_block2):
    def __init__(self, *chain):
        port = gr.io_signature(1, 1, gr.sizeof_gr_complex)
        super().__init__("UsersOwn", port, port)
        self.connect(self, *chain, self)


@pytest.mark.parametrize("nested", [False, True])
def test_blocks_that_only_the_graph_holds_run_and_are_freed_with_it(nested, tmp_path):
    np.ones(100, np.complex64).tofile(tmp_path / "ones.cf32")
    scheme, graph, sink = build(1, 30), gr.top_block(), blocks.vector_sink_c()
    source = CaptureSource(tmp_path / "ones.cf32")
    chain = [Channel(ChannelSettings(), 1), SlicerNoise("gaussian", 30)]
    chain += [Slicer(scheme), Mapper(scheme)]
    references = [weakref.ref(block) for block in (source, *chain)]
    graph.connect((source, 0), *([UsersOwn(*chain)] if nested else chain), sink)
    del source, chain
    gc.collect()
    assert all(reference() is not None for reference in references)  # or the run would crash
    graph.run()
    assert len(sink.data()) >= 100
    del graph
    gc.collect()
    assert [reference() for reference in references] == [None] * len(references)
