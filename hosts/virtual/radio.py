"""Everything that one virtual Pluto holds."""

import secrets

from hosts.radios.pluto_device import ADC, DAC
from hosts.virtual.model import Model
from hosts.virtual.queues import Queue
from hosts.virtual.transceiver import Transceiver


class Radio:
    """One virtual Pluto. The dictionaries are by core: the DAC's or the ADC's device name.

    Attributes:
        node: None for the receiver. The air joins the nodes' outputs to its input alone.
        serial: unlike that of any other server's radio, since hosts lock a radio by it.
        queues: the open buffers.
        is_held_up: whether `channel.faults` has dropped samples, and the host is yet to be
            delayed for as long as a real overflow takes.
    """

    def __init__(self, node: int | None, model: Model) -> None:
        self.node, self.model = node, model
        name = "receiver" if node is None else f"node-{node}"
        self.serial = f"virtual-{name}-{secrets.token_hex(4)}"
        self.transceiver = Transceiver(model)
        self.kernel_blocks = {DAC: 4, ADC: 4}
        self.queues: dict[str, Queue] = {}
        self.slips = {DAC: 0, ADC: 0}
        self.is_held_up = False

    def slip(self, core: str) -> None:
        self.slips[core] += 1
        self.transceiver.flag_slip(core)
