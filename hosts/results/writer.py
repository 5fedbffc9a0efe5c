"""Does a run's scoring and writing in a thread, so that a slow disk cannot hold up a radio."""

import threading
from collections import deque
from collections.abc import Callable
from typing import Any

#: The thread takes its jobs together, this far apart. Waking it for each would cost more than one.
_PERIOD_SECONDS = 0.05


class Writer:
    """A queue of jobs, which are done in order.

    With no `capacity` there is no thread, and a job is done as it is given. That is for a source
    that can wait, and keeps its run the same under any load.

    A job's failure is raised by a later call. The jobs after it are still done, as far as they can
    be, since each may hold results.
    """

    def __init__(self, capacity: int = 0) -> None:
        self._capacity = capacity
        self._jobs: deque[tuple[Callable[..., None], tuple[Any, ...], int]] = deque()
        # Each count is written by one thread only.
        self._given = self._done = self._size_given = self._size_done = 0
        self._failure: BaseException | None = None
        self._hurry, self._progress = threading.Event(), threading.Condition()
        self._is_open = capacity > 0
        self._thread = threading.Thread(target=self._work, name="writer", daemon=True)
        if self._is_open:
            self._thread.start()

    @property
    def fullness(self) -> float:
        """The size of the waiting jobs, as a share of the capacity. The caller keeps it under 1."""
        return (self._size_given - self._size_done) / (self._capacity or 1)

    @property
    def given(self) -> int:
        """How many jobs have been queued so far."""
        return self._given

    def submit(self, job: Callable[..., None], *arguments: Any, size: int = 0) -> None:
        """Queue `job(*arguments)`. It never waits. The arguments must not be changed afterwards."""
        if not self._is_open:
            job(*arguments)
            return
        self._given, self._size_given = self._given + 1, self._size_given + size
        self._jobs.append((job, arguments, size))

    def check(self) -> None:
        """Raise the first failure of a job, once."""
        if failure := self._failure:
            self._failure = None
            raise failure

    def has_done(self, count: int, seconds: float) -> bool:
        """Whether the first `count` jobs are done, waiting for at most `seconds`."""
        if self._done < count:
            self._hurry.set()
            with self._progress:
                self._progress.wait_for(lambda: self._done >= count, seconds)
        is_done = self._done >= count
        self.check()
        return is_done

    def close(self) -> None:
        """Finish the queue, however long that takes. Later jobs are done as they are given."""
        if self._is_open:
            self._is_open = False
            self._hurry.set()
            self._thread.join()
        self.check()

    def _work(self) -> None:
        while self._is_open or self._jobs:
            if not self._jobs:
                self._hurry.wait(_PERIOD_SECONDS)
                self._hurry.clear()
            for _ in range(len(self._jobs)):
                self._do(*self._jobs.popleft())
            with self._progress:
                self._progress.notify_all()

    def _do(self, job: Callable[..., None], arguments: tuple[Any, ...], size: int) -> None:
        try:
            job(*arguments)
        except BaseException as error:
            self._failure = self._failure or error
        self._done, self._size_done = self._done + 1, self._size_done + size
