"""The known signals: opening pilots, closing codes and beacons. They are part of the format."""

import functools

import numpy as np

from oac_blocks.frame import modem
from oac_blocks.frame.modem import BLOCK_SAMPLES, BLOCK_SYMBOLS
from oac_blocks.frame.plan import CLOSING_SHARE, MAX_NODES, FramePlan
from oac_blocks.hashing import uniform

BEACON_SAMPLES = 30 * BLOCK_SAMPLES

_OPENING, _CLOSING, _BEACON, _TURNS = 1, 2, 3, 5
_TONES = np.exp(
    2j * np.pi * np.outer(np.arange(CLOSING_SHARE), np.arange(BLOCK_SYMBOLS)) / CLOSING_SHARE
).astype(np.complex64)


def _phasors(key: tuple[int, ...], counters: np.ndarray) -> np.ndarray:
    return modem.phasor(2 * np.pi * uniform(key, counters))


@functools.lru_cache(maxsize=4)
def opening_pilots(nodes: int) -> np.ndarray:
    """Bins (nodes, BLOCK_SYMBOLS) of unit magnitude."""
    return _phasors((_OPENING,), np.arange(nodes * BLOCK_SYMBOLS)).reshape(nodes, -1)


@functools.lru_cache(maxsize=4)
def opening_turns(batch: int, nodes: int) -> np.ndarray:
    """The phasor (nodes,) on each opening pilot, so that halves of two frames never pass as one."""
    return _phasors((_TURNS,), (batch + 2) * MAX_NODES + np.arange(nodes))


def _closing_keys(batches: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each batch number, a scrambler (..., BLOCK_SYMBOLS) and turns (..., CLOSING_SHARE).

    The turns keep the nodes' codes from adding to a peak.
    """
    length = BLOCK_SYMBOLS + CLOSING_SHARE
    keys = _phasors((_CLOSING,), (np.asarray(batches)[..., None] + 2) * length + np.arange(length))
    return keys[..., :BLOCK_SYMBOLS], keys[..., BLOCK_SYMBOLS:]


@functools.lru_cache(maxsize=4)
def closing_codes(batch: int) -> np.ndarray:
    """Orthogonal symbols (CLOSING_SHARE, BLOCK_SYMBOLS) that also say which batch a frame holds.

    Node k sends code k // closing_blocks in closing block k % closing_blocks.
    """
    scrambler, turns = _closing_keys(np.array(batch))
    return _TONES * scrambler * turns[:, None]


def closing_likeness(plan: FramePlan, symbols: np.ndarray, batches: np.ndarray) -> np.ndarray:
    """The share of the closing `symbols`' power that the codes of each of `batches` explain."""
    tones = _TONES[: plan.closing_codes].conj().T
    descrambled = symbols[:, None, :] * _closing_keys(batches)[0].conj()
    explained = np.sum(np.abs(descrambled @ tones) ** 2, axis=(0, 2)) / BLOCK_SYMBOLS
    return explained / (np.vdot(symbols, symbols).real + 1e-30)


def beacon(node: int, token: int) -> np.ndarray:
    """Unit-power samples that name a node and one of the receiver's calls to it."""
    count = BEACON_SAMPLES // BLOCK_SAMPLES * BLOCK_SYMBOLS
    symbols = _phasors((_BEACON, node, token), np.arange(count))
    return modem.modulate(modem.spread(symbols.reshape(-1, BLOCK_SYMBOLS)))
