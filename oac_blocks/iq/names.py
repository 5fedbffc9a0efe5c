"""What a file's name says about its format, sample rate and frequency."""

import re
from pathlib import Path

_WORDS = {
    **dict.fromkeys(("cf32", "fc32", "complex64"), "cf32"),
    **dict.fromkeys(("cf64", "fc64", "complex128"), "cf64"),
    **dict.fromkeys(("ci16", "cs16", "sc16"), "ci16"),
    **dict.fromkeys(("cs8", "ci8", "sc8"), "cs8"),
    "cu8": "cu8",
}
_SUFFIXES = _WORDS | {
    "cfile": "cf32",
    "complex": "cf32",
    "complex32s": "ci16",
    "complex16s": "cs8",
    "complex16u": "cu8",
    "pluto": "pluto",
}
_UNITS = {"": 1.0, "k": 1e3, "m": 1e6, "g": 1e9}
_GQRX = re.compile(r"gqrx_\d{8}_\d{6}_(\d+)_(\d+)_fc")
# Universal Radio Hacker writes 433_92MHz for 433.92 MHz.
_URH = re.compile(r"-(\d+(?:[_,.]\d+)?)([kmg]?)hz-(\d+(?:[_,.]\d+)?)([kmg]?)sps")
_RTL_433 = re.compile(r"_(\d+(?:\.\d+)?)(m)_(\d+(?:\.\d+)?)(k)\.")
_OSMOCOM = re.compile(r"-f(\d\.\d+e\+\d\d)-s(\d\.\d+e\+\d\d)(?!\d)")
_NUMBER = r"(?<![\d.,])(?<!\d[pe])(\d+(?:[.,p]\d+)?(?:e\d)?)[ _]?([kmg]?)"


def canonical_format(word: str) -> str | None:
    return _SUFFIXES.get(word.strip().lower().removesuffix("_le"))


def format_in(path: Path) -> str | None:
    """The format that the suffix names, else the one that a word of the name does."""
    name = path.name.lower()
    if _GQRX.search(name):
        return "cf32"
    words = {_WORDS[word] for word in re.split(r"[^a-z0-9]+", name) if word in _WORDS}
    if re.search(r"(16|32|64)[_-]be\b", name):
        return None
    return _SUFFIXES.get(path.suffix[1:].lower()) or (words.pop() if len(words) == 1 else None)


def tuning_in(path: Path) -> tuple[float | None, float | None]:
    """(sample rate, frequency) in hertz, each where the name leaves no doubt."""
    name = path.name.lower()
    if match := _GQRX.search(name) or _OSMOCOM.search(name):
        return float(match[2]), float(match[1])
    if match := _URH.search(name) or _RTL_433.search(name):
        return _hertz(match[3], match[4]), _hertz(match[1], match[2])
    rates = {_hertz(*found) for found in re.findall(_NUMBER + r"sps(?![a-z])", name)}
    # A small round figure, as in 2MHz, is as likely to be a bandwidth.
    frequencies = {
        _hertz(digits, unit)
        for digits, unit in re.findall(_NUMBER + r"hz(?![a-z])", name)
        if _hertz(digits, unit) > 62e6 or (path.suffix.lower() == ".wav" and len(digits) > 3)
    }
    return (
        rates.pop() if len(rates) == 1 else None,
        frequencies.pop() if len(frequencies) == 1 else None,
    )


def _hertz(digits: str, unit: str) -> float:
    return round(float(re.sub("[_,p]", ".", digits)) * _UNITS[unit], 3)
