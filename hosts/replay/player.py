"""Decodes a capture from its samples, and writes a run folder for it."""

import threading
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from flowgraphs.receive import ReceiveGraph
from hosts.experiment.batches import WINDOW, Batch
from hosts.processes.signals import stop_on_signal
from hosts.progress import Progress, Watcher
from hosts.receiver.verification import Verifier
from hosts.replay.frames import Cue, annotated, is_as_annotated
from hosts.replay.manifest import Manifest, load_manifest
from hosts.replay.search import FoundFrames, find_frames
from hosts.results import folder
from hosts.results.ending import ending
from hosts.results.ledger import MOST_LOST_ROWS
from hosts.results.run_log import Origin, RunLog
from hosts.results.summary import Summary
from oac_blocks.errors import RunError, require
from oac_blocks.frame.equaliser import Expectation
from oac_blocks.frame.plan import NO_DATA
from oac_blocks.iq import Capture, open_capture


@dataclass(frozen=True)
class Request:
    """What to replay and how: the options of `oac replay`.

    `experiment` is the run's folder or file, for a capture that does not describe itself.
    `frequency` is the centre frequency, in hertz, of the receiver that recorded it.
    """

    capture: Path
    experiment: Path | None = None
    overrides: Mapping[str, Any] = field(default_factory=dict)
    format: str | None = None
    sample_rate: float | None = None
    plugins: Sequence[str] = ()
    out: Path | None = None
    overwrite: bool = False
    stop: threading.Event = field(default_factory=threading.Event)
    opened: Callable[[RunLog], None] | None = None
    frequency: float | None = None


def replay(request: Request, watcher: Watcher | None = None) -> Summary:
    """Once there is a folder, a failure or an interruption is told in the summary."""
    began, stop = time.monotonic(), request.stop
    _require_own_folder(request)
    capture = open_capture(request.capture, request.format, request.sample_rate, request.frequency)
    manifest = load_manifest(capture, request.experiment, request.overrides, request.plugins)
    rate = _sample_rate(capture, manifest)

    def tick() -> None:
        if stop.is_set():
            raise KeyboardInterrupt

    foreign = not is_as_annotated(capture, manifest, rate)
    if foreign:
        found = find_frames(capture, manifest, rate, tick)
    else:
        found = FoundFrames(manifest, annotated(capture, manifest))
    manifest = found.manifest
    require(
        manifest.named,
        f"{capture.path} holds frames, but does not say what was sent in them. Name the run's "
        "folder or experiment file with --experiment.",
    )
    origin = Origin(
        "replay",
        f"replay of {capture.path}",
        manifest.emulated,
        manifest.inputs,
        foreign,
        cut_band=found.cut_band,
    )
    run_log = RunLog(
        folder.claim(request.out, request.overwrite, "replay"), manifest.setup, origin, began
    )
    run_log.expect_values(manifest.values)
    if request.opened:
        request.opened(run_log)
    for text in capture.warnings:
        run_log.warn(text)
    player, summaries = _Player(manifest, run_log), list[Summary]()
    try:
        with stop_on_signal(stop), ending(run_log, player.lose_the_rest, summaries.append):
            for _ in player.play(found.cues):
                tick()
                if watcher:
                    watcher(
                        Progress("Replaying", run_log.ledger.rows, manifest.values, run_log.resent)
                    )
            player.lose_the_rest()
    except (RunError, KeyboardInterrupt):
        if not summaries:
            raise
    return summaries[0]


class _Player:
    def __init__(self, manifest: Manifest, run_log: RunLog) -> None:
        self._manifest, self._run_log = manifest, run_log
        self._tried: set[int] = set()
        self._oldest, self._verifier = 0, Verifier()

    def play(self, cues: Iterable[Cue]) -> Iterable[None]:
        setup, unreadable = self._manifest.setup, 0
        with closing(
            ReceiveGraph(setup.scheme, setup.plan, setup.experiment.run.check_alignment)
        ) as graph:
            for cue in cues:
                if cue.batch is None:
                    unreadable += 1
                else:
                    self._decode(graph, cue, cue.batch)
                yield
        if unreadable:
            self._run_log.warn(
                f"{unreadable:,} of the frames found were passed over: they were broken by a gap, "
                "too faint to lock to, or of another experiment."
            )

    def lose_the_rest(self) -> None:
        manifest, plan = self._manifest, self._manifest.setup.plan
        reach = max(self._tried, default=self._oldest) + 1 + MOST_LOST_ROWS // plan.values
        self._lose_before(min(manifest.batches, reach))

    def _decode(self, graph: ReceiveGraph, cue: Cue, number: int) -> None:
        manifest, run_log = self._manifest, self._run_log
        active = manifest.active(number, cue.note)
        batch = None if number == NO_DATA else manifest.batch(number, cue.note)
        expected = Expectation(number, 0, cue.target_amplitude, active)
        if batch:
            expected = batch.expectation(cue.target_amplitude, active)
            expected = replace(expected, shares=manifest.shares(number, cue.note))
        elif number != NO_DATA:
            run_log.warn(
                "Some frames were passed over, since the run did not record which nodes sat their "
                "rows out, or at what density they were sent."
            )
        reception, estimates = graph.frame(cue.samples, expected)
        run_log.move_to(cue.seconds)
        frame = round(cue.seconds / manifest.setup.frame_seconds)
        run_log.add_frame(frame, cue.samples, expected, reception)
        if batch is None:
            return
        run_log.count_resent(batch.rows * (number in self._tried))
        self._tried.add(number)
        self._lose_before(number - WINDOW + 1)
        if run_log.ledger.holds(batch.first_row):
            return
        if batch.coded:
            estimates = self._verifier.attempt(batch, active, reception)().sums
        if estimates is not None:
            self._verifier.forget(number)
            run_log.ledger.settle(manifest.setup, batch, estimates, active)

    def _lose_before(self, stop: int) -> None:
        """Batches before `stop` will not come again."""
        manifest, ledger = self._manifest, self._run_log.ledger
        for number in range(self._oldest, stop):
            first_row, rows = manifest.span(number)
            if not ledger.holds(first_row):
                ledger.settle(
                    manifest.setup, manifest.batch(number) or Batch(number, first_row, rows)
                )
            self._tried.discard(number)
            self._verifier.forget(number)
            self._oldest = number + 1


def _require_own_folder(request: Request) -> None:
    folder.require_free(request.out, request.overwrite)
    for path in filter(None, (request.capture, request.experiment)):
        place = (path if path.is_dir() else path.parent).resolve()
        require(
            not (request.out and request.out.resolve() == place and (place / folder.META).exists()),
            f"{request.out} holds the run that is being replayed. Choose another --out.",
        )


def _sample_rate(capture: Capture, manifest: Manifest) -> float:
    if capture.sample_rate:
        return capture.sample_rate
    rate = manifest.setup.experiment.radio.sample_rate
    # Nothing is risked: at a wrong rate, no pilot is found.
    capture.warnings.append(
        f"{capture.path} does not state its sample rate, so the experiment's {rate:g} is assumed. "
        "Give --sample-rate if it is another."
    )
    return rate
