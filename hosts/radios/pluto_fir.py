"""Wins back the 6 dB that pyadi-iio's transmit FIR loses.

That filter's taps sum to 2 and it interpolates by 4, so it halves the signal. The carrier leak
arises after it. With doubled taps and 6 dB more attenuation, the signal leaves the antenna as
strong as before, and the leak weaker.
"""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

#: The gain of pyadi-iio's transmit FIR in its pass band.
STOCK_GAIN = 0.5
#: A whole number of the attenuator's steps, and just under a factor of two.
BOOST_DB = 6.0

#: A tap is a 16-bit fraction.
_UNIT_TAP = 2**15
_TRANSMIT_LINE = re.compile(r"^TX \d GAIN (-?\d+) INT ([124])$", re.MULTILINE)
_TAP_LINE = re.compile(r"^(-?\d+),(-?\d+)$", re.MULTILINE)  # transmit, then receive


def transmit_gain(config: str) -> float | None:
    """The gain at DC of the transmit filter in a `filter_fir_config`, if that names one."""
    if not (header := _TRANSMIT_LINE.search(config)):
        return None
    taps = sum(int(tap) for tap, _ in _TAP_LINE.findall(config))
    return taps / _UNIT_TAP / int(header[2]) * 10 ** (int(header[1]) / 20)


def boosted(config: str) -> str | None:
    """`config` with `BOOST_DB` more transmit gain. None unless it is as the stock filter is.

    The gain then stays within 1, so that a signal within the DAC's range stays within it.
    """
    factor = 10 ** (BOOST_DB / 20)
    largest = max((abs(int(tap)) for tap, _ in _TAP_LINE.findall(config)), default=0)
    if not 0 < (transmit_gain(config) or 0) * factor <= 1 or round(largest * factor) >= _UNIT_TAP:
        return None
    return _TAP_LINE.sub(lambda taps: f"{round(int(taps[1]) * factor)},{taps[2]}", config)


class FirBoost:
    """Boosts the filter that pyadi-iio loads when it sets the rate, and says whether it did.

    Attributes:
        gain_db: the gain of the loaded filter over the stock one. It stays 0 with a release of
            pyadi-iio that loads another filter, or loads it another way.
    """

    gain_db = 0.0

    @contextmanager
    def applied(self, sdr: Any) -> Iterator[None]:
        """Set the rate inside this block. pyadi-iio has no public way to choose the taps."""
        write = getattr(sdr, "_set_iio_dev_attr_str", None)

        def write_boosted(name: str, value: str, *more: Any, **options: Any) -> None:
            assert write is not None
            if name == "filter_fir_config":
                config = boosted(value)
                value, self.gain_db = config or value, BOOST_DB if config else 0.0
            write(name, value, *more, **options)

        sdr._set_iio_dev_attr_str = write_boosted
        try:
            yield
        finally:
            del sdr._set_iio_dev_attr_str
