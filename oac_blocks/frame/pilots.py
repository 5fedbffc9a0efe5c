"""The known signals: opening pilots, closing codes and beacons. They are part of the format."""

import functools

import numpy as np

from oac_blocks.compiled import kernel
from oac_blocks.frame import modem
from oac_blocks.frame.modem import BLOCK_SAMPLES, BLOCK_SYMBOLS
from oac_blocks.frame.plan import CLOSING_SHARE, MAX_NODES, FramePlan
from oac_blocks.hashing import draw, seed_of
from oac_blocks.kernel_maths import turn

BEACON_SAMPLES = 30 * BLOCK_SAMPLES

_OPENING, _CLOSING, _BEACON, _TURNS = 1, 2, 3, 5
_TONES = np.exp(
    2j * np.pi * np.outer(np.arange(CLOSING_SHARE), np.arange(BLOCK_SYMBOLS)) / CLOSING_SHARE
).astype(np.complex64)


@kernel
def _phasors(seed: np.uint64, first: int, count: int) -> np.ndarray:
    phasors = np.empty(count, np.complex64)
    for index in range(count):
        phasors[index] = turn(np.float32(draw(seed, first + index)))
    return phasors


@functools.lru_cache(maxsize=4)
def opening_pilots(nodes: int) -> np.ndarray:
    """Bins (nodes, BLOCK_SYMBOLS) of unit magnitude."""
    return _phasors(seed_of((_OPENING,)), 0, nodes * BLOCK_SYMBOLS).reshape(nodes, -1)


def opening_turns(batch: int, nodes: int) -> np.ndarray:
    """The phasor (nodes,) on each opening pilot, so that halves of two frames never pass as one."""
    return _phasors(seed_of((_TURNS,)), (batch + 2) * MAX_NODES, nodes)


def _closing_key(batch: int) -> np.ndarray:
    """A scrambler of BLOCK_SYMBOLS phasors, and then a turn for each code.

    The turns keep the nodes' codes from adding to a peak.
    """
    length = BLOCK_SYMBOLS + CLOSING_SHARE
    return _phasors(seed_of((_CLOSING,)), (batch + 2) * length, length)


def closing_codes(batch: int, count: int = CLOSING_SHARE) -> np.ndarray:
    """Orthogonal symbols (count, BLOCK_SYMBOLS) that also say which batch a frame holds.

    Node k sends code k // closing_blocks in closing block k % closing_blocks.
    """
    return _scrambled_tones(_closing_key(batch), count)


@kernel
def _scrambled_tones(key: np.ndarray, count: int) -> np.ndarray:
    codes = np.empty((count, BLOCK_SYMBOLS), np.complex64)
    for code in range(count):
        for symbol in range(BLOCK_SYMBOLS):
            codes[code, symbol] = _TONES[code, symbol] * key[symbol] * key[BLOCK_SYMBOLS + code]
    return codes


def closing_likeness(plan: FramePlan, symbols: np.ndarray, batches: np.ndarray) -> np.ndarray:
    """The share of the closing `symbols`' power that the codes of each of `batches` explain."""
    tones = _TONES[: plan.closing_codes].conj().T
    scramblers = [_closing_key(batch)[:BLOCK_SYMBOLS] for batch in batches.tolist()]
    descrambled = symbols[:, None, :] * np.conj(scramblers).reshape(-1, BLOCK_SYMBOLS)
    explained = np.sum(np.abs(descrambled @ tones) ** 2, axis=(0, 2)) / BLOCK_SYMBOLS
    return explained / (np.vdot(symbols, symbols).real + 1e-30)


def beacon(node: int, token: int) -> np.ndarray:
    """Unit-power samples that name a node and one of the receiver's calls to it."""
    count = BEACON_SAMPLES // BLOCK_SAMPLES * BLOCK_SYMBOLS
    symbols = _phasors(seed_of((_BEACON, node, token)), 0, count)
    return modem.modulate(modem.spread(symbols.reshape(-1, BLOCK_SYMBOLS)))
