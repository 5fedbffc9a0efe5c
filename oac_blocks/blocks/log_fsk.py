"""The two blocks of Log-FSK."""

from oac_blocks.blocks.mapper import Mapper
from oac_blocks.blocks.slicer import Slicer
from oac_blocks.errors import require
from oac_blocks.schemes.base import Scheme


class OscillatorBank(Mapper):
    """Each float32 level selects the logarithm of one DCT tone: `scheme.uses` samples, on I."""

    def __init__(self, scheme: Scheme, node: int = 0, seed: int = 0) -> None:
        super().__init__(_log_fsk(scheme), node, seed)


class Demodulator(Slicer):
    """Each `scheme.uses` samples of the added tones give one float32 estimate."""

    def __init__(self, scheme: Scheme) -> None:
        super().__init__(_log_fsk(scheme))


def _log_fsk(scheme: Scheme) -> Scheme:
    require(
        scheme.settings.name == "log-fsk",
        f"This block is for log-fsk. For {scheme.settings.name}, use the Mapper and the Slicer.",
    )
    return scheme
