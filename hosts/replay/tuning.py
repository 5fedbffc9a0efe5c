"""Measures where a run's carrier lies in another receiver's recording.

The preamble search takes any frequency offset, but resampling to the run's rate cuts off a band
that lies far from the middle. So the recording is tried at several centres, and the offset that
the pilots then show is added.
"""

import math
from collections.abc import Callable, Iterator

import numpy as np
from scipy import fft

from hosts.experiment.setup import Setup
from hosts.replay.frames import baseband
from oac_blocks.frame import modem
from oac_blocks.frame.finder import Finder
from oac_blocks.iq import Capture

#: An offset past this share of the run's sample rate is no crystal's error: the recording is off
#: tune. It is 50 kHz at 1 MS/s, which two crystals reach at 915 MHz when each is 27 ppm out.
OFF_TUNE = 0.05
#: The share of its sample rate, on each side of its centre, that a receiver's filter passes.
_PASSBAND = 0.45
#: The data band's edges above the carrier, as shares of the run's sample rate.
_EDGES = np.array([modem.BAND.start - 0.5, modem.BAND.stop - 0.5]) / modem.FFT_SIZE

_STRETCH_FRAMES = 4
#: This many of the strongest stretches are searched, and as many spread evenly over the file.
_STRETCHES = 4
#: Centres lie this share of the run's sample rate apart, and the strongest few are tried.
_CENTRE_STEP, _CENTRES = 0.4, 6
_CHUNK = 2**16


def stated_carrier_hz(capture: Capture, setup: Setup, rate: float) -> float:
    """The carrier's offset from the recording's centre, by its frequency; 0 if that is no help."""
    frequency = setup.experiment.radio.frequency
    offset_hz = frequency - (capture.frequency or frequency)
    return offset_hz if abs(offset_hz) < rate / 2 else 0.0


def carrier_near(
    capture: Capture, setup: Setup, rate: float, start: int, guess_hz: float
) -> float | None:
    """The carrier's offset that the pilots show from sample `start`; None if none is found."""
    run_rate, finder = setup.experiment.radio.sample_rate, Finder(setup.plan)
    stop = min(start + _stretch_samples(setup, rate), capture.samples)
    chunks = baseband(capture, start, stop, rate, guess_hz, run_rate)
    finds = [find for chunk in chunks for find in finder.feed(chunk)] + finder.flush()
    if not finds:
        return None
    # Frequencies repeat with each sample rate. The true one leaves the band inside both filters.
    middles = [(find.frequency + modem.CENTRE + 0.5) % 1 - 0.5 for find in finds]
    middle_hz = guess_hz + float(np.median(middles)) * run_rate
    return (middle_hz + rate / 2) % rate - rate / 2 - modem.CENTRE * run_rate


def carrier_anywhere(
    capture: Capture, setup: Setup, rate: float, tick: Callable[[], None]
) -> float | None:
    """As `carrier_near`, from the likeliest times and frequencies of the whole recording."""
    for start in _likely_starts(capture, _stretch_samples(setup, rate), tick):
        for guess_hz in _likely_carriers(capture, setup, rate, start):
            tick()
            rough = carrier_near(capture, setup, rate, start, guess_hz)
            # Again with the whole band in view, which also rules out a chance match.
            if rough is not None and (fine := carrier_near(capture, setup, rate, start, rough)):
                return fine
    return None


def off_tune_words(capture: Capture, setup: Setup, carrier_hz: float) -> str:
    """That the recording is off tune, and the centre frequency that the pilots show."""
    centre = f"{(setup.experiment.radio.frequency - carrier_hz) / 1e6:.3f}"
    said = f", not {capture.frequency / 1e6:.10g} MHz" if capture.frequency else ""
    return (
        f"{capture.path} looks off tune: its pilots put the run's carrier "
        f"{abs(carrier_hz) / 1e3:,.0f} kHz {'above' if carrier_hz > 0 else 'below'} its centre, so "
        f"it was recorded at about {centre} MHz{said}. It is read as with --frequency {centre}MHz."
    )


def cut_band_words(capture: Capture, setup: Setup, rate: float, carrier_hz: float) -> str:
    """That the run's band does not fit in the recording; empty if it does."""
    radio = setup.experiment.radio
    low, high = carrier_hz + _EDGES * radio.sample_rate
    if max(-low, high) <= _PASSBAND * rate:
        return ""
    middle_mhz = (radio.frequency + modem.CENTRE * radio.sample_rate) / 1e6
    return (
        f"The run's band lies from {low / 1e3:+,.0f} to {high / 1e3:+,.0f} kHz of the centre of "
        f"{capture.path}, whose filter passes about {_PASSBAND * rate / 1e3:,.0f} kHz each way. So "
        f"it is off tune or too narrow: record nearer {middle_mhz:.2f} MHz, or at a higher rate."
    )


def _stretch_samples(setup: Setup, rate: float) -> int:
    return math.ceil(_STRETCH_FRAMES * setup.frame_seconds * rate)


def _likely_starts(capture: Capture, length: int, tick: Callable[[], None]) -> list[int]:
    """Where the recording is strongest, and, since that may be interference, elsewhere too."""
    last = max(capture.samples - length, 0)
    starts, powers = range(0, last + length // 2, max(length // 2, last // 10_000, 1)), []
    for start in starts:
        tick()
        powers.append(np.var(capture.read(min(start + length // 2, capture.samples - 1), 4096)))
    strongest = [min(starts[index], last) for index in np.argsort(powers)[::-1][:_STRETCHES]]
    spread = np.linspace(last, 0, _STRETCHES).astype(int).tolist()
    return list(dict.fromkeys(strongest + spread))


def _likely_carriers(capture: Capture, setup: Setup, rate: float, start: int) -> Iterator[float]:
    """Offsets of the carrier that would put its band where the spectrum is strongest."""
    run_rate = setup.experiment.radio.sample_rate
    samples = capture.read(start + _stretch_samples(setup, rate) // 2, _CHUNK)
    samples = samples if len(samples) else capture.read(start, _CHUNK)
    spectrum = np.abs(fft.fft(samples - samples.mean(), _CHUNK)) ** 2
    step_hz = _CENTRE_STEP * run_rate
    centres = np.rint(fft.fftfreq(_CHUNK, 1 / rate) / step_hz).astype(int)
    powers = np.bincount(centres - centres.min(), spectrum)
    for index in np.argsort(powers)[::-1][:_CENTRES]:
        yield float((index + centres.min()) * step_hz - modem.CENTRE * run_rate)
