"""Brings the radios up: from low power, only as far as needed to be heard, then to their gains."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from calibration.gains import MIN_GAIN_DB, choose_gains
from hosts.experiment.setup import Setup
from hosts.receiver.acquisition import Acquisition, Detection
from hosts.receiver.hardware_gains import HardwareGains
from hosts.receiver.link import Links
from hosts.receiver.stream import ReceiveStream
from oac_blocks.noise import robust_variance

_START_BELOW_LIMIT_DB = 30
_STEP_DB = 10
_MOST_TRIES = 10
_MOST_ROUNDS = 6
_SETTLED_DB = 3
_NOISE_FLOOR = 0.01  # of full scale: well above the ADC's steps, far below clipping
_SETTLING_SECONDS = 0.05
#: How long a faint node is measured again, in case it is in a fade. A slow fade, at 0.5 Hz
#: of Doppler, can last over a second.
_FADE_SECONDS = 3.0


class InitialGains:
    """The power control at a run's start, which finds every node and sets the hardware gains.

    `listen` reads one frame's worth of samples, and gives them with the beacons detected. `give_up`
    is told of a node that cannot take part, and why.
    """

    def __init__(
        self,
        setup: Setup,
        stream: ReceiveStream,
        links: Links,
        acquisition: Acquisition,
        gains: HardwareGains,
        listen: Callable[[], tuple[np.ndarray, list[Detection]]],
        give_up: Callable[[int, str], None],
    ) -> None:
        self._setup, self._settings = setup, setup.experiment.radio
        self._stream, self._links = stream, links
        self._acquisition, self._gains = acquisition, gains
        self._listen, self._give_up = listen, give_up

    def run(self) -> list[Detection]:
        """Gives each node's last beacon, as it would be at the gains that are now set."""
        limit = self._settings.max_gain_db
        for node in self._links.taking_part:
            self._gains.set_transmit(node, max(limit - _START_BELOW_LIMIT_DB, MIN_GAIN_DB))
        noise_rms = self._find_noise_floor()
        for _ in range(_MOST_ROUNDS):
            detections, paths_db = self._measure_paths()
            peak, span = self._setup.scheme.peak, self._gains.receive_range_db
            floor_db = max(paths_db.values()) - self._settings.max_inversion_db
            served_db = {node: max(path, floor_db) for node, path in paths_db.items()}
            gains = choose_gains(served_db, noise_rms, peak, limit, span)
            changes = [gains.receive_db - self._gains.receive_db]
            changes += [gain - detections[node].gain_db for node, gain in gains.transmit_db.items()]
            self._gains.set_receive(gains.receive_db)
            for node, gain_db in gains.transmit_db.items():
                self._gains.set_transmit(node, gain_db)
            if max(map(abs, changes)) <= _SETTLED_DB:
                break
        return [
            replace(detections[node], gain=10 ** ((paths_db[node] + gain + gains.receive_db) / 20))
            for node, gain in gains.transmit_db.items()
        ]

    def _find_noise_floor(self) -> float:
        """Set the receiver's gain by its noise. Gives that noise as it would be at 0 dB."""
        self._gains.set_receive(sum(self._gains.receive_range_db) / 2)
        for _ in range(2):
            for _ in range(1 + math.ceil(_SETTLING_SECONDS / self._setup.frame_seconds)):
                samples, _ = self._listen()
            rms = math.sqrt(robust_variance(samples - samples.mean()))
            at_unity = rms / 10 ** (self._gains.receive_db / 20)
            change_db = 20 * math.log10(_NOISE_FLOOR / max(rms, _NOISE_FLOOR / 10))
            self._gains.set_receive(self._gains.receive_db + change_db)
        return at_unity

    def _measure_paths(self) -> tuple[dict[int, Detection], dict[int, float]]:
        """Each node's beacon, and the path gain of those that the power policy can serve."""
        deadline = self._stream.count + _FADE_SECONDS * self._settings.sample_rate
        while True:
            detections = self._detect_everyone()
            paths_db = {
                node: 20 * math.log10(seen.gain) - seen.gain_db - self._gains.receive_db
                for node, seen in detections.items()
            }
            if not self._faint(paths_db) or self._stream.count >= deadline:
                self._drop_the_faint(paths_db)
                return detections, paths_db

    def _detect_everyone(self) -> dict[int, Detection]:
        acquisition, limit = self._acquisition, self._settings.max_gain_db
        detections: dict[int, Detection] = {}
        while unheard := [node for node in self._links.taking_part if node not in detections]:
            for node in unheard:
                if not (self._links[node].member and acquisition.is_due(node, self._stream.count)):
                    continue
                tries = acquisition.tries.get(node, 0)
                if tries >= _MOST_TRIES:
                    self._give_up(
                        node,
                        f"Node {node} was not heard, even at the gain limit of {limit:g} dB. It "
                        "needs about -3 dB of SNR, and a carrier within an eighth of the sample "
                        "rate. Check its cable or antenna, or raise radio.max_gain_db.",
                    )
                    continue
                if tries:
                    self._gains.set_transmit(
                        node, min(self._gains.transmit_db[node] + _STEP_DB, limit)
                    )
                acquisition.request_beacon(node, self._gains.transmit_db[node], self._stream.count)
            members = [link.member for link in self._links]
            heard = self._listen()[1]
            # A host that has rejoined has a new stream, of which its earlier beacon says nothing.
            for node, link in enumerate(self._links):
                if link.member is not members[node]:
                    detections.pop(node, None)
            detections |= {seen.node: seen for seen in heard}
        return {node: detections[node] for node in self._links.taking_part}

    def _faint(self, paths_db: dict[int, float]) -> list[int]:
        """The nodes that are too weak for channel inversion. The other policies allow for them."""
        if self._setup.experiment.power.policy != "invert":
            return []
        strongest, cap = max(paths_db.values()), self._settings.max_inversion_db
        return [node for node, path in paths_db.items() if strongest - path > cap]

    def _drop_the_faint(self, paths_db: dict[int, float]) -> None:
        strongest, cap = max(paths_db.values()), self._settings.max_inversion_db
        for node in self._faint(paths_db):
            self._give_up(
                node,
                f"Node {node} arrives {strongest - paths_db.pop(node):.1f} dB below the strongest "
                f"node, past the cap of {cap:g} dB. Move it closer, raise "
                "radio.max_inversion_db, or choose another power.policy.",
            )
