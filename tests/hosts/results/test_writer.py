import threading

import pytest

from hosts.results.writer import Writer


def test_jobs_wait_for_a_stalled_one_and_are_then_done_in_order():
    writer, disk, done = Writer(100), threading.Event(), []
    writer.submit(disk.wait, size=10)
    for number in range(5):
        writer.submit(done.append, number, size=8)
    assert not writer.has_done(writer.given, 0.01)
    assert (done, writer.fullness) == ([], 0.5)
    disk.set()
    assert writer.has_done(writer.given, 60)
    assert (done, writer.fullness) == ([0, 1, 2, 3, 4], 0)
    writer.close()


def test_the_first_failure_is_raised_once_and_later_jobs_are_still_done():
    writer, done = Writer(100), []
    writer.submit(int, "full")
    writer.submit([].pop)
    writer.submit(done.append, "result")
    with pytest.raises(ValueError, match="full"):
        writer.close()
    writer.close()
    writer.submit(done.append, "after closing")
    assert done == ["result", "after closing"]
