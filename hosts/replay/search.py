"""Finds a run's frames in a recording that has no annotations to go by."""

import itertools
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

from hosts.replay import tuning
from hosts.replay.frames import Cue, searched
from hosts.replay.manifest import Manifest
from oac_blocks.errors import RunError
from oac_blocks.iq import Capture

_PILOTS_ALONE = (
    "It does hold opening pilots, but no whole frame whose batch could be told. Too few frames in "
    "noise leave their frequency in doubt."
)


@dataclass(frozen=True)
class FoundFrames:
    """The frames of a recording, from the first that can be read.

    Attributes:
        manifest: with the frame of the release that made the transmission.
        cut_band: if the run's band does not fit in the recording, a sentence that says so.
    """

    manifest: Manifest
    cues: Iterator[Cue]
    cut_band: str = ""


def find_frames(
    capture: Capture, manifest: Manifest, rate: float, tick: Callable[[], None]
) -> FoundFrames:
    """A recording that is off tune is searched at the measured frequency, and gets a warning."""
    setup, manifests = manifest.setup, [manifest]
    old = setup.as_in_version(1)
    if not manifest.notes and old.plan.samples != setup.plan.samples:
        # An experiment file need not say which release made the transmission.
        manifests.append(replace(manifest, setup=old))

    def search(carrier_hz: float) -> tuple[Cue, FoundFrames] | None:
        for each in manifests:
            cues = searched(capture, each, rate, carrier_hz, tick)
            if first := next((cue for cue in cues if cue.batch is not None), None):
                return first, FoundFrames(each, itertools.chain([first], cues))
        return None

    stated_hz, measured_hz = tuning.stated_carrier_hz(capture, setup, rate), None
    if found := search(stated_hz):
        start = max(round((found[0].seconds - setup.frame_seconds / 2) * rate), 0)
        measured_hz = tuning.carrier_near(capture, found[1].manifest.setup, rate, start, stated_hz)
    else:
        measured_hz = tuning.carrier_anywhere(capture, setup, rate, tick)
    if measured_hz is None:
        if found:
            return found[1]
        raise RunError(_nothing_found(capture, manifest, rate))
    if abs(measured_hz - stated_hz) > tuning.OFF_TUNE * setup.experiment.radio.sample_rate:
        capture.warnings.append(tuning.off_tune_words(capture, setup, measured_hz))
        found = search(measured_hz) or found
    if cut_band := tuning.cut_band_words(capture, setup, rate, measured_hz):
        capture.warnings.append(cut_band)
    if not found:
        raise RunError(f"{_nothing_found(capture, manifest, rate)} {_PILOTS_ALONE}")
    return replace(found[1], cut_band=cut_band)


def _nothing_found(capture: Capture, manifest: Manifest, rate: float) -> str:
    cure = (
        "Check that it holds this run's transmission, with I and Q in order, that it was tuned to "
        f"take in {manifest.setup.experiment.radio.frequency / 1e6:.10g} MHz (see --frequency), "
        "and that its format and --sample-rate are right."
        if manifest.named
        else "If it holds a run's transmission, name that run with --experiment."
    )
    words = [f"No frames were found in {capture.path}.", cure, *capture.warnings]
    if capture.frequency and manifest.named:
        carrier_hz = manifest.setup.experiment.radio.frequency - capture.frequency
        if abs(carrier_hz) >= rate / 2:
            words.append(tuning.cut_band_words(capture, manifest.setup, rate, carrier_hz))
    return " ".join(filter(None, words))
