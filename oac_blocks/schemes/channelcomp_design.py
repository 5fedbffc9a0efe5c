"""The search for a ChannelComp constellation."""

from itertools import combinations_with_replacement

import numpy as np

from oac_blocks.schemes.histogram import statistic_of_counts
from oac_blocks.schemes.point_set import as_pairs

_RANDOM_STARTS = 200
_POLISHED = 8
_ROUNDS = 25
_NEW_PAIRS = 150


class Separation:
    """The optimisation problem that designs a ChannelComp constellation.

    Maximise, at unit energy, the least distance between sums of different values.

    The problem is not convex, so the result is a good constellation and not a proven best.

    Attributes:
        counts: (histograms, levels), every way in which the nodes can share the levels.
        values: the statistic of each.
    """

    def __init__(self, size: int, nodes: int, statistic: str) -> None:
        sets = combinations_with_replacement(range(size), nodes)
        self.counts = np.array([np.bincount(levels, minlength=size) for levels in sets], float)
        self.values = statistic_of_counts(statistic, self.counts)
        self._size, self._nodes = size, nodes
        self._hashes = self.counts.astype(np.int64) @ np.random.default_rng(0).integers(
            2**55, size=size
        )

    def distance(self, points: np.ndarray) -> float:
        radius = 0.01
        while not len(rows := self._close(points, radius)):
            radius *= 3
        return float(np.abs(rows @ points).min())

    def search(self) -> np.ndarray:
        starts = [(start - start.mean()) / start.std() for start in self._starts()]
        starts.sort(key=self.distance, reverse=True)
        return max(map(self._polish, starts[:_POLISHED]), key=self.distance)

    def _starts(self) -> list[np.ndarray]:
        """Grids, which suit a sum; spirals, which suit a max or min; and random points."""
        levels, rng = np.arange(self._size), np.random.default_rng(0)
        grids = [levels % q + 1j * (levels // q) for q in range(2, self._size + 1)]
        spirals = [
            (growth * np.exp(1j * turn)) ** order
            for growth in (1.2, 1.5, 2, self._nodes + 1)
            for turn in np.linspace(0, np.pi, 9)
            for order in (levels, levels[::-1])
        ]
        scattered = rng.standard_normal((_RANDOM_STARTS, self._size, 2)) @ [1, 1j]
        return [*grids, *spirals, *scattered]

    def _close(self, points: np.ndarray, radius: float) -> np.ndarray:
        """The differences of histograms whose sums are within `radius` but differ in value."""
        from scipy.spatial import cKDTree

        tree = cKDTree(as_pairs(self.counts @ points))
        first, second = tree.query_pairs(radius, output_type="ndarray").T
        differ = self.values[first] != self.values[second]
        first, second = first[differ], second[differ]
        # Many pairs have the same difference. A linear hash of the histograms finds them quickly.
        once = np.unique(np.abs(self._hashes[first] - self._hashes[second]), return_index=True)[1]
        return self.counts[first[once]] - self.counts[second[once]]

    def _polish(self, points: np.ndarray) -> np.ndarray:
        """Hold the direction between each close pair, and solve the convex problem that is left.

        Pairs that a solution brings too close join the constraints of the next round.
        """
        best = self.distance(points)
        rows = _closest(self._close(points, 1.5 * best), points)
        for _ in range(_ROUNDS if best > 1e-6 else 0):
            gaps = rows @ points
            trial = _least_energy(rows * (gaps / np.abs(gaps))[:, None])
            reached, promised = self.distance(trial), np.abs(rows @ trial).min()
            if reached > best * 1.001:
                points, best = trial, reached
            elif reached > promised * 0.999:
                break
            rows = np.concatenate([rows, _closest(self._close(trial, 0.999 * promised), trial)])
        return points


def _closest(rows: np.ndarray, points: np.ndarray) -> np.ndarray:
    return rows[np.argsort(np.abs(rows @ points), kind="stable")[:_NEW_PAIRS]]


def _least_energy(normals: np.ndarray) -> np.ndarray:
    """The least x with Re(conj(normal) . x) >= 1 for every row, scaled to unit energy.

    This is least-distance programming, by Lawson and Hanson's reduction to NNLS.
    """
    from scipy.optimize import nnls

    system = np.vstack([normals.real.T, normals.imag.T, np.ones(len(normals))])
    target = np.append(np.zeros(len(system) - 1), 1)
    points = nnls(system, target, maxiter=30 * sum(system.shape))[0] @ normals
    return (points - points.mean()) / points.std()
