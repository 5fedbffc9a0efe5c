"""The receiver's signal processing, run on a made-up frame with no radio and no nodes."""

import numpy as np

from calibration.tracker import Tracker
from hosts.experiment.setup import Setup
from oac_blocks.frame import modem, tones
from oac_blocks.frame.equaliser import Expectation, receive
from oac_blocks.frame.precoder import frame_bins


class Rehearsal:
    """Tracks and equalises one perfect frame, again and again.

    Doing so once compiles the inner loops, which must be over before a radio streams.
    """

    def __init__(self, setup: Setup) -> None:
        self._plan, self._scheme = plan, _ = setup.plan, setup.scheme
        bins = np.sum(
            [frame_bins(plan, node, 0, np.zeros(0)) for node in range(plan.nodes)], axis=0
        )
        self._samples = modem.modulate(bins, (tones.BINS[: plan.nodes], tones.symbols(plan).T))
        self._tracker = Tracker(plan, setup.experiment.radio.sample_rate)
        for node in range(plan.nodes):
            self._tracker.start(node, 0, 0, 0, 0, 1)
        self._frames = 0

    def frame(self, steps: int = 1) -> None:
        """One frame's work, with its tones measured in `steps` buffers."""
        plan, tracker, everyone = self._plan, self._tracker, np.ones(self._plan.nodes, bool)
        watch = tones.watched_bins(plan.nodes), tones.matched(plan)
        received = tones.watched(modem.spectra(self._samples), *watch, 0)
        for step, blocks in enumerate(np.array_split(received, steps)):
            count = (self._frames + (step + 0.5) / steps) * plan.samples
            tracker.follow_tones(count, blocks, np.ones((len(blocks), plan.nodes), np.complex64))
            tracker.forecast(plan.samples)
        found = receive(
            plan, self._scheme, self._samples, Expectation(0, plan.values, 1.0, everyone)
        )
        assert found.tones is not None
        tracker.follow_pilots(
            tracker.predict(self._frames, 1.0),
            np.ones((plan.blocks, plan.nodes), np.complex64),
            found.measurement,
            found.tones,
            everyone,
        )
        self._frames += 1
