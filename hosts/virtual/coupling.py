"""Joins the virtual Plutos' settings and queues to the emulated air, one step at a time."""

import numpy as np

from hosts.experiment import Experiment
from hosts.radios.pluto_device import ADC, DAC
from hosts.virtual.model import Model
from hosts.virtual.radio import Radio
from hosts.virtual.transceiver import RX_LO, TX_LO
from oac_blocks.channel.air import STEP, Air


class Coupling:
    """The link between the virtual Plutos' buffers and the emulated air.

    Not thread-safe. `latency_seconds` is the least time from a write to the air.

    Attributes:
        streaming: the transmitters whose open buffer has been written to, by node.
        seconds: how much air has passed.
    """

    def __init__(self, experiment: Experiment, model: Model, latency_seconds: float) -> None:
        self._experiment = experiment
        self._latency_seconds = latency_seconds
        self.receiver = Radio(None, model)
        self.transmitters = [Radio(node, model) for node in range(experiment.node_count)]
        self.streaming: dict[int, Radio] = {}
        self.seconds = 0.0
        self._make_air(round(experiment.radio.sample_rate))

    def start(self, node: int) -> None:
        self.streaming[node] = self.transmitters[node]
        self._air.start(node)
        self._writes.pop(self.transmitters[node], None)

    def stop(self, node: int) -> None:
        self.streaming.pop(node, None)
        self._air.stop(node)

    def padding(self, node: int) -> int:
        """Samples of delay after the node's kernel queue, which make up the latency."""
        queue = self.transmitters[node].queues.get(DAC)
        if queue is None or queue.cyclic:
            return 0
        return max(0, round(self._latency_seconds * self.rate) - queue.depth)

    def is_short(self, node: int, steps: int) -> bool:
        """Whether, after `steps`, the node's next write would be on the air within the latency."""
        queue = self.streaming[node].queues[DAC]
        ahead = (steps - 1) * STEP + queue.depth + self.padding(node)
        return not queue.cyclic and self._air.needed(node, ahead) > queue.count

    def follow_rate(self) -> None:
        """The air runs at the receiver's rate; with no receiver, at a transmitter's."""
        rates = [radio.transceiver.sample_rate(DAC) for radio in self.streaming.values()]
        if ADC in self.receiver.queues:
            rates = [self.receiver.transceiver.sample_rate(ADC)]
        if rates and self.rate not in rates:
            self._make_air(rates[0])

    def step(self) -> np.ndarray:
        """The receiver's next `STEP` samples, under the settings now in force."""
        air = self._air
        if self._has_changed(self.receiver):
            self._follow_tuning(self.receiver, RX_LO)
            air.set_receive_gain(self.receiver.transceiver.gain_db(RX_LO))
        for node, radio in self.streaming.items():
            if self._has_changed(radio):
                self._follow_transmitter(node, radio)
            samples = radio.queues[DAC].take(air.needed(node, self.padding(node)))
            if len(samples):
                air.push(node, samples)
        underflows, overflows, time = list(air.underflows), air.overflows, air.time
        samples = air.step()
        self.seconds += (air.time - time) / self.rate
        if air.underflows != underflows:
            for node, radio in self.streaming.items():
                if air.underflows[node] != underflows[node]:
                    radio.slip(DAC)
        if air.overflows != overflows:
            self.receiver.slip(ADC)
            self.receiver.is_held_up = True
        return samples

    @property
    def step_seconds(self) -> float:
        return STEP / self.rate

    @property
    def fault_warning(self) -> str | None:
        """Which of `channel.faults` have not struck, in words."""
        return self._air.fault_warning

    def _has_changed(self, radio: Radio) -> bool:
        earlier, self._writes[radio] = self._writes.get(radio), radio.transceiver.writes
        return earlier != radio.transceiver.writes

    def _follow_transmitter(self, node: int, radio: Radio) -> None:
        self._follow_tuning(radio, TX_LO)
        transceiver = radio.transceiver
        gain_db = (
            transceiver.gain_db(TX_LO) if transceiver.sample_rate(DAC) == self.rate else -np.inf
        )
        self._air.set_transmit_gain(node, gain_db, transceiver.filter_db())

    def _follow_tuning(self, radio: Radio, oscillator: str) -> None:
        tunings = radio.transceiver.tunings[oscillator]
        if self._tunings.get(radio.node) != tunings:
            self._tunings[radio.node] = tunings
            self._air.retune(radio.node, radio.transceiver.frequency(oscillator))

    def _make_air(self, rate: int) -> None:
        experiment, self.rate = self._experiment, rate
        self._air = Air(
            experiment.channel,
            experiment.node_count,
            experiment.radio.frequency,
            rate,
            experiment.seed,
            experiment.radio.max_gain_db,
        )
        self._writes: dict[Radio, int] = {}
        self._tunings: dict[int | None, int] = {}
        for node in self.streaming:
            self._air.start(node)
