"""The equaliser block: whole frames in, the symbols of those that are fit to decode out."""

from collections import deque
from collections.abc import Callable

import numpy as np

from oac_blocks.blocks.framed import FramedBlock
from oac_blocks.frame.equaliser import Expectation, Reception, receive
from oac_blocks.frame.modem import DRIVE
from oac_blocks.frame.plan import FramePlan
from oac_blocks.schemes.base import Scheme


class Equaliser(FramedBlock):
    """`plan.samples` samples, from a frame's start, to its data symbols.

    `report` hears of every frame before its symbols leave. With no expectation waiting, a frame
    is taken to be what an unordered `Framer` sends.
    """

    def __init__(
        self,
        scheme: Scheme,
        check_alignment: bool = True,
        report: Callable[[Expectation, Reception], None] | None = None,
    ) -> None:
        self._plan = FramePlan(scheme.nodes, scheme.uses)
        super().__init__(self._plan.samples)
        self._scheme, self._check, self._report = scheme, check_alignment, report
        self._expected: deque[Expectation] = deque()
        self._seen = 0

    def expect(self, expectation: Expectation) -> None:
        """Say what the next frame is, before its samples arrive."""
        self._expected.append(expectation)

    def process(self, items: np.ndarray) -> np.ndarray:
        plan = self._plan
        plain = Expectation(self._seen, plan.values, DRIVE, np.ones(plan.nodes, bool))
        self._seen += 1
        expected = self._expected.popleft() if self._expected else plain
        reception = receive(plan, self._scheme, items, expected, self._check)
        if self._report:
            self._report(expected, reception)
        if reception.outcome != "delivered" or reception.symbols is None:
            return items[:0]
        return reception.symbols.ravel()
