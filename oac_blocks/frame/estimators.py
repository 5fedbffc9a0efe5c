"""Channel estimates from pilots, made to survive impulsive noise.

A pilot block's symbols are y = sum of w_i p_i, plus noise, for known orthogonal waveforms p_i of
unit power. Least squares gives w_i = mean(y conj(p_i)), of variance sigma^2 / 84. The fit is made
on symbols and not on bins, because an impulse stays in a few symbols, where it can be cut back.
"""

import functools

import numpy as np

from oac_blocks.compiled import kernel
from oac_blocks.frame import modem, pilots, response
from oac_blocks.frame.modem import BLOCK_SYMBOLS, FFT_SIZE, PREFIX
from oac_blocks.frame.plan import FramePlan
from oac_blocks.kernel_maths import combine, median, power, project, rms, store

# Each symbol's time from the middle of the receiver's window, which opens in mid-prefix.
_TIMES = (np.arange(BLOCK_SYMBOLS) * FFT_SIZE / BLOCK_SYMBOLS + PREFIX / 2) % FFT_SIZE
_TIMES = (_TIMES - _TIMES.mean()).astype(np.float32)
_LEAST_VARIANCE = 1e-9
# In medians of the magnitude: where symbols are cut before any fit; where a residual counts as an
# impulse (Gaussian noise passes it once in 65,000); and where residuals are cut once there is one.
_FIRST_CUT, _IMPULSE, _CUT = 5.0, 4.0, 2.5
_MOST_ROUNDS = 6


@kernel
def limited(values: np.ndarray, medians: float) -> tuple[np.ndarray, bool]:
    """Each row cut back to `medians` times its median magnitude, and whether any was cut."""
    result, powers, is_cut = values.copy(), np.empty(BLOCK_SYMBOLS), False
    for row in range(len(values)):
        for symbol in range(BLOCK_SYMBOLS):
            powers[symbol] = power(values[row, symbol])
        limit = medians * medians * median(powers)
        for symbol in range(BLOCK_SYMBOLS):
            if powers[symbol] > limit:
                result[row, symbol] *= np.sqrt(limit / powers[symbol])
                is_cut = True
    return result, is_cut


@kernel
def robust_fit(
    waveforms: np.ndarray, symbols: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Fit blocks of `symbols` (n, BLOCK_SYMBOLS) with orthogonal unit-power `waveforms`.

    These are (n, terms, BLOCK_SYMBOLS), or (1, terms, BLOCK_SYMBOLS) if the blocks share them.
    Least squares, repeated with outlying residuals cut back (Huber, Ann. Math. Statist. 1964).
    Gives the weights (n, terms), the variance of a weight (n,), the fitted symbols and the cut
    residuals.
    """
    blocks, terms = len(symbols), waveforms.shape[1]
    weights = np.empty((blocks, terms), np.complex64)
    fitted, residuals = symbols.copy(), symbols.copy()
    cleaned, has_impulses = limited(symbols, _FIRST_CUT)
    for attempt in range(_MOST_ROUNDS):
        for block in range(blocks):
            known = waveforms[block % len(waveforms)]
            store(project(known, cleaned[block]), weights[block])
            store(combine(weights[block], known), fitted[block])
            for symbol in range(BLOCK_SYMBOLS):
                residuals[block, symbol] = symbols[block, symbol] - fitted[block, symbol]
        residuals, is_cut = limited(residuals, _CUT if has_impulses else _IMPULSE)
        if not (is_cut or (has_impulses and attempt == 0)):
            break
        has_impulses = True
        for block in range(blocks):
            for symbol in range(BLOCK_SYMBOLS):
                cleaned[block, symbol] = fitted[block, symbol] + residuals[block, symbol]
    variances = np.empty(blocks)
    for block in range(blocks):
        variances[block] = rms(residuals[block]) ** 2 / (BLOCK_SYMBOLS - terms) + _LEAST_VARIANCE
    return weights, variances, fitted, residuals


@functools.lru_cache(maxsize=4)
def _opening_waveforms(nodes: int) -> np.ndarray:
    return _symbols(pilots.opening_pilots(nodes)[:, None, :] * response.BASIS)


def fit_opening(bins: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """From the opening blocks (nodes, BLOCK_SYMBOLS), for each node: its response's terms, their
    variance, its frequency error in cycles to a sample, and the variance of that.

    The frequency is the least-squares slope of the phase against time t,
    sum(t Im(residual conj(fit))) / (2 pi sum(t^2 |fit|^2)) (Tretter, IEEE Trans. IT 1985).
    """
    terms, variances, fitted, residuals = robust_fit(_opening_waveforms(len(bins)), _symbols(bins))
    return terms, variances, *_frequency_errors(variances, fitted, residuals)


@kernel
def _frequency_errors(
    variances: np.ndarray, fitted: np.ndarray, residuals: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    errors, error_variances = np.empty(len(fitted)), np.empty(len(fitted))
    for node in range(len(fitted)):
        moment, leverage = 0.0, 1e-20
        for symbol in range(BLOCK_SYMBOLS):
            fit, time = fitted[node, symbol], _TIMES[symbol]
            moment += time * (residuals[node, symbol] * fit.conjugate()).imag
            leverage += time * time * power(fit)
        # The terms have already absorbed their share of the phase ramp.
        leverage *= 1 - response.TERMS / BLOCK_SYMBOLS
        errors[node] = moment / leverage / (2 * np.pi)
        error_variances[node] = variances[node] * BLOCK_SYMBOLS / 2 / leverage / (2 * np.pi) ** 2
    return errors, error_variances


def fit_closing(plan: FramePlan, bins: np.ndarray, batch: int) -> tuple[np.ndarray, np.ndarray]:
    """Gains and their variances (sets, nodes), from whole sets of closing blocks."""
    codes = pilots.closing_codes(batch, plan.closing_codes)
    weights, variances, _, _ = robust_fit(codes[None], _symbols(bins))
    return _by_node(weights, variances, plan.closing_blocks, plan.nodes)


@kernel
def _by_node(
    weights: np.ndarray, variances: np.ndarray, blocks: int, nodes: int
) -> tuple[np.ndarray, np.ndarray]:
    sets = len(weights) // blocks
    gains, gain_variances = np.empty((sets, nodes), np.complex64), np.empty((sets, nodes))
    for row in range(sets):
        for node in range(nodes):
            block = row * blocks + node % blocks
            gains[row, node] = weights[block, node // blocks]
            gain_variances[row, node] = variances[block]
    return gains, gain_variances


def _symbols(bins: np.ndarray) -> np.ndarray:
    return np.ascontiguousarray(modem.despread(bins), np.complex64)
