"""Brings the radios up: from low power, only as far as needed to be heard, then to their gains."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from calibration.gains import MIN_GAIN_DB, choose_gains
from hosts.receiver.acquisition import Detection
from hosts.receiver.loop import AlignmentLoop
from oac_blocks.noise import robust_variance

_START_BELOW_LIMIT_DB = 30
_STEP_DB = 10
_MOST_TRIES = 10
_MOST_ROUNDS = 6
_SETTLED_DB = 3
_NOISE_FLOOR = 0.01  # of full scale: well above the ADC's steps, far below clipping
_SETTLING_SECONDS = 0.05


class InitialGains:
    """`listen` reads one frame. `give_up` is told of a node that cannot take part, and why."""

    def __init__(
        self,
        loop: AlignmentLoop,
        listen: Callable[[], tuple[np.ndarray, list[Detection]]],
        give_up: Callable[[int, str], None],
    ) -> None:
        self._loop, self._listen, self._give_up = loop, listen, give_up
        self._settings = loop.setup.experiment.radio
        self._receive_db = 0.0

    def run(self) -> list[Detection]:
        """Gives each node's last beacon, as it would be at the gains that are now set."""
        loop, limit = self._loop, self._settings.max_gain_db
        for node in loop.taking_part:
            loop.set_gain(node, max(limit - _START_BELOW_LIMIT_DB, MIN_GAIN_DB))
        noise_rms = self._find_noise_floor()
        for _ in range(_MOST_ROUNDS):
            detections = self._call_everyone()
            paths_db = {
                node: 20 * math.log10(seen.gain) - seen.gain_db - self._receive_db
                for node, seen in detections.items()
            }
            self._drop_the_faint(paths_db)
            peak, span = loop.setup.scheme.peak, loop.radio.gain_range_db
            gains = choose_gains(paths_db, noise_rms, peak, limit, span)
            changes = [gains.receive_db - self._receive_db]
            changes += [gain - detections[node].gain_db for node, gain in gains.transmit_db.items()]
            self._set_receive_gain(gains.receive_db)
            for node, gain_db in gains.transmit_db.items():
                loop.set_gain(node, gain_db)
            if max(map(abs, changes)) <= _SETTLED_DB:
                break
        return [
            replace(detections[node], gain=10 ** ((paths_db[node] + gain + gains.receive_db) / 20))
            for node, gain in gains.transmit_db.items()
        ]

    def _set_receive_gain(self, gain_db: float) -> None:
        self._receive_db = float(np.clip(round(gain_db), *self._loop.radio.gain_range_db))
        self._loop.radio.set_gain(self._receive_db)

    def _find_noise_floor(self) -> float:
        """Set the receiver's gain by its noise. Gives that noise as it would be at 0 dB."""
        self._set_receive_gain(sum(self._loop.radio.gain_range_db) / 2)
        for _ in range(2):
            for _ in range(1 + math.ceil(_SETTLING_SECONDS / self._loop.setup.frame_seconds)):
                samples, _ = self._listen()
            rms = math.sqrt(robust_variance(samples - samples.mean()))
            at_unity = rms / 10 ** (self._receive_db / 20)
            change_db = 20 * math.log10(_NOISE_FLOOR / max(rms, _NOISE_FLOOR / 10))
            self._set_receive_gain(self._receive_db + change_db)
        return at_unity

    def _call_everyone(self) -> dict[int, Detection]:
        loop, acquisition, limit = self._loop, self._loop.acquisition, self._settings.max_gain_db
        detections: dict[int, Detection] = {}
        while unheard := [node for node in loop.taking_part if node not in detections]:
            for node in unheard:
                if not acquisition.is_due(node, loop.count):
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
                    loop.set_gain(node, min(loop.links[node].gain_db + _STEP_DB, limit))
                acquisition.request_beacon(node, loop.links[node].gain_db, loop.count)
            detections |= {seen.node: seen for seen in self._listen()[1]}
        return {node: detections[node] for node in loop.taking_part}

    def _drop_the_faint(self, paths_db: dict[int, float]) -> None:
        strongest, cap = max(paths_db.values()), self._settings.max_inversion_db
        for node in [node for node, path in paths_db.items() if strongest - path > cap]:
            self._give_up(
                node,
                f"Node {node} arrives {strongest - paths_db.pop(node):.1f} dB below the strongest "
                f"node, past the cap of {cap:g} dB. Move it closer, or raise "
                "radio.max_inversion_db.",
            )
