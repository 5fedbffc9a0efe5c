"""Where a batch's digits, checksum and parity lie in a frame."""

import functools
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from oac_blocks.exact import checksum, keys
from oac_blocks.exact.density import PARITY_PERCENTS, Density, pam_spacing
from oac_blocks.exact.digits import digit_count
from oac_blocks.exact.ldpc import LAYERS, Code, build_code


@dataclass(frozen=True)
class CodewordLayout:
    """A frame of `symbols` complex symbols, filled at `density` with levels below `alphabet`.

    Each real axis carries one symbol of the codeword. In the codeword's order they are: the digits
    of the checksum, the digits of each row, silence if the batch is short, and the parity.
    """

    symbols: int
    alphabet: int
    density: Density

    @property
    def axes(self) -> int:
        return 2 * self.symbols

    @property
    def parity_axes(self) -> int:
        return LAYERS * -(-self.axes * self.density.parity_percent // (100 * LAYERS))

    @cached_property
    def row_digits(self) -> int:
        return digit_count(self.alphabet, self.density.axis_levels)

    @cached_property
    def word_digits(self) -> int:
        """The digits of one word of the checksum."""
        return digit_count(checksum.PRIME, self.density.axis_levels)

    @property
    def checksum_axes(self) -> int:
        return checksum.WORDS * self.word_digits

    @property
    def rows(self) -> int:
        """The most rows that the frame holds."""
        return (self.axes - self.parity_axes - self.checksum_axes) // self.row_digits

    @property
    def code(self) -> Code:
        return build_code(self.axes, self.parity_axes, self.density.modulus)


def layouts(symbols: int, alphabet: int, axis_levels: range) -> list[CodewordLayout]:
    """Every layout worth using: of the bases that need as many digits, the smallest alone."""
    bases = {digit_count(alphabet, base): base for base in reversed(axis_levels)}
    return [
        CodewordLayout(symbols, alphabet, Density(base, percent))
        for base in sorted(bases.values())
        for percent in PARITY_PERCENTS
    ]


@dataclass(frozen=True)
class CodedBatch:
    """Batch `number`, of `rows` rows: all that the nodes and the receiver must agree on."""

    layout: CodewordLayout
    number: int
    rows: int

    @property
    def key(self) -> tuple[int, ...]:
        """What the hashes depend on, so that any disagreement fails the checksum."""
        return self.number, self.rows, self.layout.alphabet, self.layout.density.axis_levels

    @property
    def digit_axes(self) -> int:
        return self.layout.checksum_axes + self.rows * self.layout.row_digits

    @cached_property
    def axis_levels(self) -> np.ndarray:
        """A node's PAM levels for each symbol of the codeword. A silent axis has one."""
        density = self.layout.density
        return self._by_axis(density.axis_levels, 1, density.modulus)

    @cached_property
    def spacings(self) -> np.ndarray:
        """The distance between PAM points, for each symbol of the codeword."""
        density = self.layout.density
        digit, parity = pam_spacing(density.axis_levels), pam_spacing(density.modulus)
        return self._by_axis(digit, digit, parity)

    @property
    def places(self) -> np.ndarray:
        """The interleaver: the frame's axis for each symbol of the codeword."""
        return _interleaver(self.layout.axes)

    @cached_property
    def signs(self) -> np.ndarray:
        """The scrambler, which all nodes share. It keeps the spectrum flat whatever the data."""
        return 1 - 2 * keys.integers((keys.SIGNS, self.number), np.arange(self.layout.axes), 2)

    def dither(self, nodes: np.ndarray) -> np.ndarray:
        """What `nodes` add to their levels (rows,), in all. The receiver takes it off again.

        It fills the room that the digits have to spare, so that equal or extreme values still
        give varied digits. A dither that wrapped around would lose the sum, so where the digits
        fit the alphabet exactly there is none.
        """
        layout = self.layout
        room = layout.density.axis_levels**layout.row_digits - layout.alphabet
        if not room:
            return np.zeros(self.rows, np.int64)
        cells = nodes[:, None] * self.rows + np.arange(self.rows)
        return keys.integers((keys.DITHER, *self.key), cells, room + 1).sum(axis=0)

    def _by_axis(self, digit: float, silent: float, parity: float) -> np.ndarray:
        digits, checks = self.digit_axes, self.layout.parity_axes
        counts = digits, self.layout.axes - digits - checks, checks
        return np.repeat([digit, silent, parity], counts)


@functools.lru_cache(maxsize=4)
def _interleaver(axes: int) -> np.ndarray:
    return keys.permutation((keys.INTERLEAVER,), axes)
