"""The receiver's side of the codec: the attempts at a batch in, verified sums or nothing out."""

from collections import deque
from dataclasses import dataclass, field

import numpy as np

from oac_blocks.exact import belief_propagation, checksum
from oac_blocks.exact.density import Density, pam_spacing
from oac_blocks.exact.digits import join
from oac_blocks.exact.layout import CodedBatch, CodewordLayout
from oac_blocks.exact.likelihood import MAX_COMBINED, likeliest_sums
from oac_blocks.exact.noise_scale import BLURRED, block_deviations, fill_blurred
from oac_blocks.frame.modem import BLOCK_SYMBOLS

#: Samples are clipped here, far beyond any sum, so that the arithmetic stays finite.
_LARGEST_SAMPLE = 1e6


@dataclass(frozen=True)
class Decoded:
    """What an attempt came to. Noise is on a real axis, against symbols of unit energy.

    Attributes:
        sums: of the levels (rows,) as float64, if the checksum held; else None.
        deviation: the attempt's typical noise, as estimated before decoding.
        errors: if the checksum held, the actual noise on each axis of each attempt that was used.
    """

    sums: np.ndarray | None
    deviation: float
    errors: list[np.ndarray] = field(default_factory=list)


class BatchDecoder:
    """Decodes one batch as the sum of the `active` nodes, with soft combining of its attempts.

    `present` (nodes, rows) is false where a node sits a row out, or None if none does.
    """

    def __init__(
        self, batch: CodedBatch, active: np.ndarray, present: np.ndarray | None = None
    ) -> None:
        self._batch, self._nodes = batch, np.flatnonzero(active)
        absent = None if present is None else ~present[self._nodes]
        self._presence = checksum.of_presence(batch.key, self._nodes, absent)
        self._tops = len(self._nodes) * (batch.axis_levels - 1)
        self._blocks = batch.places // (2 * BLOCK_SYMBOLS)
        self._step = pam_spacing(batch.layout.density.axis_levels)
        # Silent axes have the digits' spacing, so all but the parity show the same steps.
        self._digits = slice(-batch.layout.parity_axes)
        self._attempts: deque[tuple[np.ndarray, np.ndarray]] = deque(maxlen=MAX_COMBINED)

    def add(self, symbols: np.ndarray, combine: bool = True) -> Decoded:
        """Try the `symbols` of another attempt. The checksum is tested twice at most.

        Without `combine` they are tried alone and then forgotten, as befits a frame that seems
        to lack a node: its sums would be clean, and wrong.
        """
        batch = self._batch
        axes = np.ascontiguousarray(symbols, np.complex64).ravel().view(np.float32)
        axes = np.clip(np.nan_to_num(axes), -_LARGEST_SAMPLE, _LARGEST_SAMPLE)
        samples = axes[batch.places] * batch.signs / batch.spacings + self._tops / 2
        deviations = block_deviations(samples[self._digits], self._blocks[self._digits])
        typical = self._step * float(np.median(np.nan_to_num(deviations, nan=BLURRED)))
        choices = [[(samples, deviations)]]
        if combine:
            self._attempts.append((samples, deviations))
        if combine and len(self._attempts) > 1:
            # An earlier attempt may be wrong and look clean, so this one is also tried alone.
            choices.insert(0, list(self._attempts))
        for attempts in choices:
            if len(attempts) == 1 and np.isnan(deviations).all() and len(choices) > 1:
                continue
            codeword = self._likeliest_codeword(attempts)
            if (sums := self._verified(codeword)) is not None:
                errors = [(each - codeword) * batch.spacings for each, _ in attempts]
                return Decoded(sums, typical, errors)
        return Decoded(None, typical)

    def _likeliest_codeword(self, attempts: list[tuple[np.ndarray, np.ndarray]]) -> np.ndarray:
        """The sum on each axis: the code gives its residue, and the samples give the rest."""
        batch, digits = self._batch, self._digits
        samples, by_block = (np.array(part) for part in zip(*attempts, strict=True))
        by_block = fill_blurred(by_block, samples[:, digits], self._blocks[digits])
        deviations = by_block.take(self._blocks, axis=1) * (self._step / batch.spacings)
        code = batch.layout.code
        sums, likelihoods = likeliest_sums(samples, deviations, self._tops, code.modulus)
        return sums[np.arange(code.length), belief_propagation.decode(code, likelihoods)]

    def _verified(self, codeword: np.ndarray) -> np.ndarray | None:
        batch, layout = self._batch, self._batch.layout
        base = layout.density.axis_levels
        words, digits = np.split(codeword[: batch.digit_axes], [layout.checksum_axes])
        expected = checksum.of_digits(batch.key, digits) + self._presence
        if ((join(words, base, layout.word_digits) - expected) % checksum.PRIME).any():
            return None
        sums = join(digits, base, layout.row_digits) - batch.dither(self._nodes)
        return sums.astype(np.float64)


def compile_kernels() -> None:
    """Decode a small frame under each modulus, so that no compiling is left for a live run."""
    for axis_levels in (2, 4):
        layout = CodewordLayout(2 * BLOCK_SYMBOLS, 2, Density(axis_levels, 24))
        BatchDecoder(CodedBatch(layout, 0, 1), np.ones(1, bool)).add(np.zeros(layout.symbols))
