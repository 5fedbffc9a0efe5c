"""Symbol-level trials of the `exact` scheme: whole batches, sent again until they verify."""

import math
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from hosts.experiment import Experiment
from hosts.experiment.batches import Batch, Supply
from hosts.experiment.setup import Setup
from oac.sweeps.intervals import Tally
from oac.sweeps.senders import Superposition, Withheld
from oac.sweeps.trials import CHANNEL_STREAM, NOISE_STREAM, PROBE_STREAM, Score, Trials
from oac_blocks.exact.adaptation import LinkAdaptation
from oac_blocks.exact.encoder import encode
from oac_blocks.exact.layout import CodedBatch
from oac_blocks.noise import Noise
from oac_blocks.schemes.exact import Exact

#: Twice what link adaptation remembers, so that its first guess is forgotten.
_TRAINING_FRAMES = 48


class Cost(NamedTuple):
    """The air that a delivered value takes, with its share of checksum, parity and resends.

    Attributes:
        channel_uses: None if nothing was delivered.
        bits_per_sample: as in a run's summary, so the frame's pilots count too.
    """

    channel_uses: float | None
    bits_per_sample: float


def trials_for(experiment: Experiment) -> Trials:
    """The trials that suit the experiment's scheme."""
    return ExactTrials(experiment) if experiment.scheme.name == "exact" else Trials(experiment)


class ExactTrials(Trials):
    """The codec, hybrid ARQ and link adaptation of a run, without its hosts and pilots.

    Each attempt at a batch has a channel of its own, which holds over the frame. Verdicts come back
    at once, and the adaptation starts out trained.
    """

    scheme: Exact

    @cached_property
    def setup(self) -> Setup:
        return Setup.build(self.experiment, self.scheme.noise)

    def trained_adaptation(self) -> LinkAdaptation:
        """Link adaptation that has settled on this noise and misalignment."""
        rng, layouts = self._rng(PROBE_STREAM, 0), self.scheme.layouts(self.setup.plan.values)
        adaptation = LinkAdaptation(layouts, math.sqrt(self._noise.power / 2))
        for _ in range(_TRAINING_FRAMES):
            gains, noise, active = self._air(rng, rng)
            misalignment = np.linalg.norm(gains[active] - 1)
            noise += misalignment * Noise("gaussian", 0).sample(rng, noise.shape)
            adaptation.observe_errors(noise.view(np.float32))
        return adaptation

    def run(self, part: int = 0, parts: int = 1) -> Score:
        row, stop = (self.experiment.value_count * index // parts for index in (part, part + 1))
        rngs = self._rng(CHANNEL_STREAM, part), self._rng(NOISE_STREAM, part)
        supply, adaptation = Supply(self.setup, self.table), self.trained_adaptation()
        score = Score()
        while row < stop:
            layout = adaptation.choose()
            batch = supply.batch(row, row, min(layout.rows, stop - row))
            coded = CodedBatch(layout, batch.number, batch.rows)
            # A short last batch counts for its share of a frame, so the rate is a long run's.
            share = batch.rows / layout.rows
            for attempt, outcome in enumerate(self._attempts(batch, coded, adaptation, *rngs)):
                score += outcome + Score(resent=batch.rows * (attempt > 0), frames=share)
            row += batch.rows
        return score

    def cost(self, frames: float, values: float) -> Cost:
        """What a value costs, if `frames` frames deliver so many `values`."""
        plan, bits = self.setup.plan, math.log2(self.scheme.alphabets[0])
        if not values:
            return Cost(None, 0.0)
        return Cost(frames * plan.values / values, bits * values / (frames * plan.samples))

    def probe(self) -> Score:
        """A sum that slipped past the checksum would be off by a level at the least."""
        one_level = Tally.of(np.array([self.computation.mse_scale or 0.0]))
        return Score(one_level, total_squared=one_level)

    def impulse_loss(self) -> float:
        """An impulse costs an attempt, and never a wrong sum."""
        return 0.0

    def tolerated_losses(self) -> tuple[float, float]:
        """So does misalignment."""
        return 0.0, 0.0

    def _attempts(
        self,
        batch: Batch,
        coded: CodedBatch,
        adaptation: LinkAdaptation,
        channel_rng: np.random.Generator,
        noise_rng: np.random.Generator,
    ) -> Iterator[Score]:
        """A score for each attempt at `batch`. All but the last are empty."""
        from oac_blocks.exact.decoder import BatchDecoder

        assert batch.levels is not None
        symbols = np.array([encode(coded, own, node) for node, own in enumerate(batch.levels)])
        decoders: dict[bytes, BatchDecoder] = {}
        for resends_left in reversed(range(1 + self.experiment.run.resends)):
            gains, noise, active = self._air(channel_rng, noise_rng)
            if active.any():
                if (senders := active.tobytes()) not in decoders:
                    decoders[senders] = BatchDecoder(coded, active, batch.present)
                decoded = decoders[senders].add(gains[active] @ symbols[active] + noise)
                adaptation.observe(decoded)
                if decoded.sums is not None:
                    yield self._score_batch(batch, active, decoded.sums)
                    return
            yield Score(lost=0 if resends_left else batch.rows)

    def _air(
        self, channel_rng: np.random.Generator, noise_rng: np.random.Generator
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """For one frame: the nodes' gains, the noise, and which nodes power control lets send."""
        noise = self._noise.draw(noise_rng, self.setup.plan.values).ravel()
        everyone = np.ones(self.scheme.nodes, bool)
        if self.channel.is_ideal:
            return everyone.astype(np.float32), noise, everyone
        arrivals = self.channel.draw(channel_rng, 1, self._noise.power)
        active = everyone if arrivals.silent is None else ~arrivals.silent[:, 0]
        return arrivals.gains[:, 0], noise * np.float32(arrivals.noise_gain[0]), active

    def _score_batch(self, batch: Batch, active: np.ndarray, sums: np.ndarray) -> Score:
        assert batch.levels is not None
        # A row that every node left empty is no trial.
        rows = ~np.isnan(batch.levels).all(axis=0)
        levels = batch.levels[:, rows]
        held = ~np.isnan(levels)
        silent = int(np.count_nonzero(~active)) * levels.shape[1]
        sent = Superposition(
            signal=np.empty(0),
            truth=self.scheme.exact(levels[active]),
            present=held & active[:, None],
            unquantised=None if batch.exact is None else batch.exact[rows],
            clipped=sum(batch.clipped.values()),
            withheld=Withheld(self.scheme.exact(levels), held, silent) if silent else None,
        )
        return self._score(sent, sums[rows])
