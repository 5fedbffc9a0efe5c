"""The `map` and `mmse` decoders of one axis as a table, for speed."""

import numpy as np

from oac_blocks.schemes.axis import Axis

_MAX_CELLS = 2**16
_CELLS_PER_SPACING = 512
#: The most candidate points to weigh in making a table, which then takes under a second.
_MAX_WORK = 2e7
#: The most by which a straight line may miss the posterior mean, in spacings.
_MMSE_ERROR = 2e-5
#: Past this slope the posterior mean is nearly a step, which a line's midpoint can hit by chance.
_STEEPEST_LINE = 16
#: Each halves the span around a threshold in which samples must be decoded by the definition.
_BISECTIONS = 8


class AxisTable:
    """A look-up table that stands in for an `Axis` decoder.

    It cuts the likely part of the axis into cells, each with a constant or a straight line. A cell
    that holds a threshold or a sharp bend is marked NaN, and so are the two ends. The few samples
    that fall there go to `Axis.estimate`, so the table changes no decision. Fewer still do, since
    the stretches on either side of each threshold are listed too.
    """

    def __init__(self, axis: Axis) -> None:
        from oac_blocks.schemes import kernels

        self._axis, self._kernels = axis, kernels
        reach = min(axis.noise.scales) * (30 if axis.noise.cauchy else 5)
        low = int(max(0, axis.mean - 5 * axis.deviation) - reach) - 2
        high = int(min(axis.top, axis.mean + 5 * axis.deviation) + reach) + 2
        cells = min(_MAX_CELLS, _MAX_WORK / axis.width, _CELLS_PER_SPACING * (high - low))
        # A power of two puts an edge on every point, where Cauchy noise has its narrow peaks.
        self._density = 2.0 ** np.floor(np.log2(cells / (high - low)))
        count = int((high - low) * self._density) if self._density >= 1 or reach > 50 else 0
        self._origin = low - 1 / self._density
        edges = low + np.arange(count + 1) / self._density
        values = axis.estimate(edges)
        starts, rises = values[:-1], np.diff(values)
        if axis.decoder == "mmse":
            middles = axis.estimate(edges[:-1] + 0.5 / self._density)
            is_straight = np.abs(starts + rises / 2 - middles) < _MMSE_ERROR
            is_straight &= np.abs(rises) * self._density < _STEEPEST_LINE
            self._intervals = np.empty((3, 0))
        else:
            is_straight = rises == 0
            self._intervals = _beside_thresholds(axis, edges, values)
        self._cells = np.full((count + 2, 2), np.nan, np.float32)
        self._cells[1:-1][is_straight] = np.column_stack([starts, rises])[is_straight]

    def estimate(self, samples: np.ndarray, scale: float, offset: float) -> np.ndarray:
        """Float32 estimates for the positions `samples` x `scale` + `offset`."""
        estimates, kernels = np.empty(len(samples), np.float32), self._kernels
        to_cells = scale * self._density, (offset - self._origin) * self._density
        missed = kernels.read_cells(samples, *to_cells, self._cells, estimates)
        if len(missed):
            missed = kernels.read_intervals(
                samples, scale, offset, self._intervals, estimates, missed
            )
        if len(missed):
            positions = samples[missed].astype(np.float64)
            if not np.isfinite(positions).all():
                positions = np.nan_to_num(samples[missed]).astype(np.float64)
            estimates[missed] = self._axis.estimate(positions * scale + offset)
        return estimates


def _beside_thresholds(axis: Axis, edges: np.ndarray, values: np.ndarray) -> np.ndarray:
    """The starts, ends and decisions (3, n) of the stretches beside each cell's threshold."""
    cell = np.flatnonzero(np.diff(values))
    below, above = edges[cell], edges[cell + 1]
    for _ in range(_BISECTIONS):
        middle = (below + above) / 2
        decided = axis.estimate(middle)
        below = np.where(decided == values[cell], middle, below)
        above = np.where(decided == values[cell + 1], middle, above)
    left, right = (edges[cell], below, values[cell]), (above, edges[cell + 1], values[cell + 1])
    return np.stack([left, right], axis=-1).reshape(3, -1)
