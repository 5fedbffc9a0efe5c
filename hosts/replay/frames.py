"""A capture as a series of frames: where its annotations say, or wherever they are found."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from hosts.replay.manifest import Manifest
from hosts.results.recording import FrameNote
from oac_blocks.frame import modem
from oac_blocks.frame.measurement import measure
from oac_blocks.frame.synchroniser import Frame, Synchroniser
from oac_blocks.iq import Capture, resample

_CHUNK = 2**16
_PROBES = 32


@dataclass(frozen=True)
class Cue:
    """One frame cut from a capture, ready for the receive graph.

    A frame, `seconds` into the capture. `batch` is None if unknown.
    """

    samples: np.ndarray
    seconds: float
    batch: int | None
    target_amplitude: float = 1.0
    note: FrameNote | None = None


def is_as_annotated(capture: Capture, manifest: Manifest, rate: float) -> bool:
    """Whether these are still the run's own samples, and not cut, scaled, shifted or resampled."""
    plan = manifest.setup.plan
    if not manifest.timed or capture.gaps or rate != manifest.setup.experiment.radio.sample_rate:
        return False
    notes = [note for note in manifest.notes if note.sample_start + plan.samples <= capture.samples]
    fits = []
    for note in notes[:: len(notes) // _PROBES + 1]:
        bins = (
            modem.demodulate(capture.read(note.sample_start, plan.samples)) / note.target_amplitude
        )
        found = measure(plan, bins, note.batch)
        size = np.median(np.abs(found.gains[:, manifest.active(note.batch, note)]), axis=1)
        fits.append(bool(np.all((size > 0.6) & (size < 1.6))))
    # Frames that failed in the run fail here too, but a run ends on good ones or on an error.
    cut_inside = len(notes) < len(manifest.notes) and not any(fits[-2:])
    return not manifest.notes or (2 * sum(fits) > len(fits) and not cut_inside)


def annotated(capture: Capture, manifest: Manifest) -> Iterator[Cue]:
    rate = manifest.setup.experiment.radio.sample_rate
    for note in manifest.notes:
        samples = capture.read(note.sample_start, note.sample_count)
        if len(samples) == note.sample_count:
            yield Cue(samples, note.sample_start / rate, note.batch, note.target_amplitude, note)


def searched(
    capture: Capture, manifest: Manifest, rate: float, carrier_hz: float, tick: Callable[[], None]
) -> Iterator[Cue]:
    """The frames of a capture in which the run's carrier lies `carrier_hz` above the centre.

    `tick` is called for each chunk, since frames may be far apart.
    """
    radio = manifest.setup.experiment.radio
    synchroniser = Synchroniser(manifest.setup.plan, manifest.batches)

    def cues(frames: list[Frame], start: int) -> Iterator[Cue]:
        for frame in frames:
            yield Cue(frame.samples, start / rate + frame.start / radio.sample_rate, frame.batch)

    for start, stop in pairwise([0, *(gap.sample for gap in capture.gaps), capture.samples]):
        for chunk in baseband(capture, start, stop, rate, carrier_hz, radio.sample_rate):
            tick()
            yield from cues(synchroniser.feed(chunk), start)
        yield from cues(synchroniser.flush(), start)


def baseband(
    capture: Capture, start: int, stop: int, rate: float, carrier_hz: float, run_rate: float
) -> Iterator[np.ndarray]:
    """Samples `start` to `stop`, with `carrier_hz` moved to 0 Hz, at the run's sample rate."""
    return resample(_shifted(capture, start, stop, carrier_hz / rate), rate, run_rate)


def _shifted(capture: Capture, start: int, stop: int, cycles: float) -> Iterator[np.ndarray]:
    for first in range(start, stop, _CHUNK):
        chunk = capture.read(first, min(_CHUNK, stop - first))
        yield chunk * modem.oscillator(-cycles, -cycles * first, len(chunk)) if cycles else chunk
