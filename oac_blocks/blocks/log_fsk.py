"""The two blocks of Log-FSK, where generated flowgraphs import them."""

from oac_blocks.blocks.mapper import OscillatorBank
from oac_blocks.blocks.slicer import Demodulator

__all__ = ["Demodulator", "OscillatorBank"]
