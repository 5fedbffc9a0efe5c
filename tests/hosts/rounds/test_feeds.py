"""A node's side of rounds, with the receiver played by the test."""

import math
from types import SimpleNamespace

import numpy as np
import pytest

from hosts.control import messages as say
from hosts.experiment import Experiment
from hosts.experiment.setup import Setup
from hosts.rounds import requests, stream_feed
from hosts.rounds.program_feed import ProgramFeed
from hosts.rounds.spool import spooled
from hosts.rounds.stream_feed import STREAM_ROUND, StreamFeed
from oac_blocks.errors import InputError
from oac_blocks.noise import Noise

COMPUTATION = Setup.build(Experiment(), Noise()).computation


class Bench:
    def __init__(self, feed=None, number=0):
        self.sent, self.told = [], []
        self.feed = feed or ProgramFeed(0, self.told.append)
        self.feed.joined(SimpleNamespace(nodes=3, round=number), self.sent.append)
        self.hear()

    def hear(self, *messages):
        for message in messages:
            self.feed.handle(message)
        self.feed.poll(COMPUTATION)

    def give(self, number, values, timeout=math.inf):
        spool, shape = spooled(values)
        self.feed.submit(requests.Send(number, shape, False, timeout), spool)
        self.hear()

    def read(self, start, stop):
        return self.feed.read(start, stop)[0].tolist()


def test_an_array_is_sent_in_its_own_round_and_rows_alone():
    bench = Bench(number=5)
    assert bench.told == [requests.Joined(3, 5)]
    bench.give(5, [1, 2, 3])
    bench.give(6, [4, 5, 6])
    assert not bench.sent and not bench.read(0, 3)
    bench.hear(say.Call(5, 0), say.Outcome(5, None, (1, 2), False), say.Call(6, 3))
    assert bench.sent == [say.Offer(6, (3,))] and "late" in bench.told[-1].failure
    bench.hear(say.Begin(6, 100, 3, 3, ((1, 2.0), (3, 0.5))))
    assert bench.read(100, 103) == [8, 2.5, 3] and bench.read(101, 102) == [2.5]
    assert not bench.read(99, 101) and not bench.read(102, 104)
    bench.hear(say.Outcome(6, None, (0, 1), False))
    assert bench.told[-1] == requests.Finished(6, None, (0, 1)) and not bench.read(100, 103)


def test_a_late_array_hears_why_its_round_failed():
    bench = Bench()
    bench.hear(say.Call(0, 0), say.Outcome(0, "Node 0 gave no values.", (), False), say.Call(1, 0))
    bench.give(0, [1])
    assert "was late" in bench.told[-1].failure and "gave no values" in bench.told[-1].failure
    assert not bench.sent


def test_a_timeout_runs_only_while_the_receiver_is_not_waiting_and_then_skips_the_round():
    bench = Bench()
    bench.hear(say.Call(0, 0))
    bench.give(0, [1], timeout=-1)
    assert len(bench.told) == 1
    bench.hear(say.Call(0, 0, is_open=False))
    assert "did not ask" in bench.told[-1].failure
    bench.hear(say.Call(0, 0))
    assert bench.sent[-1] == say.Offer(0, None)


@pytest.fixture
def stream(monkeypatch):
    monkeypatch.setattr(stream_feed, "_REPORT_SECONDS", 0)
    return Bench(StreamFeed(0))


def test_a_stream_is_read_by_position_and_holds_its_source_back(stream):
    values = np.arange(2 * STREAM_ROUND) % 13
    for part in np.split(values, [1, 2, 1000, STREAM_ROUND]):
        assert stream.feed.wait_for_room(0)
        stream.feed.put(part)
        stream.hear()
    assert not stream.feed.wait_for_room(0)
    stream.hear(say.Call(0, 1))
    assert stream.sent == [say.Holding(len(values))] and stream.feed.wait_for_room(0)
    stream.hear(say.Begin(0, 50, 2000, 1))
    assert stream.read(50, 2050) == values[1:2001].tolist()


@pytest.mark.parametrize("bad", [77, math.inf])
def test_a_bad_value_ends_a_stream_after_the_good_ones_and_is_not_quoted(stream, bad):
    stream.feed.put(np.array([1, 2, 3, bad, 4]))
    stream.hear(say.Call(0, 0))
    assert stream.sent == [say.Holding(3, True, True)]
    with pytest.raises(InputError, match="Value 4 of the stream"):
        stream.hear(say.Call(1, 3))
    assert f"{bad:g}" not in stream.sent[-1].reason


def test_any_real_array_is_spooled_in_row_major_order():
    wide = np.arange(2**32 - 40_000, 2**32, dtype=np.uint32).reshape(200, 200).T
    masked = np.ma.array([[1, 2], [3, 4]], mask=[[0, 1], [0, 0]]).T
    for values, expected in ((wide, wide), (masked, [[1, 3], [np.nan, 4]]), (True, 1), ([], [])):
        spool, shape = spooled(values)
        np.testing.assert_array_equal(spool.array(shape), np.array(expected, float), strict=True)
    for bad in (None, ["1"], [1j], [np.inf], {"a": 1}, [[1], [2, 3]]):
        with pytest.raises(InputError, match="real numbers"):
            spooled(bad)
