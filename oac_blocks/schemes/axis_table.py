"""The `map` and `mmse` decoders of one axis as a table, for speed."""

import numpy as np

from oac_blocks.schemes.axis import Axis

_MAX_CELLS = 2**16
_MAX_WORK = 2e7
_MMSE_ERROR = 2e-5


class AxisTable:
    """Cuts the likely part of an axis into cells, each with a constant or a straight line.

    A cell that holds a threshold or a sharp bend is marked NaN, and so are the two ends. The few
    samples that fall there go to `Axis.estimate`, so the table changes no decision.
    """

    def __init__(self, axis: Axis) -> None:
        self._axis = axis
        noise = min(axis.noise.scales) * (30 if axis.noise.cauchy else 5)
        low = int(max(0, axis.mean - 5 * axis.deviation) - noise) - 2
        high = int(min(axis.top, axis.mean + 5 * axis.deviation) + noise) + 2
        cells = min(_MAX_CELLS, _MAX_WORK / axis.width, 512 * (high - low))
        # A power of two puts an edge on every point, where Cauchy noise has its narrow peaks.
        self._density = 2.0 ** np.floor(np.log2(cells / (high - low)))
        count = int((high - low) * self._density) if self._density >= 1 or noise > 50 else 0
        self._origin = low - 1 / self._density
        edges = low + np.arange(count + 1) / self._density
        values = axis.estimate(edges)
        starts, slopes = values[:-1], np.diff(values)
        if axis.decoder == "mmse":
            middles = axis.estimate(edges[:-1] + 0.5 / self._density)
            smooth = (np.abs(starts + slopes / 2 - middles) < _MMSE_ERROR) & (
                np.abs(slopes) * self._density < 16
            )
            table = np.where(smooth, starts + 1j * slopes, np.nan).astype(np.complex64)
        else:
            table = np.where(slopes == 0, starts, np.nan).astype(np.float32)
        self._table = np.pad(table, 1, constant_values=np.nan)

    def estimate(self, samples: np.ndarray, scale: float, offset: float) -> np.ndarray:
        """Float32 estimates for the positions `samples` x `scale` + `offset`."""
        place = samples * np.float32(scale * self._density)
        place += np.float32((offset - self._origin) * self._density)
        with np.errstate(invalid="ignore"):
            cell = np.floor(place) if self._axis.decoder == "mmse" else place
            result = self._table.take(cell.astype(np.intp), mode="clip")
            if self._axis.decoder == "mmse":
                place -= cell
                place *= result.imag
                result = np.add(place, result.real, out=place)
        hard = np.flatnonzero(np.isnan(result))
        if len(hard):
            finite = np.nan_to_num(samples[hard]).astype(np.float64)
            result[hard] = self._axis.estimate(finite * scale + offset)
        return result
