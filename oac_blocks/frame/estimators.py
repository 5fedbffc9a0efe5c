"""Channel estimates from pilots, made to survive impulsive noise.

A pilot block's symbols are y = sum of w_i p_i, plus noise, for known orthogonal waveforms p_i of
unit power. Least squares gives w_i = mean(y conj(p_i)), of variance sigma^2 / 84. The fit is made
on symbols and not on bins, because an impulse stays in a few symbols, where it can be cut back.
"""

import functools

import numpy as np

from oac_blocks.frame import modem, pilots, response
from oac_blocks.frame.modem import BLOCK_SYMBOLS, FFT_SIZE, PREFIX
from oac_blocks.frame.plan import FramePlan

# Each symbol's time from the middle of the receiver's window, which opens in mid-prefix.
_TIMES = (np.arange(BLOCK_SYMBOLS) * FFT_SIZE / BLOCK_SYMBOLS + PREFIX / 2) % FFT_SIZE
_TIMES = (_TIMES - _TIMES.mean()).astype(np.float32)
_LEAST_VARIANCE = 1e-9
# In medians of the magnitude: where symbols are cut before any fit; where a residual counts as an
# impulse (Gaussian noise passes it once in 65,000); and where residuals are cut once there is one.
_FIRST_CUT, _IMPULSE, _CUT = 5.0, 4.0, 2.5
_MOST_ROUNDS = 6


def _median(magnitudes: np.ndarray) -> np.ndarray:
    return np.sort(magnitudes, axis=1)[:, BLOCK_SYMBOLS // 2, None]


def limited(values: np.ndarray, medians: float) -> tuple[np.ndarray, bool]:
    """Each row cut back to `medians` times its median magnitude, and whether any was cut."""
    magnitudes = np.abs(values)
    limits = medians * _median(magnitudes)
    if (magnitudes <= limits).all():
        return values, False
    return values * np.minimum(1, limits / (magnitudes + np.float32(1e-30))), True


def robust_fit(
    waveforms: np.ndarray, symbols: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Fit blocks of `symbols` (n, BLOCK_SYMBOLS) with orthogonal unit-power `waveforms`.

    Least squares, repeated with outlying residuals cut back (Huber, Ann. Math. Statist. 1964).
    Gives the weights (n, terms), the variance of a weight (n,), the fitted symbols and the cut
    residuals.
    """
    adjoint = waveforms.conj() / np.float32(BLOCK_SYMBOLS)
    cleaned, was_cut = limited(symbols, _FIRST_CUT)
    for _ in range(_MOST_ROUNDS):
        weights = (adjoint @ cleaned[:, :, None])[:, :, 0]
        fitted = (weights[:, None, :] @ waveforms)[:, 0]
        residuals, is_cut = limited(symbols - fitted, _IMPULSE if cleaned is symbols else _CUT)
        if not (is_cut or was_cut):
            break
        cleaned, was_cut = fitted + residuals, False
    freedom = BLOCK_SYMBOLS - waveforms.shape[-2]
    variances = np.mean(np.abs(residuals) ** 2, axis=1, dtype=float) / freedom
    return weights, variances + _LEAST_VARIANCE, fitted, residuals


@functools.lru_cache(maxsize=4)
def _opening_waveforms(nodes: int) -> np.ndarray:
    return modem.despread(pilots.opening_pilots(nodes)[:, None, :] * response.BASIS)


def fit_opening(bins: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """From the opening blocks (nodes, BLOCK_SYMBOLS), for each node: its response's terms, their
    variance, its frequency error in cycles to a sample, and the variance of that.

    The frequency is the least-squares slope of the phase against time t,
    sum(t Im(residual conj(fit))) / (2 pi sum(t^2 |fit|^2)) (Tretter, IEEE Trans. IT 1985).
    """
    waveforms = _opening_waveforms(len(bins))
    terms, variances, fitted, residuals = robust_fit(waveforms, modem.despread(bins))
    leverage = np.abs(fitted) ** 2 @ _TIMES**2 + 1e-20
    # The terms have already absorbed their share of the phase ramp.
    leverage = leverage * (1 - response.TERMS / BLOCK_SYMBOLS)
    frequencies = (residuals * fitted.conj()).imag @ _TIMES / leverage / (2 * np.pi)
    frequency_variances = variances * BLOCK_SYMBOLS / 2 / leverage / (2 * np.pi) ** 2
    return terms, variances, frequencies, frequency_variances


def fit_closing(plan: FramePlan, bins: np.ndarray, batch: int) -> tuple[np.ndarray, np.ndarray]:
    """Gains and their variances (sets, nodes), from whole sets of closing blocks."""
    codes = pilots.closing_codes(batch)[: plan.closing_codes]
    weights, variances, _, _ = robust_fit(codes, modem.despread(bins))
    code, block = np.divmod(np.arange(plan.nodes), plan.closing_blocks)
    sets = (-1, plan.closing_blocks)
    return weights.reshape(*sets, len(codes))[:, block, code], variances.reshape(sets)[:, block]
