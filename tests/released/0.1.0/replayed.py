#!/usr/bin/env python3

#
# SPDX-License-Identifier: GPL-3.0
#
# GNU Radio Python Flow Graph
# Title: replayed
# GNU Radio version: 3.10.5.1

import signal
import sys

from gnuradio import blocks, gr

from hosts.blocks.replay import Replay
from oac_blocks.blocks.script import report_failures

report_failures(__name__)


class replayed(gr.top_block):
    def __init__(self):
        gr.top_block.__init__(self, "replayed", catch_exceptions=True)

        ##################################################
        # Blocks
        ##################################################

        self.sink = blocks.file_sink(gr.sizeof_float * 1, "estimates.f32", False)
        self.sink.set_unbuffered(False)
        self.replay = Replay(
            "run",
            experiment="",
            overrides={},
            format="" or None,
            sample_rate=0 or None,
            plugins=[],
            out="",
            overwrite=False,
        )

        ##################################################
        # Connections
        ##################################################
        self.connect((self.replay, 2), (self.sink, 0))


def main(top_block_cls=replayed, options=None):
    tb = top_block_cls()

    def sig_handler(sig=None, frame=None):
        tb.stop()
        tb.wait()

        sys.exit(0)

    signal.signal(signal.SIGINT, sig_handler)
    signal.signal(signal.SIGTERM, sig_handler)

    tb.start()

    tb.wait()


if __name__ == "__main__":
    main()
