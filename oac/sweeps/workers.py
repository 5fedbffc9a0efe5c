"""Runs independent tasks in this process, on this machine's cores or on a Dask cluster."""

import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures.process import BrokenProcessPool
from typing import TypeVar

from oac_blocks.errors import InputError, RunError, require

Task = TypeVar("Task")
Result = TypeVar("Result")

#: Starting worker processes takes about this long, so shorter work is better done here.
START_SECONDS = 2.0
CONNECT_SECONDS = 10


def run_tasks(
    work: Callable[[Task], Result],
    tasks: Sequence[Task],
    jobs: int | None = None,
    scheduler: str | None = None,
) -> Iterator[Result]:
    """The result of each task, in the tasks' order. Without `jobs`, long work takes every core."""
    require(jobs is None or jobs >= 1, f"--jobs is {jobs}; it must be 1 or more.")
    require(
        jobs is None or scheduler is None,
        "--jobs counts processes on this machine, and a cluster has its own workers. "
        "Give --jobs or --scheduler.",
    )
    if scheduler is not None:
        return _on_cluster(work, tasks, scheduler)
    return _on_cores(work, tasks, jobs)


def _on_cores(
    work: Callable[[Task], Result], tasks: Sequence[Task], jobs: int | None
) -> Iterator[Result]:
    done, started = 0, time.monotonic()
    while done < len(tasks):
        seconds_left = (time.monotonic() - started) / max(done, 1) * (len(tasks) - done)
        if len(tasks) - done > 1 and (jobs > 1 if jobs else seconds_left > 2 * START_SECONDS):
            break
        yield work(tasks[done])
        done += 1
    else:
        return

    import joblib

    workers = min(jobs or joblib.cpu_count(), len(tasks) - done)
    pool = joblib.Parallel(n_jobs=workers, return_as="generator")
    try:
        yield from pool(joblib.delayed(work)(task) for task in tasks[done:])
    except BrokenProcessPool as error:
        raise RunError(
            "A worker process died, most likely for lack of memory. Give a smaller --jobs."
        ) from error


def _on_cluster(
    work: Callable[[Task], Result], tasks: Sequence[Task], scheduler: str
) -> Iterator[Result]:
    try:
        import distributed
    except ImportError as error:
        raise InputError(
            "--scheduler needs Dask. Install it with: pip install 'oac-testbed[dask]'"
        ) from error

    cure = "Give the address that `dask scheduler` prints, as in tcp://10.0.0.5:8786."
    try:
        # Checked first: given a bad address Dask hangs, and given none it starts its own cluster.
        if not scheduler.startswith("inproc://"):
            host, port = distributed.comm.get_address_host_port(scheduler)
            require(bool(host) and 0 < port < 2**16, "It needs a host and a port.")
        client = distributed.Client(scheduler, timeout=CONNECT_SECONDS, set_as_default=False)
    except (ValueError, TypeError) as error:
        raise InputError(f"--scheduler {scheduler!r} cannot be used. {cure}") from error
    except OSError as error:
        raise RunError(f"No Dask scheduler answers at {scheduler}. {cure}") from error
    with client:
        try:
            client.wait_for_workers(1, timeout=6 * CONNECT_SECONDS)
        except TimeoutError as error:
            raise RunError(
                f"The scheduler at {scheduler} has no workers. Start one with `dask worker`."
            ) from error
        try:
            for future in client.map(work, tasks, pure=False):
                yield future.result()
        except (distributed.KilledWorker, distributed.CancelledError, ImportError) as error:
            raise RunError(
                f"The cluster could not finish the sweep: {error}. Check that its workers are "
                "alive and have this version of oac installed."
            ) from error
