"""A node's side of the codec: levels in, one frame's symbols out."""

import numpy as np

from oac_blocks.exact import checksum
from oac_blocks.exact.digits import split
from oac_blocks.exact.layout import CodedBatch


def encode(batch: CodedBatch, levels: np.ndarray, node: int) -> np.ndarray:
    """The complex64 symbols for one node's `levels` (rows,). NaN sits a row out.

    Every attempt at a batch is the same, so that the receiver can combine them (Chase combining).
    """
    layout, nodes, absent = batch.layout, np.array([node]), np.isnan(levels)
    base = layout.density.axis_levels
    whole = np.clip(np.where(absent, 0, levels), 0, layout.alphabet - 1).astype(np.int64)
    digits = split(whole + batch.dither(nodes), base, layout.row_digits)
    words = checksum.of_digits(batch.key, digits)
    words += checksum.of_presence(batch.key, nodes, absent[None])
    digits = np.concatenate([split(words % checksum.PRIME, base, layout.word_digits), digits])

    codeword = np.zeros(layout.axes)
    codeword[: len(digits)], codeword[-layout.parity_axes :] = digits, layout.code.parity(digits)
    axes = np.empty(layout.axes, np.float32)
    axes[batch.places] = (codeword - (batch.axis_levels - 1) / 2) * batch.spacings * batch.signs
    return axes.view(np.complex64)
