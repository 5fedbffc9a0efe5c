"""What the bytes of a file with no header show of their format.

The top bits of a float are its exponent, which in any signal stays near that of 1. Its low bits
are zero or as good as random. Likewise the high byte of an int16 varies less than the low one,
whereas the I and Q bytes of an 8-bit format vary alike.
"""

import numpy as np

from oac_blocks.iq.storage import Bytes

_STRETCHES, _STRETCH_BYTES = 16, 4096
#: Fewer bytes, or fewer numbers other than zero, show nothing.
_LEAST_BYTES, _LEAST_NUMBERS = 256, 16
#: The powers of two between which a signal's floats lie.
_LOWEST_EXPONENT, _HIGHEST_EXPONENT = -70, 50
#: Nine in ten of a signal's values lie within this many octaves, which is 96 dB.
_OCTAVES = 16
#: The variance of a byte that takes all its values alike.
_UNIFORM = (256**2 - 1) / 12


def probe(data: Bytes, start: int = 0) -> bytes:
    """Stretches from across the file, each beginning on a whole sample of any format."""
    step = max((data.size - start) // _STRETCHES // 16 * 16, _STRETCH_BYTES)
    some = b"".join(data.read(at, _STRETCH_BYTES) for at in range(start, data.size, step))
    return some[: len(some) // 16 * 16]


def float_format(some: bytes) -> str | None:
    """The format, cf64 or cf32, if the bytes plainly are floats."""
    for format, size in (("cf64", 8), ("cf32", 4)):
        halves = np.frombuffer(some, f"<u{size // 2}").reshape(-1, 2)
        exponents = _exponents(halves, size)
        if len(exponents) < _LEAST_NUMBERS or np.mean(_is_usual(exponents)) < 0.98:
            continue
        # If the low halves would do as well for high ones, each half is a number of its own.
        if np.mean(_is_usual(_exponents(halves[:, ::-1], size))) > 0.6:
            continue
        # cf32 with every I zero reads as doubles too, but spread over eight times the octaves.
        if halves[:, 0].any() or np.ptp(np.percentile(exponents, [5, 95])) <= _OCTAVES:
            return format
    return None


def contradiction(some: bytes, format: str) -> tuple[str, str | None] | None:
    """Why the bytes plainly are not `format`, and the format that they look like, if one."""
    if (floats := float_format(some)) and floats != format:
        return f"its bytes are {floats[2:]}-bit floats", floats
    if floats or len(some) < _LEAST_BYTES:
        return None
    if format in ("cf32", "cf64"):
        size = int(format[2:]) // 8
        exponents = _exponents(np.frombuffer(some, f"<u{size // 2}").reshape(-1, 2), size)
        numbers = exponents[exponents != np.finfo(f"f{size}").maxexp]  # NaN has its own message
        is_wild = np.sum(~_is_usual(numbers)) > 0.1 * max(len(exponents), 64)
        return ("as floats, its values are absurdly large or small", None) if is_wild else None
    return (
        _against_bytes(some, format) if format in ("cs8", "cu8") else _against_words(some, format)
    )


def _against_bytes(some: bytes, format: str) -> tuple[str, str | None] | None:
    variances = _byte_variances(some)
    low, high = variances["cs8"]
    if low > 0.5 * _UNIFORM and high < low / 8:
        return "every second byte is small, as in 16-bit numbers", "ci16"
    other = "cu8" if format == "cs8" else "cs8"
    if variances[format].mean() > max(4 * variances[other].mean(), 0.9 * _UNIFORM):
        return f"its values crowd at the ends of the range, as those of {other} would", other
    return None


def _against_words(some: bytes, format: str) -> tuple[str, str | None] | None:
    variances = _byte_variances(some)
    for other, pair in variances.items():
        if pair.min() > 1 and pair.max() < min(0.4 * _UNIFORM, 2 * pair.min()):
            return "its low and high bytes vary alike, as 8-bit I and Q would", other
    (low, high), distinct = variances["cs8"], len(set(some[1::2]))
    if 0.1 < low < high / 8 and high > 0.5 * _UNIFORM and distinct > 64:
        return "its high bytes come first, as in a big-endian file", None
    if format == "pluto" and np.abs(np.frombuffer(some, "<i2").astype(int)).max() > 2048:
        return "it has values beyond 2048", "ci16"
    return None


def _byte_variances(some: bytes) -> dict[str, np.ndarray]:
    """Of the even and of the odd bytes, read as each 8-bit format."""
    kinds = {"cs8": "i1", "cu8": "u1"}
    return {name: np.frombuffer(some, kind).reshape(-1, 2).var(0) for name, kind in kinds.items()}


def _exponents(halves: np.ndarray, size: int) -> np.ndarray:
    """The powers of two of the floats, other than zero, whose low and high halves are given."""
    words = np.ascontiguousarray(halves).view(f"<u{size}").ravel()
    kind, word = np.finfo(f"f{size}"), words.dtype.type
    unsigned = words << word(1)
    return (unsigned[unsigned != 0] >> word(kind.nmant + 1)).astype(int) - (kind.maxexp - 1)


def _is_usual(exponents: np.ndarray) -> np.ndarray:
    return (exponents >= _LOWEST_EXPONENT) & (exponents <= _HIGHEST_EXPONENT)
