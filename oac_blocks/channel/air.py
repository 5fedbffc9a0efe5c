"""The emulated air: adds the nodes' sample streams as one receiver would hear them.

It has no clock but its own count of samples, so a seed gives the same result on any machine.
"""

import math

import numpy as np
from scipy import fft

from oac_blocks.channel.background import background
from oac_blocks.channel.clocks import Crystals
from oac_blocks.channel.converters import Mixer, quantise
from oac_blocks.channel.paths import Paths
from oac_blocks.channel.settings import ChannelSettings, Fault
from oac_blocks.channel.transmit_buffer import TransmitBuffer
from oac_blocks.errors import require
from oac_blocks.frame.modem import DRIVE, phasor

#: Receiver samples made at a time.
STEP = 2048
#: The receiver gain at which a path of 0 dB, at the reference gain, keeps a sample's size.
UNITY_GAIN_DB = 45.0

_MARGIN = 128
_SIZE = STEP + 2 * _MARGIN
_KEPT = slice(_MARGIN, _MARGIN + STEP)
_KNOT = 128  # samples between draws of the crystals' noise
_RADIANS = (2 * np.pi * fft.fftfreq(_SIZE)).astype(np.float32)
_ALONG = (np.arange(STEP) / STEP - 0.5).astype(np.float32)
_FAULT_SECONDS = {"underflow": 0.0037, "overflow": 0.0053, "mute": 0.25, "phase-jump": 0.0}


class Air:
    """The emulated channel between the nodes and the receiver, sample by sample.

    Nodes `push` samples, and `step` gives the receiver's. Not thread-safe.

    The noise is set so that `snr_db` holds at the slicer when the weakest node sends at
    `reference_gain_db` and the rest match it.

    Attributes:
        time: receiver samples that have passed, dropped ones included.
        underflows: for each node, how often zeros were sent in place of its samples.
        overflows: how often the receiver's samples were dropped.
    """

    STEP = STEP

    def __init__(
        self,
        settings: ChannelSettings,
        nodes: int,
        frequency: float,
        sample_rate: float,
        seed: int,
        reference_gain_db: float,
    ) -> None:
        for fault in settings.faults:
            require(
                0 <= fault.node < nodes,
                f"channel.faults names node {fault.node}; the nodes are 0 to {nodes - 1}.",
            )
        streams = map(np.random.default_rng, np.random.SeedSequence([seed, 0xA1]).spawn(6))
        geometry, crystals, mixers, noise, self._wander_rng, self._event_rng = streams
        self._settings, self._rate, self._reference_db = settings, sample_rate, reference_gain_db
        self._ideal, self._free = settings.clocks == "ideal", settings.clocks == "free"
        self._paths = Paths(settings, nodes, sample_rate, geometry)
        self._response = self._paths.response(fft.fftfreq(_SIZE)).astype(np.complex64)
        self._delayed = self._response.copy()
        # Per radio, the receiver last.
        self._crystals = Crystals(
            nodes + 1, settings.crystal_ppm * self._free, settings.stability * self._free, crystals
        )
        self._tuned = np.full(nodes + 1, float(frequency))
        amplitude = DRIVE * self._paths.weakest_gain(self.frequency_errors_hz / sample_rate)
        self._mixers = [Mixer(settings, size, mixers) for size in [DRIVE] * nodes + [amplitude]]
        self._noise = background(settings, amplitude, noise)

        self._buffers: dict[int, TransmitBuffer] = {}
        self._positions = np.zeros(nodes)
        self._phases = np.zeros(nodes)
        self._gains = np.full(nodes, 10 ** ((-89.75 - reference_gain_db) / 20), np.float32)
        self._receive_gain = np.float32(1)
        self._muted_until = np.zeros(nodes)
        self._faults = sorted(settings.faults, key=lambda fault: fault.at)
        self._data_time: float | None = None
        self.time = 0
        self.underflows = [0] * nodes
        self.overflows = 0

    @property
    def frequency_errors_hz(self) -> np.ndarray:
        """Each node's carrier less the receiver's. For checking estimates; hosts never see it."""
        carriers = self._tuned * (1 + self._crystals.errors)
        return carriers[:-1] - carriers[-1]

    def start(self, node: int) -> None:
        """Begin a node's stream. Its first sample reaches the air after its unknown start."""
        self._positions[node] = -self._paths.starts[node]
        self._delayed[node] = self._response[node] * phasor(self._positions[node] % 1 * _RADIANS)
        self._buffers[node] = TransmitBuffer(math.floor(self._positions[node]) - _MARGIN)

    def stop(self, node: int) -> None:
        self._buffers.pop(node, None)

    def set_transmit_gain(self, node: int, gain_db: float) -> None:
        """The gain of samples pushed from now on."""
        self._gains[node] = 10 ** ((gain_db - self._reference_db) / 20)

    def set_receive_gain(self, gain_db: float) -> None:
        self._receive_gain = np.float32(10 ** ((gain_db - UNITY_GAIN_DB) / 20))

    def retune(self, node: int | None, frequency: float) -> None:
        """Tune a node, or with None the receiver. Its phase is random afterwards."""
        self._tuned[-1 if node is None else node] = frequency
        self._phases[slice(None) if node is None else node] += self._event_rng.uniform(0, 2 * np.pi)

    def needed(self, node: int, ahead: int = 0) -> int:
        """Samples that `node` must still push for the next step, and `ahead` beyond it."""
        if node not in self._buffers:
            return 0
        horizon = math.floor(self._positions[node]) + STEP + _MARGIN + ahead
        return max(0, horizon - self._buffers[node].end)

    def push(self, node: int, samples: np.ndarray) -> None:
        if (buffer := self._buffers.get(node)) is None:
            return
        if self._faults and self._data_time is None:
            buffer.watch(samples)
        if not self._ideal:
            samples = self._mixers[node](quantise(samples, self._settings.converter_bits))
        buffer.append((samples * self._gains[node]).astype(np.complex64, copy=False))

    def step(self) -> np.ndarray:
        """The receiver's next `STEP` samples."""
        windows = np.zeros((len(self._positions), _SIZE), np.complex64)
        offsets_hz = self._tuned[:-1] - self._tuned[-1]
        heard = np.abs(offsets_hz) < self._rate / 2
        for node, buffer in self._buffers.items():
            if lacking := self.needed(node):
                buffer.append(np.zeros(lacking, np.complex64))
                self.underflows[node] += 1
            window = buffer.window(math.floor(self._positions[node]) - _MARGIN, _SIZE)
            if heard[node] and self.time >= self._muted_until[node]:
                windows[node] = window
        spectra = fft.fft(windows, overwrite_x=True)
        if self._free or offsets_hz.any():
            samples = self._propagate(spectra)
        else:
            samples = self._propagate_locked(spectra)
        samples += self._noise(STEP)
        self._apply_faults()
        if self._ideal:
            return samples * self._receive_gain
        samples = self._mixers[-1](samples) * self._receive_gain
        return quantise(samples, self._settings.converter_bits)

    def _advance(self, knots: int, samples: int) -> tuple[np.ndarray, np.ndarray]:
        """Move time on. Gives the samples that each node gained, and its phase at the knots."""
        seconds = samples / self._rate
        turns = np.repeat((self._tuned[:-1, None] - self._tuned[-1]) * seconds, knots, axis=1)
        drifts = np.zeros(len(turns))
        if self._free:
            gained = self._crystals.advance(seconds, knots)
            turns += gained[:-1] * self._tuned[:-1, None] - gained[-1] * self._tuned[-1]
            drifts = (gained[:-1] - gained[-1]).sum(axis=1) * self._rate
        self._wander(knots * samples)
        phases = np.cumsum(np.column_stack([self._phases, 2 * np.pi * turns]), axis=1)
        self._phases = phases[:, -1] % (2 * np.pi)
        self._positions += knots * samples + drifts
        self.time += knots * samples
        return drifts, phases

    def _wander(self, samples: int) -> None:
        if not self._ideal:
            spread = math.radians(self._settings.wander_deg) * math.sqrt(samples / self._rate)
            self._phases += spread * self._wander_rng.standard_normal(len(self._phases))

    def _propagate_locked(self, spectra: np.ndarray) -> np.ndarray:
        """As `_propagate`, where nothing turns or drifts, so that the spectra can be added."""
        self._wander(STEP)
        self._positions += STEP
        self.time += STEP
        spectra *= self._delayed
        return fft.ifft(phasor(self._phases) @ spectra, overwrite_x=True)[_KEPT]

    def _propagate(self, spectra: np.ndarray) -> np.ndarray:
        """Move a step on. Filter, delay and rotate each window by overlap-save, and add them."""
        fractions = self._positions % 1
        drifts, phases = self._advance(STEP // _KNOT, _KNOT)
        spectra *= self._response
        spectra *= phasor((fractions + drifts / 2).astype(np.float32)[:, None] * _RADIANS)
        samples = fft.ifft(spectra)[:, _KEPT]
        # The sample clocks' drift within the step, as a Taylor series about its middle.
        early = drifts.astype(np.float32)[:, None] * _ALONG
        for order in (1, 2) if np.abs(drifts).max() > 0.06 else (1,):
            spectra *= 1j / order * _RADIANS
            samples += fft.ifft(spectra)[:, _KEPT] * early**order
        slopes = (np.diff(phases) / _KNOT).astype(np.float32)[:, :, None]
        starts = (phases[:, :-1] % (2 * np.pi)).astype(np.float32)[:, :, None]
        carriers = phasor(starts + slopes * np.arange(_KNOT, dtype=np.float32))
        return (samples * carriers.reshape(samples.shape)).sum(axis=0)

    def _apply_faults(self) -> None:
        if self._faults and self._data_time is None:
            for node, buffer in self._buffers.items():
                if buffer.data_start is not None:
                    self._data_time = self.time + buffer.data_start - self._positions[node]
        while (
            self._faults
            and self._data_time is not None
            and self.time >= self._data_time + self._faults[0].at * self._rate
        ):
            self._strike(self._faults.pop(0))

    def _strike(self, fault: Fault) -> None:
        count = math.ceil((fault.duration or _FAULT_SECONDS[fault.kind]) * self._rate)
        if fault.kind == "overflow":
            self._advance(1, count)
            self.overflows += 1
        elif fault.kind == "mute":
            self._muted_until[fault.node] = self.time + count
        elif fault.kind == "phase-jump":
            self._phases[fault.node] += self._event_rng.uniform(np.pi / 3, 5 * np.pi / 3)
        elif buffer := self._buffers.get(fault.node):
            buffer.insert_silence(math.floor(self._positions[fault.node]) + _MARGIN, count)
            self.underflows[fault.node] += 1
