#!/usr/bin/env python3

#
# SPDX-License-Identifier: GPL-3.0
#
# GNU Radio Python Flow Graph
# Title: stages
# GNU Radio version: 3.10.5.1

import signal
import sys

from gnuradio import blocks, gr

from hosts.blocks.scheme import scheme_from
from oac_blocks.blocks.capture_source import CaptureSource
from oac_blocks.blocks.script import report_failures
from oac_blocks.blocks.slicer import Slicer
from oac_blocks.blocks.synchroniser import Synchroniser
from oac_blocks.blocks.tagged_equaliser import TaggedEqualiser
from oac_blocks.frame.plan import FramePlan

report_failures(__name__)


class stages(gr.top_block):
    def __init__(self):
        gr.top_block.__init__(self, "stages", catch_exceptions=True)

        ##################################################
        # Variables
        ##################################################
        self.scheme = scheme = scheme_from(
            nodes=3,
            function="sum",
            noise="gaussian",
            snr_db=22,
            name="grid",
            levels=[4, 4],
            decoder="",
            spacings=None,
            alphabet=None,
            node_alphabets=None,
            prior=None,
            axis_noise_db=None,
            bases=None,
            rho=None,
            hexagonal=False,
            samples=None,
            alpha=None,
            points=None,
        )

        ##################################################
        # Blocks
        ##################################################

        self.synchroniser = Synchroniser(FramePlan(scheme.nodes, scheme.uses), 60)
        self.source = CaptureSource(
            "run/capture.sigmf-meta",
            format="" or None,
            sample_rate=0 or None,
            output_sample_rate=0 or None,
            repeat=False,
        )
        self.slicer = Slicer(scheme)
        self.sink = blocks.file_sink(gr.sizeof_float * 1, "estimates.f32", False)
        self.sink.set_unbuffered(False)
        self.equaliser = TaggedEqualiser(scheme, True)

        ##################################################
        # Connections
        ##################################################
        self.connect((self.equaliser, 0), (self.slicer, 0))
        self.connect((self.slicer, 0), (self.sink, 0))
        self.connect((self.source, 0), (self.synchroniser, 0))
        self.connect((self.synchroniser, 0), (self.equaliser, 0))

    def get_scheme(self):
        return self.scheme

    def set_scheme(self, scheme):
        self.scheme = scheme


def main(top_block_cls=stages, options=None):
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
