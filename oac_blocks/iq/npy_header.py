"""Reads the header of a `.npy` file, so that its data can be read in place and never unpickled."""

import math
import tokenize
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Literal

import numpy as np

from oac_blocks.errors import InputError, require

MAGIC = b"\x93NUMPY"


@dataclass(frozen=True)
class NpyHeader:
    """The shape, order and type of a `.npy` file's array, and where its data starts."""

    shape: tuple[int, ...]
    order: Literal["C", "F"]
    dtype: np.dtype
    offset: int

    @property
    def data_bytes(self) -> int:
        return math.prod(self.shape) * self.dtype.itemsize


def read_npy_header(path: Path) -> NpyHeader:
    """The header of a file of numbers."""
    with path.open("rb") as file:
        header = parse_npy_header(file, path)
    require(
        not header.dtype.hasobject,
        f"{path} holds pickled Python objects, which are never loaded. Save an array of "
        "numbers with numpy.save.",
    )
    return header


def parse_npy_header(file: IO[bytes], path: Path) -> NpyHeader:
    """The header at the start of `file`, which is `path` or a member of it."""
    try:
        if np.lib.format.read_magic(file) == (1, 0):
            shape, fortran, dtype = np.lib.format.read_array_header_1_0(file)
        else:
            shape, fortran, dtype = np.lib.format.read_array_header_2_0(file)
        if any(length < 0 for length in shape):
            raise ValueError(shape)
    except (ValueError, TypeError, SyntaxError, IndexError, tokenize.TokenError) as error:
        raise InputError(f"{path} has a damaged .npy header. Save it again.") from error
    return NpyHeader(tuple(map(int, shape)), "F" if fortran else "C", dtype, file.tell())
