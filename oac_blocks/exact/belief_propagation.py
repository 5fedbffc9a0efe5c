"""Decodes the LDPC code by the sum-product algorithm, a layer of checks at a time.

A message is a distribution over the residues. A check sends each of its symbols the cyclic
convolution of the others' messages (Davey and MacKay's decoder for codes over GF(q)).
"""

import numpy as np

from oac_blocks.compiled import kernel
from oac_blocks.exact.ldpc import LAYERS, Code

#: These bound the time spent on a batch that needs another attempt anyway.
MAX_ITERATIONS = 25
_PATIENCE = 4
#: The least probability in a message. Its cube is still a normal float32.
_FLOOR = np.float32(1e-10)


def decode(code: Code, likelihoods: np.ndarray) -> np.ndarray:
    """The likeliest residue of each symbol, from `likelihoods` (length, modulus) that peak at 1.

    The result need not be a codeword; the checksum is the judge.
    """
    # For each symbol: the message from its check in each layer, and then the channel's.
    messages = np.ones((code.length + 1, LAYERS + 1, code.modulus), np.float32)
    messages[:-1, LAYERS] = np.maximum(likelihoods, _FLOOR)
    messages[-1, LAYERS, 1:] = _FLOOR
    # A tuple's length is known to the compiler, which then unrolls the loops over residues.
    residues = tuple(range(code.modulus))
    work = np.empty((3, code.variables.shape[1], code.modulus, code.variables.shape[2]), np.float32)
    decisions = np.zeros(code.length + 1, np.int32)
    fewest, best_iteration = code.length, 0
    for iteration in range(MAX_ITERATIONS):
        failing = _iterate(code.variables, code.coefficients, messages, work, decisions, residues)
        if failing < fewest:
            fewest, best_iteration = failing, iteration
        if not failing or iteration - best_iteration >= _PATIENCE:
            break
    return decisions[:-1]


@kernel
def _iterate(
    variables: np.ndarray,
    coefficients: np.ndarray,
    messages: np.ndarray,
    work: np.ndarray,
    decisions: np.ndarray,
    residues: tuple[int, ...],
) -> int:
    """Update every layer and the `decisions`, and count the checks that still fail."""
    slots, width = variables.shape[1:]
    inward, before, after = work[0], work[1], work[2]
    for layer in range(LAYERS):
        _gather(variables[layer], coefficients[layer], messages, layer, inward, residues)
        # The distributions of the sum of the terms before each slot, and of those after it.
        before[0], after[slots - 1] = 0, 0
        before[0, 0], after[slots - 1, 0] = 1, 1
        for slot in range(1, slots):
            _convolve(before[slot - 1], inward[slot - 1], before[slot], residues)
            _convolve(after[slots - slot], inward[slots - slot], after[slots - slot - 1], residues)
        for slot in range(slots):
            _convolve(before[slot], after[slot], inward[slot], residues)
        _scatter(variables[layer], coefficients[layer], messages, layer, inward, residues)
        messages[-1, layer] = 1
    for symbol in range(len(decisions)):
        best = np.float64(-1)
        for residue in range(len(residues)):
            belief = np.float64(1)
            for source in range(LAYERS + 1):
                belief *= messages[symbol, source, residue]
            if belief > best:
                best, decisions[symbol] = belief, residue
    failing = 0
    for layer in range(LAYERS):
        for check in range(width):
            total = 0
            for slot in range(slots):
                member = np.uint32(variables[layer, slot, check])
                total += coefficients[layer, slot, check] * decisions[member]
            failing += total % len(residues) != 0
    return failing


@kernel
def _gather(
    variables: np.ndarray,
    coefficients: np.ndarray,
    messages: np.ndarray,
    layer: int,
    terms: np.ndarray,
    residues: tuple[int, ...],
) -> None:
    """The distribution of each term h x of a layer's checks, from the symbol's other messages."""
    modulus = np.uint32(len(residues))
    first, second = np.uint32((layer + 1) % LAYERS), np.uint32((layer + 2) % LAYERS)
    for slot in range(variables.shape[0]):
        for check in range(variables.shape[1]):
            symbol, step = np.uint32(variables[slot, check]), np.uint32(coefficients[slot, check])
            term = np.uint32(0)
            for residue in range(len(residues)):
                others = messages[symbol, first, residue] * messages[symbol, second, residue]
                terms[slot, term, check] = others * messages[symbol, LAYERS, residue]
                term = np.uint32(min(np.uint32(term + step), np.uint32(term + step - modulus)))
        for check in range(variables.shape[1]):
            total = np.float32(0)
            for residue in range(len(residues)):
                total += terms[slot, residue, check]
            for residue in range(len(residues)):
                terms[slot, residue, check] = terms[slot, residue, check] / total + _FLOOR


@kernel
def _convolve(
    left: np.ndarray, right: np.ndarray, out: np.ndarray, residues: tuple[int, ...]
) -> None:
    """The distribution of a sum of two residues, for many checks (modulus, checks) at once."""
    modulus = len(residues)
    for total in range(modulus):
        for check in range(out.shape[1]):
            probability = np.float32(0)
            for part in range(modulus):
                rest = np.uint32((total - part + modulus) % modulus)
                probability += left[part, check] * right[rest, check]
            out[total, check] = probability


@kernel
def _scatter(
    variables: np.ndarray,
    coefficients: np.ndarray,
    messages: np.ndarray,
    layer: int,
    others: np.ndarray,
    residues: tuple[int, ...],
) -> None:
    """Tell each symbol x how likely the `others` in its check are to add up to -h x."""
    modulus, source = np.uint32(len(residues)), np.uint32(layer)
    for slot in range(variables.shape[0]):
        for check in range(variables.shape[1]):
            symbol = np.uint32(variables[slot, check])
            step, term = np.uint32(modulus - coefficients[slot, check]), np.uint32(0)
            for residue in range(len(residues)):
                messages[symbol, source, residue] = others[slot, term, check] + _FLOOR
                term = np.uint32(min(np.uint32(term + step), np.uint32(term + step - modulus)))
