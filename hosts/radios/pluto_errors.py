"""Turns what libiio reports into errors that name the cause and the cure."""

import errno
import re
import traceback
from collections.abc import Iterator
from contextlib import contextmanager

from oac_blocks.errors import InputError, RunError

# libiio takes an empty address to mean "whichever radio a scan finds".
_ONE_RADIO = re.compile(r"ip:[\w[][\w.:%\[\]-]*|usb:\d+\.\d+(\.\d+)?", re.ASCII)

_CHECK_CABLE = "Check its cable and its address, and allow it 20 seconds to boot."
_OPEN_CURES = {
    errno.EBUSY: "Another program has it open. Close that program.",
    errno.EACCES: "Add yourself to the plugdev group and log in again, or use its ip: address.",
    errno.ECONNREFUSED: "Nothing serves libiio there. Check the address and the port, and that "
    "the radio has booted or that `oac virtual-plutos` is running.",
    errno.ENOSYS: "This libiio lacks that backend. Install the distribution's libiio0.",
}
_USE_CURES = {
    errno.EBUSY: "Another program is streaming with it. Close that program.",
    errno.EINVAL: "It refused the value. Run `oac doctor` to see its firmware and its ranges.",
    errno.ENOMEM: "It has no room for buffers of this size. Lower radio.buffer_samples.",
}
_LOST = "It has stopped answering. Check its cable and its power, then run `oac doctor`."


def checked_uri(uri: str) -> str:
    """`uri` as libiio spells it. One that does not name exactly one radio is refused."""
    backend, colon, address = uri.strip().partition(":")
    spelled = backend.lower() + colon + address
    if not _ONE_RADIO.fullmatch(spelled):
        raise InputError(
            f"The URI {uri!r} does not name one radio, and oac never scans for radios. "
            "Write it as in ip:192.168.2.1 or usb:1.5.5."
        )
    return spelled


def unreachable(uri: str, error: OSError) -> RunError:
    cure = _OPEN_CURES.get(error.errno or 0, _CHECK_CABLE)
    # A failed look-up leaves a resolver's code, or nothing, where the errno should be.
    cause = error.strerror if error.errno in errno.errorcode else "no such host"
    return RunError(f"Cannot reach the radio {uri} ({cause}). {cure}")


@contextmanager
def explained(uri: str, doing: str) -> Iterator[None]:
    """Report a libiio failure inside the block as a `RunError`."""
    try:
        yield
    except BaseException as error:
        # The traceback's frames hold the libiio buffer, which would then outlive `close`.
        traceback.clear_frames(error.__traceback__)
        if isinstance(error, OSError):
            cure = _USE_CURES.get(error.errno or 0, _LOST)
            raise RunError(
                f"The radio {uri} failed while {doing} ({error.strerror}). {cure}"
            ) from None
        if isinstance(error, KeyError):
            raise RunError(
                f"The radio {uri} has no attribute {error}. Install the stock Pluto firmware, "
                "v0.32 or later."
            ) from None
        raise
