"""When the air moves: in virtual time as the receiver reads, or paced by the wall clock."""

import errno
import threading
import time
from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np

from hosts.experiment import Experiment
from hosts.radios.pluto_device import ADC, DAC
from hosts.virtual.coupling import Coupling
from hosts.virtual.model import Model
from hosts.virtual.queues import Queue
from hosts.virtual.radio import Radio
from hosts.virtual.transceiver import refusal

#: How long virtual time waits for a transmitter before letting it underflow.
STALL_SECONDS = 1.5
#: How long a write waits on stopped air before it is queued regardless. libiio gives up at 5 s.
PATIENCE_SECONDS = 0.5
_MOST_QUEUED_SAMPLES = 2**22
# Transmitters supply this many steps at once, so that they work while the receiver's host does.
_BATCH_STEPS = 2
# A paced air that was itself held up catches up this much faster, and by no more than this.
_CATCH_UP_SPEED = 1.5
_CATCH_UP_SECONDS = 0.25


class Timing(ABC):
    """The rule for when the emulated air moves.

    The buffers' side of all the radios. Hold `lock` around every call but `run`.
    """

    def __init__(self, coupling: Coupling) -> None:
        self.coupling = coupling
        self.lock = threading.Lock()
        #: Seconds of the wall clock that the air lost because this computer was too slow.
        self.lost_seconds = 0.0
        radios = (coupling.receiver, *coupling.transmitters)
        self._wake = {radio.node: threading.Condition(self.lock) for radio in radios}
        self._stopped = False

    def open(self, radio: Radio, core: str, block_samples: int, cyclic: bool) -> None:
        if core in radio.queues:
            radio.queues[core].clients += 1  # libiio's daemon lets them share it, with no error
            return
        radio.queues[core] = Queue(block_samples, radio.kernel_blocks[core], cyclic and core == DAC)
        radio.transceiver.flag_slip(core)  # A converter slips until its stream has started.
        self._wake[None].notify_all()

    def close(self, radio: Radio, core: str) -> None:
        radio.queues[core].clients -= 1
        if radio.queues[core].clients:
            return
        del radio.queues[core]
        if core == DAC and radio.node is not None:
            self.coupling.stop(radio.node)
            self._wake[None].notify_all()

    def write(self, node: int, samples: np.ndarray) -> None:
        """Queue a block, and wait until the queue has room for another."""
        queue = self.coupling.transmitters[node].queues[DAC]
        if queue.cyclic and queue.count:
            raise refusal(errno.EBUSY)
        queue.put(samples)
        if node not in self.coupling.streaming:
            self.coupling.start(node)
        self._after_write(node, queue)

    def stop(self) -> None:
        self._stopped = True
        for condition in self._wake.values():
            condition.notify_all()

    @abstractmethod
    def read(self, count: int) -> np.ndarray:
        """The receiver's next samples."""

    @abstractmethod
    def run(self) -> None:
        """The work of a thread of its own, until `stop`."""

    @abstractmethod
    def _after_write(self, node: int, queue: Queue) -> None: ...

    def _wait(
        self, node: int | None, ready: Callable[[], bool], seconds: float | None = None
    ) -> None:
        self._wake[node].wait_for(lambda: self._stopped or ready(), seconds)
        if self._stopped:
            raise refusal(errno.ENODEV)


class VirtualTime(Timing):
    """Timing that waits for the hosts, so that a slow computer changes no result.

    The air moves while the receiver reads and every transmitter is a feedback delay ahead.
    """

    def __init__(self, experiment: Experiment, model: Model) -> None:
        super().__init__(Coupling(experiment, model, experiment.channel.feedback_delay))
        self._stalled: set[int] = set()
        self._written_at = 0.0
        self._steps_due = _BATCH_STEPS

    def read(self, count: int) -> np.ndarray:
        queue = self.coupling.receiver.queues[ADC]
        self.coupling.follow_rate()
        while queue.count < count:
            self._await_transmitters()
            queue.put(self.coupling.step())
            self._steps_due = self._steps_due - 1 or _BATCH_STEPS
        self._steps_due = _BATCH_STEPS
        self._release_transmitters()
        return queue.take(count)

    def run(self) -> None:
        """Reads drive the air, so there is nothing to do."""

    def _has_room(self, node: int) -> bool:
        return self.coupling.is_short(node, _BATCH_STEPS)

    def _awaited(self) -> set[int]:
        live = self.coupling.streaming.keys() - self._stalled
        return {node for node in live if self.coupling.is_short(node, self._steps_due)}

    def _await_transmitters(self) -> None:
        began = time.monotonic()
        while awaited := self._awaited():
            self._release_transmitters()
            left = max(began, self._written_at) + STALL_SECONDS - time.monotonic()
            if left > 0:
                self._wait(None, lambda: not self._awaited(), left)
            else:
                self._stalled |= awaited

    def _release_transmitters(self) -> None:
        for node in filter(self._has_room, self.coupling.streaming):
            self._wake[node].notify()

    def _after_write(self, node: int, queue: Queue) -> None:
        self._stalled.discard(node)
        self._written_at = time.monotonic()
        if not self._awaited():
            self._wake[None].notify()
        if queue.count > _MOST_QUEUED_SAMPLES + queue.depth + queue.block_samples:
            queue.take(queue.block_samples)
            self.coupling.transmitters[node].slip(DAC)
        if queue.count > queue.depth and not queue.cyclic:
            self._wait(node, lambda: self._has_room(node), PATIENCE_SECONDS)


class Paced(Timing):
    """Timing that follows the wall clock, as real radios do.

    The air moves with the wall clock while any buffer is open, and waits for no one.
    """

    def __init__(self, experiment: Experiment, model: Model) -> None:
        super().__init__(Coupling(experiment, model, 0.0))

    def read(self, count: int) -> np.ndarray:
        queue = self.coupling.receiver.queues[ADC]
        self._wait(None, lambda: queue.count >= count)
        return queue.take(count)

    def run(self) -> None:
        while not self._stopped:
            with self.lock:
                self._wake[None].wait_for(lambda: self._stopped or self._in_use())
            due = time.monotonic()
            while not self._stopped and self._in_use():
                began = time.monotonic()
                with self.lock:
                    self._step()
                late = max(0.0, began - due - _CATCH_UP_SECONDS)
                self.lost_seconds += late
                due += late + self.coupling.step_seconds
                soonest = began + self.coupling.step_seconds / _CATCH_UP_SPEED
                time.sleep(max(0.0, max(due, soonest) - time.monotonic()))

    def _in_use(self) -> bool:
        return ADC in self.coupling.receiver.queues or bool(self.coupling.streaming)

    def _step(self) -> None:
        self.coupling.follow_rate()
        samples, receiver = self.coupling.step(), self.coupling.receiver
        if (queue := receiver.queues.get(ADC)) is not None:
            if queue.count < max(queue.depth, queue.block_samples):
                queue.put(samples)
            else:
                receiver.slip(ADC)
            if queue.count >= queue.block_samples:
                self._wake[None].notify_all()
        for node, radio in self.coupling.streaming.items():
            if radio.queues[DAC].count <= radio.queues[DAC].depth:
                self._wake[node].notify()

    def _after_write(self, node: int, queue: Queue) -> None:
        self._wake[None].notify_all()
        self._wait(node, lambda: queue.cyclic or queue.count <= queue.depth)
