"""Symbol-level trials of one experiment: encode, add, add noise, decode and score, in chunks."""

from dataclasses import dataclass

import numpy as np

from hosts.experiment import Experiment
from hosts.experiment.inputs import load_table, real_value_warnings, resolve
from hosts.experiment.noise_source import design_noise
from hosts.experiment.setup import build_computation
from oac.sweeps.intervals import Tally
from oac.sweeps.noise import TrialNoise
from oac.sweeps.senders import Sender, Superposition, TableSender, random_sender

CHUNK_ROWS = 2**14
CHUNK_CELLS = 2**21
PROBE_ROWS = 1024
#: The upper end of an interval allows for the worst error of a run this many times as long.
PROBE_REACH = 100


@dataclass(frozen=True)
class Score:
    """What some trials came to. Scores add."""

    squared: Tally = Tally()
    level_squared: float = 0.0
    quantisation_squared: float = 0.0
    wrong: int = 0
    clipped: int = 0

    def __add__(self, other: "Score") -> "Score":
        return Score(*(mine + vars(other)[name] for name, mine in vars(self).items()))


class Trials:
    """An experiment's scheme, function, input and noise, under perfect alignment."""

    def __init__(self, experiment: Experiment) -> None:
        table = (
            load_table(experiment.input, experiment.nodes == 1) if experiment.input.file else None
        )
        self.experiment = experiment = resolve(experiment, table)
        scheme, self.computation = build_computation(
            experiment.scheme, experiment.input, experiment.node_count, design_noise(experiment)
        )
        self.scheme = scheme
        self._noise = TrialNoise(experiment, scheme)
        self._sender: Sender = (
            random_sender(scheme) if table is None else TableSender(scheme, self.computation, table)
        )
        self.warnings = scheme.warnings()
        self.warnings += real_value_warnings(scheme, experiment.input) if table else []
        self._chunk = min(max(CHUNK_CELLS // max(scheme.nodes, 4 * scheme.uses), 1), CHUNK_ROWS)

    def run(self, part: int = 0, parts: int = 1) -> Score:
        """One of `parts` equal shares of the values. Its random numbers are its own."""
        first, stop = (self.experiment.value_count * index // parts for index in (part, part + 1))
        level_rng, noise_rng = (self._rng(stream, part) for stream in (0, 1))
        score = Score()
        for start in range(first, stop, self._chunk):
            sent = self._sender.send(start, min(self._chunk, stop - start), level_rng)
            if count := len(sent.truth):
                score += self._score(sent, self._decode(sent, self._noise.draw(noise_rng, count)))
        return score

    def unseen_loss(self) -> float:
        """The largest squared error that `values` trials could well have missed.

        A few trials, which count for nothing else, meet the worst noise of a far longer run. A
        digital scheme can always be one level off.
        """
        rng = self._rng(2, 0)
        sent = self._sender.send(0, min(PROBE_ROWS, self._chunk), rng)
        if not len(sent.truth):
            return 0.0
        reach = PROBE_REACH * self.experiment.value_count
        guesses = [self._decode(sent, self._noise.extremes(rng, len(sent.truth), reach))]
        if not self.scheme.continuous:
            guesses.append(np.abs(sent.truth - 1))
        return max(self._score(sent, guess).squared.largest for guess in guesses)

    def _rng(self, stream: int, part: int) -> np.random.Generator:
        return np.random.Generator(np.random.SFC64([self.experiment.seed, stream, part]))

    def _decode(self, sent: Superposition, noise: np.ndarray) -> np.ndarray:
        measured = self.scheme.alignment == "measured"
        gains = np.ones((self.scheme.nodes, len(noise)), np.complex64) if measured else None
        return self.scheme.decode(sent.signal + noise, gains, sent.present)

    def _score(self, sent: Superposition, estimates: np.ndarray) -> Score:
        misses = np.square(estimates - sent.truth)
        truth = self.computation.value(sent.truth, sent.present)
        with np.errstate(over="ignore"):
            squared = Tally.of(np.square(self.computation.value(estimates, sent.present) - truth))
        rounding = 0 if sent.unquantised is None else np.square(truth - sent.unquantised).sum()
        wrong = int(np.count_nonzero(self.scheme.wrong(estimates, sent.truth)))
        return Score(squared, float(misses.sum()), float(rounding), wrong, sent.clipped)
