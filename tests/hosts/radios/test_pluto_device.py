"""Opening and closing through real pyadi-iio: settings, errors and the state that is left."""

import dataclasses
import errno
import os
import socket
import subprocess
import sys

import adi
import iio
import pytest

from hosts.experiment import RadioSettings
from hosts.radios.pluto import PlutoReceiver, PlutoTransmitter
from hosts.radios.pluto_device import PlutoDevice
from hosts.radios.pluto_errors import checked_uri
from hosts.virtual import description
from hosts.virtual.monitor import radio_state
from hosts.virtual.transceiver import Transceiver, refusal
from oac_blocks.errors import InputError, RunError
from tests.hosts.virtual.bench import TONE

BOTH = pytest.mark.parametrize("kind", [PlutoTransmitter, PlutoReceiver])


def intercept(monkeypatch, name, action):
    """Have the servers run `action` on each write to `name`, and write only if it says True."""
    write = Transceiver.write

    def intercepted(self, path, text):
        if path[-1] != name or action():
            write(self, path, text)

    monkeypatch.setattr(Transceiver, "write", intercepted)


@pytest.mark.parametrize(
    "uri",
    ["", " ", "ip:", "IP: ", "ip::30431", "usb:", "local:", "192.168.2.1", "ip:plüto", "xml:a"],
)
def test_a_uri_that_does_not_name_one_radio_never_reaches_libiio(uri, monkeypatch):
    monkeypatch.setattr(iio, "Context", lambda *_: pytest.fail("libiio was called"))
    with pytest.raises(InputError, match="never scans"):
        PlutoReceiver(uri, RadioSettings())


@pytest.mark.parametrize("uri", ["ip:pluto2.local", "ip:10.0.0.2:30431", "usb:1.5.5", "ip:[::1]:9"])
def test_a_uri_may_have_spaces_round_it_and_capitals(uri):
    backend, _, address = uri.partition(":")
    assert checked_uri(f" {backend.upper()}:{address} ") == uri


@pytest.mark.parametrize("rate", [521e3, 1e6, 4e6])
def test_opening_sets_everything_and_undoes_other_programs(bench, rate):
    lab = bench({"radio.sample_rate": rate})
    other = adi.Pluto(lab.node)
    other.dds_single_tone(10_000, 0.9)
    other.loopback, other.rx_dec8_filter_en, other.tx_int8_filter_en = 1, True, True
    phy = other.ctx.find_device("ad9361-phy")
    mode, receive_lo = phy.attrs["ensm_mode"], phy.find_channel("RX_LO", True).attrs["powerdown"]
    mode.value, receive_lo.value = "sleep", "1"
    for _ in range(2):  # The second finds the FIR on and the LO off.
        radio = PlutoTransmitter(lab.node, lab.settings)
        state = radio_state(lab.node)
        radio.close()
        assert (state.peak_gain_db, state.lo_powered_down) == (-89.75, False)
        assert state.dds_scales == (0, 0, 0, 0)
        assert (other.tx_lo, other.rx_lo) == (915e6, 915e6)
        assert other.sample_rate == other.tx_rf_bandwidth == other.rx_rf_bandwidth == rate
        assert not (other.loopback or other.rx_dec8_filter_en or other.tx_int8_filter_en)
        assert other.gain_control_mode_chan0 == "manual"
        assert (mode.value, receive_lo.value) == ("fdd", "0")


def test_the_receivers_own_transmitter_is_off_while_it_listens(bench):
    lab = bench()
    lab.receiver().read(1)
    state = radio_state(lab.plutos.receiver)
    assert state.receive_buffer_open and state.lo_powered_down and state.gain_db == -89.75


def test_closing_leaves_both_silent_and_can_be_repeated(bench):
    lab = bench()
    receiver, transmitter = lab.receiver(), lab.transmitter()
    receiver.read(1)
    transmitter.write(TONE)
    adi.Pluto(lab.node).dds_scales = [0.5] * 4
    for radio, uri in ((receiver, lab.plutos.receiver), (transmitter, lab.node)):
        assert not radio_state(uri).silent
        radio.close()
        radio.close()
        assert radio_state(uri).silent
    with pytest.raises(RunError, match="closed"):
        receiver.read(10_000)


@BOTH
def test_a_frequency_out_of_range_is_refused_and_the_radio_left_silent(bench, kind):
    lab = bench()
    with pytest.raises(InputError, match="100 MHz.* 325 to 3800 MHz"):
        kind(lab.node, dataclasses.replace(lab.settings, frequency=100e6))
    assert radio_state(lab.node).silent


@BOTH
@pytest.mark.parametrize(
    "name", ["frequency", "sampling_frequency", "rf_bandwidth", "gain_control_mode"]
)
def test_a_setting_that_does_not_take_is_noticed(bench, monkeypatch, kind, name):
    lab = bench()
    intercept(monkeypatch, name, lambda: False)
    with pytest.raises(RunError, match="was asked for .* and reports"):
        kind(lab.node, lab.settings)
    assert radio_state(lab.node).silent


def test_a_radio_that_keeps_its_gain_has_its_lo_turned_off(bench, monkeypatch, caplog):
    lab = bench()
    transmitter = lab.transmitter()
    intercept(monkeypatch, "hardwaregain", lambda: False)
    transmitter.close()
    assert radio_state(lab.node).lo_powered_down
    assert "unplug it" in caplog.text


def test_a_failed_shutdown_is_tried_again_on_a_new_connection(bench, monkeypatch, caplog):
    lab = bench()
    transmitter = lab.transmitter()
    transmitter.write(TONE)
    failures = [refusal(errno.EIO)]

    def fail_once():
        if failures:
            raise failures.pop()
        return True

    intercept(monkeypatch, "hardwaregain", fail_once)
    transmitter.close()
    assert not failures and not caplog.text
    assert radio_state(lab.node).silent


def test_a_signal_inside_a_write_does_not_keep_the_buffer_open(bench, monkeypatch):
    lab = bench()
    transmitter = lab.transmitter()

    def interrupted(buffer):
        raise KeyboardInterrupt

    monkeypatch.setattr(iio.Buffer, "push", interrupted)
    with pytest.raises(KeyboardInterrupt) as held:
        transmitter.write(TONE)
    transmitter.close()
    assert held.tb and radio_state(lab.node).silent


def test_a_signal_inside_the_shutdown_waits_for_its_end(bench, monkeypatch):
    lab = bench()
    transmitter = lab.transmitter()
    transmitter.write(TONE)
    signals, mute = [KeyboardInterrupt(), SystemExit()], PlutoDevice._mute

    def interrupted(device):
        if signals:
            raise signals.pop()
        mute(device)

    monkeypatch.setattr(PlutoDevice, "_mute", interrupted)
    with pytest.raises(KeyboardInterrupt):
        transmitter.close()
    assert radio_state(lab.node).silent


def test_an_unplugged_radio_gives_one_error_and_a_warning_at_close(bench, caplog):
    lab = bench()
    receiver, transmitter = lab.receiver(), lab.transmitter()
    receiver.read(1)
    transmitter.write(TONE)
    lab.plutos.__exit__()
    with pytest.raises(RunError, match="while receiving.*Check its cable"):
        receiver.read(10_000)
    with pytest.raises(RunError, match="while transmitting.*Check its cable"):
        for _ in range(2):  # the first may return before its transfer has failed
            transmitter.write(TONE)
    transmitter.close()
    assert f"{lab.node} could not be silenced" in caplog.text


def test_an_address_where_nothing_listens_is_named():
    with socket.socket() as taken:
        taken.bind(("127.0.0.1", 0))
        uri = f"ip:127.0.0.1:{taken.getsockname()[1]}"
        with pytest.raises(RunError, match=f"Cannot reach the radio {uri}.*Check the address"):
            PlutoReceiver(uri, RadioSettings())


def test_a_radio_in_use_is_refused_by_any_name_and_left_as_it_was(bench):
    lab = bench()
    first = lab.transmitter()
    first.write(TONE)
    before = radio_state(lab.node)
    for uri in (lab.node, lab.node.replace("127.0.0.1:", "127.0.0.1:0")):
        with pytest.raises(RunError, match=f"in use by process {os.getpid()}. Another program"):
            PlutoReceiver(uri, lab.settings)
    assert radio_state(lab.node) == before
    bench().transmitter()  # the same node of another server is another radio
    first.close()
    lab.transmitter()


def test_the_lock_of_a_killed_program_is_free(bench):
    lab = bench()
    device = PlutoDevice(lab.node)
    device.close()
    program = (
        "from hosts.radios.pluto_lock import RadioLock;"
        f"RadioLock({device.serial!r}, ''); print(flush=True); input()"
    )
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", program], **pipes) as holder:
        holder.stdout.readline()
        with pytest.raises(RunError, match=f"in use by process {holder.pid}"):
            lab.transmitter()
        holder.kill()
    lab.transmitter()


@BOTH
def test_a_second_transmitter_is_muted_too(bench, kind):
    lab = bench(two_channels=True)
    assert radio_state(lab.node).second_gain_db == -10
    radio = kind(lab.node, lab.settings)
    state = radio_state(lab.node)
    radio.close()
    assert state.second_gain_db == -89.75 and radio_state(lab.node).silent


def test_another_kind_of_device_is_refused(bench, monkeypatch):
    lab = bench()
    monkeypatch.setattr(description, "DEVICES", description.DEVICES[1:])
    with pytest.raises(InputError, match="not a Pluto"):
        lab.receiver()
