"""Everything that one virtual Pluto holds."""

from dataclasses import dataclass, field

from hosts.radios.pluto_device import ADC, DAC
from hosts.virtual.queues import Queue
from hosts.virtual.transceiver import Transceiver


@dataclass(eq=False)
class Radio:
    """The dictionaries are by core: the DAC's or the ADC's device name."""

    #: None for the receiver. The air joins the nodes' outputs to its input, and nothing else.
    node: int | None
    transceiver: Transceiver = field(default_factory=Transceiver)
    kernel_blocks: dict[str, int] = field(default_factory=lambda: {DAC: 4, ADC: 4})
    #: The open buffers.
    queues: dict[str, Queue] = field(default_factory=dict)
    slips: dict[str, int] = field(default_factory=lambda: {DAC: 0, ADC: 0})

    @property
    def serial(self) -> str:
        return "virtual-receiver" if self.node is None else f"virtual-node-{self.node}"

    def slip(self, core: str) -> None:
        self.slips[core] += 1
        self.transceiver.flag_slip(core)
