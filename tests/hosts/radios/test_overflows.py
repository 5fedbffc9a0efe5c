"""The overflow detector against a queue that is simulated buffer by buffer, on a made-up clock."""

import pytest

from hosts.radios.overflows import OverflowDetector

BUFFERS = 64


class Queue:
    """Time is in buffers. The flag is set when samples are dropped, and cleared by a refill."""

    def __init__(self, rate=1.0):
        self.now = self.backlog = self.polls = self.overflows = 0
        self.flag, self.rate = False, rate

    def pass_time(self, buffers):
        self.now += buffers
        self.backlog += buffers * self.rate
        if self.backlog > BUFFERS - 1:
            self.backlog, self.flag, self.overflows = BUFFERS - 1, True, self.overflows + 1

    def poll(self):
        self.polls += 1
        return self.flag

    def read(self, pauses, before_refill=False):
        """One buffer for each of the host's pauses. Gives the overflows that were reported."""
        detector, reports = OverflowDetector(1, BUFFERS, self.poll, True, lambda: self.now), 0
        for pause in pauses:
            reports += detector.has_overflowed()
            self.pass_time(pause * before_refill)
            self.flag = False
            self.pass_time(max(1 - self.backlog, 0) / self.rate)
            self.backlog -= 1
            self.pass_time(pause * (not before_refill))
        return reports


@pytest.mark.parametrize("rate", [1 - 1e-4, 1 + 1e-4])
def test_a_host_that_keeps_up_never_reads_the_flag_whatever_the_crystal(rate):
    queue = Queue(rate)
    assert queue.read(([0.5] * 999 + [50]) * 50) == queue.polls == queue.overflows == 0


@pytest.mark.parametrize(("pause", "before_refill"), [(64, False), (1000, False), (70, True)])
def test_each_pause_that_fills_the_queue_is_reported_once(pause, before_refill):
    queue = Queue()
    assert queue.read(([pause] + [0.5] * 200) * 5, before_refill) == queue.overflows == 5


def test_a_host_at_92_percent_of_the_rate_is_reported_at_every_loss():
    queue = Queue()
    assert queue.read([1 / 0.92] * 1000 + [0]) == queue.overflows > 200


def test_a_pause_in_virtual_time_is_no_overflow():
    clock = iter([0, 1000])
    assert not OverflowDetector(1, BUFFERS, bool, False, lambda: next(clock)).has_overflowed()
