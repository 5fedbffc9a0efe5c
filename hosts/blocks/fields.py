"""Reads the text fields of Companion's blocks, where an empty string stands for nothing."""

from pathlib import Path

from hosts.experiment import LOOPBACK
from hosts.radios.pluto_errors import checked_uri
from oac_blocks.errors import require
from oac_blocks.iq.paths import optional_path


def path_field(name: Path | str | None) -> Path | None:
    """The path in a field, or None if it is blank."""
    return optional_path(name if name and str(name).strip() else None)


def radio_uri(radio: str) -> str | None:
    """None for the emulated air, which must be asked for by name. There is no default radio."""
    require(
        bool(radio.strip()),
        "The radio's URI is empty, and oac never picks a radio for you. Set radio to its URI, as "
        f"in ip:192.168.2.1, or to {LOOPBACK} for the emulated air.",
    )
    return None if radio.strip().lower() == LOOPBACK else checked_uri(radio)
