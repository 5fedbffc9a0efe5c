"""Runs blocks between vector sources and sinks."""

import numpy as np
from gnuradio import blocks, gr

from oac_blocks.blocks.base import raise_failure


def sink_for(block, port=0):
    size = block.output_signature().sizeof_stream_item(port)
    return blocks.vector_sink_f() if size == 4 else blocks.vector_sink_c()


def source_of(items, repeat=False):
    kind = blocks.vector_source_c if np.iscomplexobj(items) else blocks.vector_source_f
    return kind(np.ravel(items).tolist(), repeat)


def run_chain(inputs, *chain, most=10**7, repeat=False):
    """The sink after `chain`, whose first block takes `inputs`, at `most` items to a call."""
    graph, sink = gr.top_block(), sink_for(chain[-1])
    for port, items in enumerate(inputs):
        graph.connect(source_of(items, repeat), (chain[0], port))
    graph.connect(*chain, sink)
    graph.run(most)
    raise_failure(*(block for block in chain if hasattr(block, "__dict__")))
    return sink


def tags_of(sink, key):
    """Each tag's value, by its item's number."""
    return {tag.offset: tag.value for tag in map(gr.tag_to_python, sink.tags()) if tag.key == key}
