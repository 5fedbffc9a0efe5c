"""A virtual Pluto as plain pyadi-iio and a plain socket find it."""

import errno
import socket

import adi
import numpy as np
import pytest

from hosts.virtual.monitor import radio_state
from tests.hosts.virtual.bench import BLOCK, TONE, tone_in


def tuned(uri):
    sdr = adi.Pluto(uri)
    sdr.sample_rate, sdr.tx_lo, sdr.rx_lo = 1_000_000, 915_000_000, 915_000_000
    sdr.gain_control_mode_chan0, sdr.rx_hardwaregain_chan0 = "manual", 45
    sdr.tx_hardwaregain_chan0, sdr.rx_buffer_size = -20, BLOCK
    return sdr


@pytest.fixture
def link(bench):
    """A transmitter that repeats a tone, and a receiver."""
    lab = bench()
    transmitter, receiver = tuned(lab.node), tuned(lab.plutos.receiver)
    transmitter.tx_cyclic_buffer = True
    transmitter.tx(TONE * 2**14)
    yield transmitter, receiver
    transmitter.tx_destroy_buffer()
    receiver.rx_destroy_buffer()


def heard(receiver):
    receiver.rx()
    return tone_in(receiver.rx())


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("tx_lo", 324_999_999),
        ("rx_lo", 3_800_000_001),
        ("tx_hardwaregain_chan0", 0.25),
        ("tx_hardwaregain_chan0", -90),
        ("tx_hardwaregain_chan0", float("nan")),
        ("rx_hardwaregain_chan0", 74),
        ("rx_rf_bandwidth", 100_000),
        ("sample_rate", 70_000_000),
        ("gain_control_mode_chan0", "loud"),
    ],
)
def test_a_value_out_of_range_is_refused(bench, name, value):
    sdr = tuned(bench().node)
    before = getattr(sdr, name)
    with pytest.raises(OSError, match="Invalid argument"):
        setattr(sdr, name, value)
    assert name == "sample_rate" or getattr(sdr, name) == before


def test_a_low_rate_needs_the_fir_and_a_gain_needs_manual_mode(bench):
    path = adi.Pluto(bench().node).ctx.find_device("ad9361-phy").find_channel("voltage0")
    for name, value, code in (
        ("sampling_frequency", "1000000", errno.EINVAL),
        ("hardwaregain", "30", errno.EOPNOTSUPP),
    ):
        with pytest.raises(OSError) as refused:
            path.attrs[name].value = value
        assert refused.value.errno == code


def test_words_are_16_bits_in_and_12_bits_out(link):
    _, receiver = link
    assert abs(heard(receiver)) == pytest.approx(2**10, rel=1e-3)
    receiver.rx_hardwaregain_chan0 = 70
    samples = receiver.rx()
    assert (samples.real.min(), samples.real.max()) == (-2048, 2047)


def test_a_retune_of_either_end_changes_the_phase_and_nothing_else_does(link):
    transmitter, receiver = link
    before = heard(receiver)
    assert heard(receiver) == pytest.approx(before, abs=1)
    for sdr, name in ((transmitter, "tx_lo"), (receiver, "rx_lo")):
        setattr(sdr, name, 915_000_000)
        after = heard(receiver)
        assert abs(after) == pytest.approx(abs(before), abs=1)
        assert abs(np.angle(after / before)) > 0.05
        before = after


@pytest.mark.parametrize("fault", ["frequency", "rate", "powerdown", "closed"])
def test_a_transmitter_that_is_not_set_up_is_not_heard(link, fault):
    transmitter, receiver = link
    assert abs(heard(receiver)) > 1000
    if fault == "frequency":
        transmitter.tx_lo = 920_000_000
    elif fault == "rate":
        transmitter.sample_rate = 2_000_000
    elif fault == "powerdown":
        phy = transmitter.ctx.find_device("ad9361-phy")
        phy.find_channel("altvoltage1", True).attrs["powerdown"].value = "1"
    else:
        transmitter.tx_destroy_buffer()
    assert heard(receiver) == 0


def test_the_air_follows_the_rate_that_the_radios_are_given(link):
    transmitter, receiver = link
    transmitter.sample_rate = receiver.sample_rate = 2_000_000
    assert abs(heard(receiver)) > 1000
    assert radio_state(receiver.uri).air_seconds == pytest.approx(2 * BLOCK / 2e6)


@pytest.mark.parametrize(
    ("line", "code"),
    [
        (b"ZPRINT", errno.EINVAL),
        (b"\xff\xfe", errno.EINVAL),
        (b"READ", errno.EINVAL),
        (b"READ iio:device0 nothing", errno.ENOENT),
        (b"READBUF iio:device3 16", errno.EBADF),
        (b"OPEN iio:device0 16 00000003", errno.ENODEV),
        (b"OPEN iio:device3 99999999999 00000003", errno.ENOMEM),
        (b"CLOSE iio:device3", errno.EINVAL),
    ],
)
def test_a_bad_command_gets_an_errno_and_the_connection_lives(bench, line, code):
    port = int(bench().plutos.receiver.rpartition(":")[2])
    with socket.create_connection(("127.0.0.1", port)) as client, client.makefile("rb") as replies:
        client.sendall(line + b"\r\nVERSION\r\n")
        assert int(replies.readline()) == -code
        assert replies.readline().startswith(b"0.24.")
