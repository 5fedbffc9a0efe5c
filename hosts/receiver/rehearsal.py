"""The receiver's signal processing, run on a made-up frame with no radio and no nodes."""

import numpy as np

from calibration.tracker import Tracker
from hosts.experiment.setup import Setup
from hosts.results.csv_text import csv_columns
from hosts.results.frame_log import figures
from oac_blocks.frame import modem, tones
from oac_blocks.frame.equaliser import Expectation, Reception, receive
from oac_blocks.frame.precoder import frame_bins
from oac_blocks.hashing import uniform


class Rehearsal:
    """Tracks and equalises one perfect frame, again and again."""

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

    def frame(self, steps: int = 1) -> Reception:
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
        return found


def rehearse(setup: Setup) -> None:
    """Call each kernel that the receiver will need, so that none compiles while a radio streams."""
    found = Rehearsal(setup).frame()
    figures(found.measurement, np.ones(setup.plan.nodes, bool), setup.plan.sample_rate)
    csv_columns(1, np.zeros(1))
    uniform((), np.arange(1))
    modem.oscillator(0, 0, 1)
