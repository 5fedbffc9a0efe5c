"""A virtual Pluto's state, served as attributes and read back through libiio."""

from dataclasses import dataclass

from hosts.radios.pluto_device import ADC, DAC, MIN_GAIN_DB, PHY, open_context
from hosts.virtual.coupling import Coupling
from hosts.virtual.description import MONITOR
from hosts.virtual.radio import Radio
from oac_blocks.errors import require


@dataclass(frozen=True)
class RadioState:
    """A virtual Pluto's state at one moment, for a test to check.

    `peak_gain_db` is the highest transmit gain ever written. Slips are counted in steps.

    Gains are the attenuator's. `second_gain_db` is that of TX2, which only the 2r2t mode has.
    """

    gain_db: float
    dds_scales: tuple[float, ...]
    lo_powered_down: bool
    transmit_buffer_open: bool
    receive_buffer_open: bool
    underflows: int
    overflows: int
    peak_gain_db: float
    air_seconds: float
    extra_latency_seconds: float
    second_gain_db: float | None = None

    @property
    def silent(self) -> bool:
        """Whether it was shut down in full."""
        streaming = self.transmit_buffer_open or self.receive_buffer_open
        muted = self.gain_db == MIN_GAIN_DB and self.second_gain_db in (None, MIN_GAIN_DB)
        muted = muted and not any(self.dds_scales)
        return muted and self.lo_powered_down and not streaming


def monitor_values(radio: Radio, coupling: Coupling) -> dict[str, float]:
    """What the server gives for the monitor device's attributes."""
    padding = 0 if radio.node is None else coupling.padding(radio.node)
    return {
        "transmit_buffer_open": int(DAC in radio.queues),
        "receive_buffer_open": int(ADC in radio.queues),
        "underflows": radio.slips[DAC],
        "overflows": radio.slips[ADC],
        "peak_gain_db": radio.transceiver.peak_gain_db,
        "air_seconds": coupling.seconds,
        "extra_latency_seconds": padding / coupling.rate,
    }


def radio_state(uri: str) -> RadioState:
    """Ask the virtual Pluto at `uri`, which may be in another process. Nothing is changed."""
    context = open_context(uri)
    monitor, phy = context.find_device(MONITOR), context.find_device(PHY)
    require(monitor is not None, f"{uri} is a real radio. Read its state with iio_attr.")
    values = {name: float(attribute.value) for name, attribute in monitor.attrs.items()}
    tones = [channel for channel in context.find_device(DAC).channels if "scale" in channel.attrs]
    paths = (phy.find_channel(name, True) for name in ("voltage0", "voltage1"))
    gains_db = [float(path.attrs["hardwaregain"].value.split()[0]) for path in paths if path]
    return RadioState(
        gain_db=gains_db[0],
        dds_scales=tuple(float(tone.attrs["scale"].value) for tone in tones),
        lo_powered_down=phy.find_channel("altvoltage1", True).attrs["powerdown"].value == "1",
        transmit_buffer_open=bool(values["transmit_buffer_open"]),
        receive_buffer_open=bool(values["receive_buffer_open"]),
        underflows=int(values["underflows"]),
        overflows=int(values["overflows"]),
        peak_gain_db=values["peak_gain_db"],
        air_seconds=values["air_seconds"],
        extra_latency_seconds=values["extra_latency_seconds"],
        second_gain_db=gains_db[1] if len(gains_db) > 1 else None,
    )
