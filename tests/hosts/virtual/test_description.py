"""The driver and the virtual Pluto against the dump of a real Rev C in pytest-libiio."""

from importlib.metadata import distribution
from xml.etree import ElementTree

import pytest

from hosts.radios.pluto_device import VIRTUAL_MARK
from hosts.virtual.description import MONITOR, attribute_files, context_xml
from hosts.virtual.model import Model
from hosts.virtual.transceiver import Transceiver
from tests.hosts.virtual.bench import TONE

DUMP = distribution("pytest-libiio").locate_file("pytest_libiio/resources/devices/pluto.xml")
REAL = ElementTree.parse(DUMP).getroot()
OURS = ElementTree.fromstring(context_xml("serial", Model(), False))


def attributes(context):
    """Each attribute's element, by its path in iiod's commands."""
    found = {}
    for device in context.iter("device"):
        name = device.get("name")
        found |= {(name, a.get("name")): a for a in device.findall("attribute")}
        found |= {(name, "DEBUG", a.get("name")): a for a in device.findall("debug-attribute")}
        for channel in device.iter("channel"):
            path = (name, channel.get("type").upper(), channel.get("id"))
            found |= {(*path, a.get("name")): a for a in channel.iter("attribute")}
    return found


def channels(context):
    return {
        (device.get("id"), device.get("name"), *map(channel.get, ("id", "type", "name")))
        + tuple((scan.get("index"), scan.get("format")) for scan in channel.iter("scan-element"))
        for device in context.iter("device")
        for channel in device.iter("channel")
    }


def test_every_attribute_that_the_driver_touches_is_on_a_real_pluto(bench):
    lab = bench()
    for _ in range(2):  # Setting the rate takes another path once the FIR is on.
        receiver, transmitter = lab.receiver(), lab.transmitter()
        receiver.read(40_000)
        receiver.slipped()
        transmitter.write(TONE)
        receiver.close()
        transmitter.close()
    touched, real = lab.plutos.touched, attributes(REAL)
    assert {"powerdown", "direct_reg_access", "scale", "hardwaregain"} <= {p[-1] for p in touched}
    assert touched <= real.keys()
    assert [path for path in touched if real[path].get("value") == "ERROR"] == []


def test_our_channels_and_sample_formats_are_a_real_plutos():
    assert len(channels(OURS)) == 13
    assert channels(OURS) <= channels(REAL)


def test_our_attributes_have_a_real_plutos_file_names():
    real = attributes(REAL)
    ours = {path: a.get("filename") for path, a in attributes(OURS).items() if path[0] != MONITOR}
    assert ours == {path: real[path].get("filename") for path in ours}


def test_our_context_attributes_are_a_real_plutos_but_for_the_mark():
    ours, real = ({a.get("name") for a in c.iter("context-attribute")} for c in (OURS, REAL))
    assert ours - real == {VIRTUAL_MARK}


def test_it_boots_with_a_real_plutos_values_and_ranges():
    # These differ from radio to radio, or list ports that a Pluto does not wire.
    own = ("xo_correction", "direct_reg_access", "rf_port_select_available", "tx_path_rates")
    real, radio = attributes(REAL), Transceiver(Model())
    paths = [
        path
        for path, _, _ in attribute_files(Model())
        if path[0] != MONITOR and path[-1] not in own
    ]
    assert {path: radio.read(path) for path in paths} == {p: real[p].get("value") for p in paths}


def test_its_clock_chain_is_a_real_plutos():
    path = ("ad9361-phy", "tx_path_rates")
    ours, real = (
        {stage: int(rate) for stage, rate in (word.split(":") for word in text.split())}
        for text in (Transceiver(Model()).read(path), attributes(REAL)[path].get("value"))
    )
    assert list(ours) == list(real)
    assert ours == pytest.approx(real, abs=2)
