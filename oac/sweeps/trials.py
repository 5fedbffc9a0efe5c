"""Symbol-level trials of one experiment: encode, send, add noise, decode and score, in chunks."""

import math
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from hosts.experiment import Experiment
from hosts.experiment.inputs import load_table, real_value_warnings, resolve
from hosts.experiment.noise_source import design_noise
from hosts.experiment.setup import build_computation
from oac.sweeps.channel import TrialChannel
from oac.sweeps.energy import at_amplitude, is_on_i_alone
from oac.sweeps.intervals import Tally
from oac.sweeps.noise import TrialNoise
from oac.sweeps.senders import Sender, Superposition, TableSender, random_sender
from oac_blocks.frame.modem import BLOCK_SYMBOLS
from oac_blocks.noise import Noise
from oac_blocks.schemes.base import Decode
from oac_blocks.schemes.cautions import energy_warnings

CHUNK_ROWS = 2**14
CHUNK_CELLS = 2**21
#: A channel takes several arrays (nodes, rows), which should stay in the processor's cache.
FADING_CHUNK_ROWS = 2**12
PROBE_ROWS = 1024
#: The upper end of an interval allows for the worst error of a run this many times as long.
PROBE_REACH = 100
#: Sizes of impulse to try, against the rms of the nodes' sum.
_IMPULSES = (1, 3, 10, 100)

# Each use of random numbers has a stream of its own, so that a key changes only what it governs.
LEVEL_STREAM, NOISE_STREAM, PROBE_STREAM, CHANNEL_STREAM, PILOT_STREAM = range(5)


@dataclass(frozen=True)
class Score:
    """What some trials came to. Scores add.

    Attributes:
        squared, level_squared, wrong: against the quantised inputs of the nodes that sent, over
            the trials in which any did.
        total_squared: against the raw inputs of all nodes, over all trials.
        silent: how many times a node was silent.
        lost, resent, frames: of the `exact` scheme alone, which sends batches until they verify.
    """

    squared: Tally = Tally()
    level_squared: float = 0.0
    quantisation_squared: float = 0.0
    wrong: int = 0
    clipped: int = 0
    total_squared: Tally = Tally()
    silent: int = 0
    lost: int = 0
    resent: int = 0
    frames: float = 0.0

    def __add__(self, other: "Score") -> "Score":
        return Score(*(mine + vars(other)[name] for name, mine in vars(self).items()))


class Trials:
    """An experiment's scheme, function, input, channel and noise.

    Attributes:
        table: the input table, or None for random levels.
        noise: its model, against a node at full power over a path of gain 1. The scheme is
            designed for the noise that power control typically leaves.
    """

    def __init__(self, experiment: Experiment) -> None:
        self.table = table = (
            load_table(experiment.input, experiment.nodes == 1) if experiment.input.file else None
        )
        self.experiment = experiment = resolve(experiment, table)
        self.channel, self.noise = TrialChannel(experiment), design_noise(experiment)
        typical = at_amplitude(self.noise, self.channel.design_amplitude())
        scheme, self.computation = build_computation(
            experiment.scheme, experiment.input, experiment.node_count, typical
        )
        self.scheme = scheme
        self._noise = TrialNoise(experiment, scheme)
        self._sender: Sender = (
            random_sender(scheme, self.channel.is_ideal)
            if table is None
            else TableSender(scheme, self.computation, table)
        )
        self.warnings = scheme.warnings() + energy_warnings(scheme)
        self.warnings += real_value_warnings(scheme, experiment.input) if table else []
        most_rows = CHUNK_ROWS if self.channel.is_ideal else FADING_CHUNK_ROWS
        self._chunk = min(max(CHUNK_CELLS // max(scheme.nodes, 4 * scheme.uses), 1), most_rows)

    def run(self, part: int = 0, parts: int = 1) -> Score:
        """One of `parts` equal shares of the values. Its random numbers are its own."""
        first, stop = (self.experiment.value_count * index // parts for index in (part, part + 1))
        level_rng, noise_rng, channel_rng, pilot_rng = (
            self._rng(stream, part)
            for stream in (LEVEL_STREAM, NOISE_STREAM, CHANNEL_STREAM, PILOT_STREAM)
        )
        score, decode = Score(), self.scheme.stream_decoder()
        for start in range(first, stop, self._chunk):
            sent = self._send(start, min(self._chunk, stop - start), level_rng, channel_rng)
            if count := len(sent.truth):
                noise = self._noise.draw(noise_rng, count)
                score += self._score(sent, self._decode(sent, noise, pilot_rng, decode))
        return score

    def probe(self) -> Score:
        """A score whose largest errors are those that `values` trials could well have missed.

        A few trials, which count for nothing else, meet the worst noise of a far longer run, and
        a few meet its worst channel. A digital scheme can always be one level off.
        """
        rng, rows = self._rng(PROBE_STREAM, 0), min(PROBE_ROWS, self._chunk)
        sent = self._send(0, rows, rng, rng)
        if not (count := len(sent.truth)):
            return Score()
        reach = PROBE_REACH * self.experiment.value_count
        score = self._score(sent, self._decode(sent, self._noise.extremes(rng, count, reach), rng))
        if not self.scheme.continuous:
            score += self._score(sent, np.abs(sent.truth - 1))
        if not self.channel.is_ideal:
            sent = self._send(0, rows, rng, rng, reach)
            score += self._score(sent, self._decode(sent, self._noise.draw(rng, count), rng))
        return score

    def impulse_loss(self) -> float:
        """The mean squared error of values that one impulse swamps, at the impulse's worst size.

        The largest is not always the worst, since a decoder may know it for noise.
        """
        sizes = np.array(_IMPULSES) * math.sqrt(self.scheme.nodes)
        return max(self._losses_in_noise(size, PROBE_ROWS)[0] for size in sizes)

    def tolerated_losses(self) -> tuple[float, float]:
        """What the worst misalignment of a delivered frame adds to the MSE and the error rate."""
        worst, least = (
            np.array(self._losses_in_noise(rms, CHUNK_ROWS))
            for rms in (math.sqrt(self.scheme.tolerance), 0)
        )
        return tuple(np.maximum(worst - least, 0))

    def _losses_in_noise(self, rms: float, rows: int) -> tuple[float, float]:
        """The MSE and error rate of a few aligned trials in Gaussian noise."""
        rng = self._rng(PROBE_STREAM, 1)
        sent = self._sender.send(0, min(rows, self._chunk), rng)
        if not (count := len(sent.truth)):
            return 0.0, 0.0
        noise = Noise("gaussian", 0).sample(rng, sent.signal.shape) * np.float32(rms)
        score = self._score(sent, self._decode(sent, noise, rng))
        return score.squared.mean, score.wrong / count

    def _rng(self, stream: int, part: int) -> np.random.Generator:
        return np.random.Generator(np.random.SFC64([self.experiment.seed, stream, part]))

    def _send(
        self,
        start: int,
        count: int,
        level_rng: np.random.Generator,
        channel_rng: np.random.Generator,
        rarity: float | None = None,
    ) -> Superposition:
        if self.channel.is_ideal:
            return self._sender.send(start, count, level_rng)
        draw = partial(self.channel.draw, channel_rng, noise_power=self._noise_power, rarity=rarity)
        return self._sender.send(start, count, level_rng, draw)

    @cached_property
    def _noise_power(self) -> float:
        """What the power policy weighs against misalignment: the noise on the axes in use."""
        return self._noise.power / (2 if is_on_i_alone(self.scheme) else 1)

    def _decode(
        self,
        sent: Superposition,
        noise: np.ndarray,
        pilot_rng: np.random.Generator,
        decode: Decode | None = None,
    ) -> np.ndarray:
        """`decode` carries on a stream. Without it, the decoder starts afresh."""
        if sent.arrivals is not None:
            noise = noise * sent.arrivals.noise_gain[:, None]
        gains = None
        if self.scheme.alignment == "measured":
            gains = self._measured_gains(sent, pilot_rng)
        return (decode or self.scheme.decode)(sent.signal + noise, gains, sent.present)

    def _measured_gains(self, sent: Superposition, rng: np.random.Generator) -> np.ndarray:
        """The nodes' gains as the receiver would have them from one pilot block each."""
        shape, arrivals = (self.scheme.nodes, len(sent.truth)), sent.arrivals
        if arrivals is None:
            return np.ones(shape, np.complex64)
        deviations = arrivals.noise_gain * math.sqrt(self._noise.power / BLOCK_SYMBOLS)
        errors = Noise("gaussian", 0).sample(rng, shape) * deviations
        return arrivals.gains + (errors if arrivals.silent is None else errors * ~arrivals.silent)

    def _score(self, sent: Superposition, estimates: np.ndarray) -> Score:
        value = self.computation.value
        results, truth = value(estimates, sent.present), value(sent.truth, sent.present)
        quantised, silent = truth, 0
        heard: slice | np.ndarray = slice(None)
        if (withheld := sent.withheld) is not None and sent.present is not None:
            quantised, silent = value(withheld.truth, withheld.present), withheld.count
            heard = sent.present.any(axis=0)
            results = np.where(heard, results, self._blind_result)
        raw = quantised if sent.unquantised is None else sent.unquantised
        with np.errstate(over="ignore"):
            squared = Tally.of(np.square(results - truth)[heard])
            return Score(
                squared,
                float(np.square(estimates - sent.truth)[heard].sum()),
                0.0 if raw is quantised else float(np.square(quantised - raw).sum()),
                int(np.count_nonzero(self.scheme.wrong(estimates, sent.truth)[heard])),
                sent.clipped,
                squared if raw is truth else Tally.of(np.square(results - raw)),
                silent,
            )

    @cached_property
    def _blind_result(self) -> float:
        """What stands for the result when no node sends: the empty sum, or the middle of range."""
        if self.computation.name in ("sum", "norm"):
            return 0.0
        middles = (np.array(self.scheme.alphabets)[:, None] - 1) / 2
        return float(self.computation.value(self.scheme.exact(middles))[0])
