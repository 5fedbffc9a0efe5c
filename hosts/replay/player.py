"""Decodes a capture from its samples, and writes a run folder for it."""

import itertools
import threading
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from flowgraphs.receive import ReceiveGraph
from hosts.batches import WINDOW, Batch
from hosts.progress import Progress, Watcher
from hosts.replay.frames import Cue, annotated, is_as_annotated, searched
from hosts.replay.script import Script, load_script
from hosts.results import folder
from hosts.results.ending import ending
from hosts.results.ledger import MOST_LOST_ROWS
from hosts.results.record import Origin, Record
from hosts.results.summary import Summary
from hosts.signals import stop_on_signal
from oac_blocks.errors import RunError, require
from oac_blocks.frame.equaliser import Expectation
from oac_blocks.frame.plan import NO_DATA
from oac_blocks.iq import Capture, open_capture


@dataclass(frozen=True)
class Request:
    """`experiment` is the run's folder or file, for a capture that does not describe itself."""

    capture: Path
    experiment: Path | None = None
    overrides: Mapping[str, Any] = field(default_factory=dict)
    format: str | None = None
    sample_rate: float | None = None
    plugins: Sequence[str] = ()
    out: Path | None = None
    overwrite: bool = False
    stop: threading.Event = field(default_factory=threading.Event)
    opened: Callable[[Record], None] | None = None


def replay(request: Request, watcher: Watcher | None = None) -> Summary:
    """Once there is a folder, a failure or an interruption is told in the summary."""
    began, stop = time.monotonic(), request.stop
    _require_own_folder(request)
    capture = open_capture(request.capture, request.format, request.sample_rate)
    script = load_script(capture, request.experiment, request.overrides, request.plugins)
    rate = _sample_rate(capture, script)

    def tick() -> None:
        if stop.is_set():
            raise KeyboardInterrupt

    foreign = not is_as_annotated(capture, script, rate)
    cues = searched(capture, script, rate, tick) if foreign else annotated(capture, script)
    first = next((cue for cue in cues if cue.batch is not None), None)
    if first is None and foreign:
        raise RunError(_nothing_found(capture, script))
    require(
        script.named,
        f"{capture.path} holds frames, but does not say what was sent in them. Name the run's "
        "folder or experiment file with --experiment.",
    )
    origin = Origin("replay", f"replay of {capture.path}", script.emulated, script.inputs, foreign)
    record = Record(
        folder.claim(request.out, request.overwrite, "replay"), script.job, origin, began
    )
    record.values = script.values
    if request.opened:
        request.opened(record)
    for text in capture.warnings:
        record.warn(text)
    player, summaries = _Player(script, record), list[Summary]()
    try:
        with stop_on_signal(stop), ending(record, player.lose_the_rest, summaries.append):
            for _ in player.play(itertools.chain([first] if first else [], cues)):
                tick()
                if watcher:
                    watcher(Progress("Replaying", record.ledger.rows, script.values, record.resent))
            player.lose_the_rest()
    except (RunError, KeyboardInterrupt):
        if not summaries:
            raise
    return summaries[0]


class _Player:
    def __init__(self, script: Script, record: Record) -> None:
        self._script, self._record = script, record
        self._tried: set[int] = set()
        self._oldest = 0

    def play(self, cues: Iterable[Cue]) -> Iterable[None]:
        job, unreadable = self._script.job, 0
        with closing(ReceiveGraph(job.scheme, job.experiment.run.check_alignment)) as graph:
            for cue in cues:
                if cue.batch is None:
                    unreadable += 1
                else:
                    self._decode(graph, cue, cue.batch)
                yield
        if unreadable:
            self._record.warn(
                f"{unreadable:,} of the frames found were passed over: they were broken by a gap, "
                "too faint to lock to, or of another experiment."
            )

    def lose_the_rest(self) -> None:
        script, plan = self._script, self._script.job.plan
        reach = max(self._tried, default=self._oldest) + 1 + MOST_LOST_ROWS // plan.values
        self._lose_before(min(script.batches, reach))

    def _decode(self, graph: ReceiveGraph, cue: Cue, number: int) -> None:
        script, record = self._script, self._record
        active = script.active(number, cue.note)
        batch = None if number == NO_DATA else script.batch(number, cue.note)
        expected = Expectation(number, 0, cue.level, active)
        if batch:
            expected = batch.expectation(cue.level, active)
        elif number != NO_DATA:
            record.warn(
                "Some frames were passed over, since the run did not record which nodes sat their "
                "rows out."
            )
        reception, estimates = graph.frame(cue.samples, expected)
        record.seconds = cue.seconds
        frame = round(cue.seconds / script.job.frame_seconds)
        record.add_frame(frame, cue.samples, expected, reception)
        if batch is None:
            return
        record.resent += batch.rows * (number in self._tried)
        self._tried.add(number)
        self._lose_before(number - WINDOW + 1)
        if estimates is not None and not record.ledger.holds(batch.first_row):
            record.ledger.settle(script.job, batch, estimates, active)

    def _lose_before(self, stop: int) -> None:
        """Batches before `stop` will not come again."""
        script, ledger = self._script, self._record.ledger
        for number in range(self._oldest, stop):
            first_row, rows = script.span(number)
            if not ledger.holds(first_row):
                ledger.settle(script.job, script.batch(number) or Batch(number, first_row, rows))
            self._tried.discard(number)
            self._oldest = number + 1


def _require_own_folder(request: Request) -> None:
    folder.require_free(request.out, request.overwrite)
    for path in filter(None, (request.capture, request.experiment)):
        place = (path if path.is_dir() else path.parent).resolve()
        require(
            not (request.out and request.out.resolve() == place and (place / folder.META).exists()),
            f"{request.out} holds the run that is being replayed. Choose another --out.",
        )


def _sample_rate(capture: Capture, script: Script) -> float:
    if capture.sample_rate:
        return capture.sample_rate
    rate = script.job.experiment.radio.sample_rate
    # Nothing is risked: at a wrong rate, no pilot is found.
    capture.warnings.append(
        f"{capture.path} does not state its sample rate, so the experiment's {rate:g} is assumed. "
        "Give --sample-rate if it is another."
    )
    return rate


def _nothing_found(capture: Capture, script: Script) -> str:
    cure = (
        "Check that it holds this run's transmission, with I and Q in order, and that --format and "
        "--sample-rate are right."
        if script.named
        else "If it holds a run's transmission, name that run with --experiment."
    )
    return " ".join([f"No frames were found in {capture.path}.", cure, *capture.warnings])
