"""Power control during a run: the target amplitude follows the paths, and so do the radios."""

from dataclasses import dataclass, replace

import numpy as np

from calibration.gains import MIN_GAIN_DB, drive_for, highest_target
from hosts.experiment.setup import Setup
from hosts.receiver.hardware_gains import HardwareGains
from oac_blocks.frame.modem import DRIVE
from oac_blocks.frame.precoder import MAX_DRIVE

#: The target follows slowly within this factor (0.5 dB) of what the paths allow, so that the noise
#: of the estimates does not shake it, and at once beyond.
_DEAD_BAND, _SLOW_SHARE = 1.06, 0.15
#: A node that the hardware holds back a little too much may make up this many dB digitally.
_SPARE_DB = 1.0
#: The ADC's limit assumes every node at its peak at once, so the target may pass it by 2 dB.
_ADC_SLACK = 1.26
#: Under this share of the target, a node's shortfall is told to the equaliser.
_SHORT = 0.95

# A hardware step turns the phase and stops the data for a loop delay, so steps are few and large.
# A node's gain rises when it holds the target down by `_RAISE_AT_DB`, and falls when its DAC is
# driven `_LOWER_AT_DB` under full power. The receiver's falls when the ADC holds the target down.
_RAISE_AT_DB, _LOWER_AT_DB, _STEP_DB = 2.0, 20.0, 6.0
#: The time constants of the averages that decide those steps, and of the mean gain.
_RAISE_SECONDS, _LOWER_SECONDS, _MEAN_SECONDS = 0.1, 1.0, 10.0


@dataclass(frozen=True)
class FramePower:
    """The power control of one frame.

    Attributes:
        target_amplitude: at which the nodes are to arrive, as a share of the ADC's full scale.
        most_drive: the rms drive that no node may pass to get there.
        silent: (nodes,), those that the policy keeps from sending data.
        shares: (nodes,), the share of the target that each can reach, up to 1.
    """

    target_amplitude: float
    most_drive: float
    silent: np.ndarray
    shares: np.ndarray

    def shortfall(self, active: np.ndarray) -> np.ndarray | None:
        """The shares, for an `Expectation`; None if every `active` node reaches the target."""
        shares = np.where(active & (self.shares < _SHORT), self.shares, 1)
        return shares.astype(np.float32) if shares.min() < 1 else None


class PowerControl:
    """Applies the experiment's power policy to the predicted gains, frame by frame."""

    def __init__(self, setup: Setup, gains: HardwareGains) -> None:
        nodes, experiment = setup.plan.nodes, setup.experiment
        self._gains, self._policy = gains, experiment.power
        self._limit_db, self._frame_seconds = experiment.radio.max_gain_db, setup.frame_seconds
        self.redesign(setup)
        self._last = FramePower(0.0, MAX_DRIVE, np.zeros(nodes, bool), np.ones(nodes))
        # Powers as they would be at a receive gain of 0 dB.
        self._mean_power = self._noise_power = 0.0
        self._frames = 0
        self._first_receive_db: float | None = None
        # Averages in dB: what each node lacks, fast and slow, and what the ADC lacks.
        self._lacking_db, self._adc_lacking_db = np.zeros((2, nodes)), 0.0
        self._steps_db, self._receive_step_db = np.zeros(nodes), 0.0
        self._settling = 0

    @property
    def latest(self) -> FramePower:
        return self._last

    @property
    def is_settling(self) -> bool:
        """Whether a step has been made, and the tracker may not have seen it yet."""
        return self._settling > 0

    @property
    def wants_pause(self) -> bool:
        """Whether data must wait for a step of the hardware gains."""
        return bool(self._settling or self._receive_step_db or self._steps_db.any())

    def redesign(self, setup: Setup) -> None:
        self._drive = drive_for(setup.scheme.peak)
        self._highest = highest_target(setup.plan.nodes, setup.scheme.peak)

    def hear_noise(self, power: float) -> None:
        """Take a frame's noise power in a bin, against the ADC's full scale."""
        power /= 10 ** (self._gains.receive_db / 10)
        self._noise_power += (power - self._noise_power) * (_SLOW_SHARE if self._noise_power else 1)

    def plan(self, gains: np.ndarray, found: np.ndarray) -> FramePower:
        """The next frame's powers.

        Args:
            gains: the amplitude at which each node is predicted to arrive for a unit of drive.
            found: the nodes for which that is known.
        """
        if self._settling:
            self._settling -= 1
            return self._last
        hardware_db, receive = self._gains.transmit_db, 10 ** (self._gains.receive_db / 20)
        # What each node gives at its present hardware gain, and what it would at the limit.
        spare_db = np.minimum(hardware_db.max() - hardware_db, _SPARE_DB)
        now = self._drive * gains * 10 ** (spare_db / 20)
        best = (self._drive * gains * 10 ** ((self._limit_db - hardware_db) / 20))[found]
        self._frames += 1
        share = max(1 / self._frames, self._frame_seconds / _MEAN_SECONDS)
        self._mean_power += share * (best @ best / len(best) / receive**2 - self._mean_power)
        allocation = self._policy.allocate(
            best[:, None], self._mean_power**0.5 * receive, self._noise_power * receive**2
        )
        wanted = float(allocation.target_amplitude[0])
        allowed = min(wanted, _ADC_SLACK * self._highest)
        silent, inverting = np.zeros((2, len(gains)), bool)
        silent[found], inverting[found] = allocation.silent[:, 0], best >= allowed
        possible = float(now.min(initial=allowed, where=inverting))

        target = self._last.target_amplitude
        target += _SLOW_SHARE * (possible - target)
        target = min(max(target, possible / _DEAD_BAND), possible * _DEAD_BAND)
        falls_short = self._policy.policy == "optimal" and (now[found] < _SHORT * target).any()
        most_drive = self._drive if falls_short else MAX_DRIVE * self._drive / DRIVE
        shares = np.where(found, np.minimum(most_drive * gains / target, 1), 1)
        self._last = FramePower(target, most_drive, silent, shares)
        self._choose_steps(np.where(found, 20 * np.log10(allowed / now), 0), wanted)
        return self._last

    def step_hardware(self, settling_frames: int) -> None:
        """Make the steps that are due. Call it only while no data is on its way."""
        if not self.wants_pause or self._settling:
            return
        for node in np.flatnonzero(self._steps_db).tolist():
            self._gains.set_transmit(node, self._gains.transmit_db[node] + self._steps_db[node])
        if self._receive_step_db:
            self._gains.set_receive(self._gains.receive_db + self._receive_step_db)
            scale = 10 ** (min(self._receive_step_db, 0) / 20)
            self._last = replace(self._last, target_amplitude=self._last.target_amplitude * scale)
        self._lacking_db[:], self._adc_lacking_db = 0, 0.0
        self._steps_db[:], self._receive_step_db = 0, 0.0
        self._settling = settling_frames

    def _choose_steps(self, lacking_db: np.ndarray, wanted: float) -> None:
        shares = np.minimum(self._frame_seconds / np.array([[_RAISE_SECONDS], [_LOWER_SECONDS]]), 1)
        self._lacking_db += shares * (lacking_db - self._lacking_db)
        self._adc_lacking_db += shares[1, 0] * (
            20 * np.log10(wanted / self._highest) - self._adc_lacking_db
        )
        gains, (fast_db, slow_db) = self._gains, self._lacking_db
        rises = np.where(fast_db > _RAISE_AT_DB, np.ceil(np.maximum(lacking_db, 0)) + _STEP_DB, 0)
        moved_db = gains.transmit_db + rises - _STEP_DB * (slow_db < -_LOWER_AT_DB)
        self._steps_db = np.clip(moved_db, MIN_GAIN_DB, self._limit_db) - gains.transmit_db

        # The first receive gain was set for the noise, which does not fade, so none is higher.
        if self._first_receive_db is None:
            self._first_receive_db = gains.receive_db
        moved = gains.receive_db
        if self._adc_lacking_db > 2 * _RAISE_AT_DB:
            moved = max(moved - _STEP_DB, gains.receive_range_db[0])
        elif self._adc_lacking_db < -2 * _STEP_DB:
            moved = min(moved + _STEP_DB, self._first_receive_db)
        self._receive_step_db = moved - gains.receive_db
