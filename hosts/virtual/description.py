"""The devices, channels and attributes of a virtual Pluto, with their values at boot."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from xml.etree.ElementTree import Element, SubElement, tostring

from hosts.radios.pluto_device import ADC, DAC, PACED, PHY, VIRTUAL_MARK
from hosts.virtual.model import Model

#: A device that no real Pluto has. It shows what is otherwise hidden; hosts never read it.
MONITOR = "oac-monitor"
MONITOR_ATTRIBUTES = (
    "transmit_buffer_open",
    "receive_buffer_open",
    "underflows",
    "overflows",
    "peak_gain_db",
    "air_seconds",
    "extra_latency_seconds",
)
BOOT_RATE = 30_720_000

# libiio validates the description against the grammar that comes with it.
_ELEMENTS = {
    "context": ("(context-attribute | device)*", "name description"),
    "context-attribute": ("EMPTY", "name value"),
    "device": ("(channel | attribute | debug-attribute)*", "id name"),
    "channel": ("(scan-element | attribute)*", "id type name"),
    "scan-element": ("EMPTY", "index format"),
    "attribute": ("EMPTY", "name filename"),
    "debug-attribute": ("EMPTY", "name"),
}


@dataclass(frozen=True)
class IioChannel:
    """One IIO channel of a virtual Pluto's device.

    `own` attributes have a file each; `shared` ones have one for all channels of the kind.
    """

    id: str
    output: bool
    own: dict[str, str] = field(default_factory=dict)
    shared: dict[str, str] = field(default_factory=dict)
    name: str | None = None
    sample_format: str | None = None

    def files(self) -> Iterator[tuple[str, str, str]]:
        """Each attribute's name, file name and value."""
        side = "out" if self.output else "in"
        own = "_".join(filter(None, (side, self.id, self.name)))
        shared = f"{side}_{self.id.rstrip('0123456789')}"
        for prefix, attributes in ((own, self.own), (shared, self.shared)):
            for name, value in attributes.items():
                yield name, f"{prefix}_{name}", value


@dataclass(frozen=True)
class Device:
    """One IIO device of a virtual Pluto, with its attributes' values at boot."""

    id: str
    name: str
    channels: tuple[IioChannel, ...] = ()
    attributes: dict[str, str] = field(default_factory=dict)
    debug: dict[str, str] = field(default_factory=dict)


def _oscillator(index: int, name: str, frequency: int) -> IioChannel:
    own = {
        "frequency": str(frequency),
        "frequency_available": "[325000000 1 3800000000]",
        "powerdown": "0",
    }
    return IioChannel(f"altvoltage{index}", True, own, name=name)


def _baseband(widest_hz: int, ports: str) -> dict[str, str]:
    return {
        "rf_bandwidth": "18000000",
        "rf_bandwidth_available": f"[200000 1 {widest_hz}]",
        "rf_port_select_available": ports,
        "sampling_frequency": str(BOOT_RATE),
        "sampling_frequency_available": "[2083333 1 61440000]",
        "filter_fir_en": "0",
    }


def _streams(output: bool, sample_format: str) -> tuple[IioChannel, ...]:
    rates = {
        "sampling_frequency": str(BOOT_RATE),
        "sampling_frequency_available": f"{BOOT_RATE} {BOOT_RATE // 8} ",
    }
    return tuple(
        IioChannel(f"voltage{index}", output, shared=rates, sample_format=sample_format)
        for index in (0, 1)
    )


def _tone(index: int, name: str) -> IioChannel:
    phase = "90000" if "_I_" in name else "0"
    own = {"frequency": "9279985", "phase": phase, "raw": "1", "scale": "0.000000"}
    return IioChannel(f"altvoltage{index}", True, own, name=name)


_RECEIVE_PATH = IioChannel(
    "voltage0",
    False,
    own={
        "gain_control_mode": "slow_attack",
        "hardwaregain": "71.000000 dB",
        "hardwaregain_available": "[-3 1 71]",
        "rf_port_select": "A_BALANCED",
    },
    shared={
        **_baseband(56_000_000, "A_BALANCED"),
        "gain_control_mode_available": "manual fast_attack slow_attack hybrid",
        "bb_dc_offset_tracking_en": "1",
        "rf_dc_offset_tracking_en": "1",
        "quadrature_tracking_en": "1",
    },
)
_TRANSMIT_PATH = IioChannel(
    "voltage0",
    True,
    own={
        "hardwaregain": "-10.000000 dB",
        "hardwaregain_available": "[-89.750000 0.250000 0.000000]",
        "rf_port_select": "A",
    },
    shared=_baseband(40_000_000, "A"),
)
_TONES = ("TX1_I_F1", "TX1_I_F2", "TX1_Q_F1", "TX1_Q_F2")

DEVICES = (
    Device(
        "iio:device0",
        PHY,
        (
            _oscillator(0, "RX_LO", 2_400_000_000),
            _oscillator(1, "TX_LO", 2_450_000_000),
            _RECEIVE_PATH,
            _TRANSMIT_PATH,
            IioChannel("out", False, {"voltage_filter_fir_en": "0"}),
        ),
        attributes={
            "ensm_mode": "fdd",
            "filter_fir_config": "FIR Rx: 0,0 Tx: 0,0",
            "tx_path_rates": "",
            "xo_correction": "40000000",
        },
        debug={"loopback": "0"},
    ),
    Device("iio:device1", MONITOR, attributes=dict.fromkeys(MONITOR_ATTRIBUTES, "")),
    Device(
        "iio:device2",
        DAC,
        (*_streams(True, "le:S16/16>>0"), *(_tone(*tone) for tone in enumerate(_TONES))),
        debug={"direct_reg_access": "0x0"},
    ),
    Device("iio:device3", ADC, _streams(False, "le:S12/16>>0"), debug={"direct_reg_access": "0x0"}),
)


def _devices(model: Model) -> Iterator[Device]:
    for device in DEVICES:
        if device.name == PHY and model.two_channels:
            second = replace(_TRANSMIT_PATH, id="voltage1")
            device = replace(device, channels=(*device.channels, second))
        yield device


def attribute_files(model: Model) -> Iterator[tuple[tuple[str, ...], str, str]]:
    """For each attribute: device name and path as in iiod's commands, file name, boot value."""
    for device in _devices(model):
        for name, value in device.attributes.items():
            yield (device.name, name), name, value
        for name, value in device.debug.items():
            yield (device.name, "DEBUG", name), name, value
        for channel in device.channels:
            side = "OUTPUT" if channel.output else "INPUT"
            for name, file, value in channel.files():
                yield (device.name, side, channel.id, name), file, value


def context_xml(serial: str, model: Model, paced: bool) -> bytes:
    context = Element("context", name="network", description="A virtual Pluto")
    for name, value in (
        ("hw_model", "Virtual PlutoSDR (emulated AD9363A)"),
        ("hw_serial", serial),
        ("fw_version", model.firmware),
        (VIRTUAL_MARK, PACED if paced else "1"),
    ):
        SubElement(context, "context-attribute", name=name, value=value)
    for device in _devices(model):
        parent = SubElement(context, "device", id=device.id, name=device.name)
        for channel in device.channels:
            _add_channel(parent, channel)
        for tag, names in (("attribute", device.attributes), ("debug-attribute", device.debug)):
            for name in names:
                SubElement(parent, tag, name=name)
    grammar = "".join(
        f"<!ELEMENT {tag} {content}>"
        + "".join(f"<!ATTLIST {tag} {key} CDATA #IMPLIED>" for key in keys.split())
        for tag, (content, keys) in _ELEMENTS.items()
    )
    head = f'<?xml version="1.0" encoding="utf-8"?><!DOCTYPE context [{grammar}]>'
    return head.encode() + tostring(context)


def _add_channel(parent: Element, channel: IioChannel) -> None:
    side = "output" if channel.output else "input"
    element = SubElement(parent, "channel", id=channel.id, type=side)
    if channel.name:
        element.set("name", channel.name)
    if channel.sample_format:
        SubElement(element, "scan-element", index=channel.id[-1], format=channel.sample_format)
    for name, file, _ in channel.files():
        SubElement(element, "attribute", name=name, filename=file)
