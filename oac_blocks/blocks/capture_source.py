"""The capture source block: an IQ file of any format as a stream."""

import itertools
import logging
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from oac_blocks.blocks.base import DONE, gr, guarded
from oac_blocks.blocks.framed import BUFFER_ITEMS
from oac_blocks.errors import require
from oac_blocks.iq import open_capture, resample


class CaptureSource(gr.sync_block):
    """A source block that streams an IQ file of any format.

    `sample_rate` overrides the file's own. With `output_sample_rate`, it is resampled.
    """

    def __init__(
        self,
        capture: Path | str,
        format: str | None = None,
        sample_rate: float | None = None,
        output_sample_rate: float | None = None,
        repeat: bool = False,
    ) -> None:
        require(
            bool(str(capture).strip()), "The capture is empty. Name an IQ file or a run folder."
        )
        opened = open_capture(capture, format, sample_rate)
        for text in opened.warnings:
            logging.getLogger("oac").warning(text)
        rounds = itertools.count() if repeat else range(1)
        self._chunks: Iterator[np.ndarray] = (part for _ in rounds for part in opened.chunks())
        if output_sample_rate is not None:
            require(
                opened.sample_rate is not None,
                f"{opened.path} does not state its sample rate. Give it, to have it resampled.",
            )
            self._chunks = resample(self._chunks, opened.sample_rate or 0, output_sample_rate)
        super().__init__("CaptureSource", None, [np.complex64])
        self.set_min_output_buffer(0, BUFFER_ITEMS)
        self._unsent = np.empty(0, np.complex64)

    @guarded
    def work(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        while not len(self._unsent):
            if (chunk := next(self._chunks, None)) is None:
                return DONE
            self._unsent = chunk
        count = min(len(outputs[0]), len(self._unsent))
        outputs[0][:count], self._unsent = self._unsent[:count], self._unsent[count:]
        return count
