"""What a node's owner allows: the limits on its radio, and the receiver that it trusts."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from calibration.gains import MIN_GAIN_DB
from hosts.control import keys
from hosts.experiment import RadioSettings
from oac_blocks.errors import require, require_between


@dataclass(frozen=True)
class Limits:
    """What a transmitter's own command line allows, whatever the receiver asks."""

    max_gain_db: float = RadioSettings.max_gain_db
    band_hz: tuple[float, float] = (902e6, 928e6)
    plugins: tuple[str, ...] = ()
    wait_seconds: float = 120.0


def checked_limits(
    max_gain_db: float, band: Sequence[float], plugins: Sequence[str], wait: float
) -> Limits:
    """The limits that a block's or a program's arguments give."""
    require_between("max_gain_db", max_gain_db, MIN_GAIN_DB, 0)
    require_between("wait", wait, 0, math.inf)
    require(
        len(band) == 2 and 0 <= band[0] < band[1] < math.inf,
        f"band is {band}. Give two frequencies in hertz, the lower first.",
    )
    names = (plugins,) if isinstance(plugins, str) else tuple(plugins)
    return Limits(max_gain_db, (band[0], band[1]), names, wait)


def checked_receiver(
    connect: str, key: Path | None, receiver_key: Path | None, insecure: bool
) -> tuple[str, keys.Keys | None]:
    """The receiver's endpoint and this host's keys, if the one may be used with the other."""
    require(not receiver_key or not receiver_key.is_dir(), "--receiver-key must be one file.")
    credentials = keys.load(key, [receiver_key] if receiver_key else [], "--receiver-key")
    return keys.checked_endpoint(connect, credentials, insecure), credentials
