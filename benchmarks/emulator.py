"""The emulated air alone, in processor time, against real time at 1 MS/s."""

import time

import numpy as np

from oac_blocks.channel.air import STEP, Air
from oac_blocks.channel.settings import ChannelSettings
from oac_blocks.frame import modem

RATE = 1e6
#: As in loopback: nodes push a radio's buffer at a time, a feedback delay ahead of the air.
BUFFER_SAMPLES, AHEAD_SAMPLES = 4096, 40_000
STEPS, REPEATS = 40, 7


def times_real_time(settings: ChannelSettings, nodes: int) -> float:
    """At the best of a few tries, after one that fills the queues."""
    air = Air(settings, nodes, 915e6, RATE, 1, 0)
    samples = modem.DRIVE * modem.phasor(np.random.default_rng(1).uniform(0, 7, BUFFER_SAMPLES))
    for node in range(nodes):
        air.set_transmit_gain(node, 0)
        air.start(node)
    seconds = []
    for _ in range(1 + REPEATS):
        began = time.process_time()
        for _ in range(STEPS):
            for node in range(nodes):
                while air.needed(node, AHEAD_SAMPLES):
                    air.push(node, samples)
            air.step()
        seconds.append(time.process_time() - began)
    return STEPS * STEP / RATE / min(seconds[1:])


def measure() -> list[tuple[str, float, str]]:
    """With free and with shared clocks, for 3, 20 and 64 nodes."""
    aims = {3: "at least 5x", 20: "at least 2x", 64: "no aim"}
    return [
        (
            f"Emulator, {nodes} nodes, {settings.clocks} clocks, against real time",
            times_real_time(settings, nodes),
            aim,
        )
        for settings in (ChannelSettings(clocks="free"), ChannelSettings(clocks="shared"))
        for nodes, aim in aims.items()
    ]
