"""Quantities as people type them: 2.4GHz, 2 MS/s, 20dB, 40ms, 10k."""

import re
from decimal import Decimal

from oac_blocks.errors import InputError

_NUMBER = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d{1,3})?)\s*([^\s\d.,:]*)")
_MULTIPLES = {"": 0, "k": 3, "m": 6, "g": 9}
#: For each unit, an example, and the power of ten of each spelling in lower case.
_UNITS = {
    "hertz": (
        "2.4GHz",
        {prefix + unit: power for prefix, power in _MULTIPLES.items() for unit in ("", "hz")},
    ),
    "samples a second": (
        "2.4MS/s",
        {
            prefix + unit: power
            for prefix, power in _MULTIPLES.items()
            for unit in ("", "hz", "s/s", "sps", "sa/s")
        },
    ),
    "seconds": ("40ms", {"": 0, "s": 0, "sec": 0, "ms": -3, "us": -6, "μs": -6, "ns": -9}),
    "decibels": ("20dB", {"": 0, "db": 0}),
    "degrees": ("2deg", {"": 0, "deg": 0, "°": 0}),
    "ppm": ("25ppm", {"": 0, "ppm": 0, "ppb": -3}),
    "megabytes": ("500MB", {"": 0, "kb": -3, "mb": 0, "gb": 3}),
    "values": ("20k", _MULTIPLES),
}
#: The unit of a key or an option, by the end of its name.
_ENDINGS = {
    "hertz": ("frequency", "_hz", "band"),
    "samples a second": ("sample_rate",),
    "seconds": ("_timeout", "_delay", "_seconds", "start_spread", ".at", ".duration", ".ramp"),
    "decibels": ("_db",),
    "degrees": ("_deg",),
    "ppm": ("_ppm",),
    "megabytes": ("_mb",),
    "values": ("values",),
}


def unit_of(key: str) -> str | None:
    """The unit of an experiment's dotted key or of an option, if it has one."""
    name = key.lower().replace("-", "_")
    if ".parameters." in name:  # a plug-in's own, which may mean anything
        return None
    return next((unit for unit, endings in _ENDINGS.items() if name.endswith(endings)), None)


def quantity(key: str, text: str) -> float:
    """`text` as a plain number in the unit of `key`, which must have one."""
    unit = unit_of(key)
    assert unit is not None
    example, powers = _UNITS[unit]
    match = _NUMBER.fullmatch(text.strip().replace("−", "-"))
    # 915mhz means megahertz. Only someone who writes mHz, with its capital, means thousandths.
    is_milli = match and match[2] == "mHz" and "hz" in powers
    power = -3 if is_milli else powers.get(match[2].casefold()) if match else None
    if match is None or power is None:
        several = re.fullmatch(r"[-+\d.e ]+((:[-+\d.e ]+){1,2}|(,[-+\d.e ]+){2,})", text)
        raise InputError(
            f"{key} is {text[:40]!r}, which is not a number of {unit}. "
            + (
                f"To try several values, use `oac sweep --over {key}={text[:40]}`."
                if several and not key.startswith("-")
                else f"Write it with a decimal point, as in {example}."
            )
        )
    return float(Decimal(match[1]).scaleb(power))  # in decimal, so that 2.4GHz is exactly 2.4e9
