"""What people type is accepted, or answered with the right key."""

import re

import pytest

from hosts.experiment.file import load_experiment, parse_assignments
from oac.sweeps.points import parse_over
from oac_blocks.errors import InputError


def typed(assignments):
    return load_experiment(overrides=parse_assignments(assignments.split("; ")))


@pytest.mark.parametrize(
    ("written", "plain"),
    [
        ("radio.frequency=2.4GHz", "radio.frequency=2.4e9"),
        ("radio.frequency=433.92 mhz", "radio.frequency=433920000"),
        ("radio.frequency=915M", "radio.frequency=915e6"),
        ("radio.sample_rate=2.048MS/s", "radio.sample_rate=2048000"),
        ("radio.sample_rate=600ksps", "radio.sample_rate=6e5"),
        ("channel.snr_db=−3 dB", "channel.snr_db=-3"),
        ("channel.doppler_hz=500mHz", "channel.doppler_hz=0.5"),
        ("channel.echo_delay=1.5µs", "channel.echo_delay=1.5e-6"),
        ('channel.faults=[{kind="mute", at="20ms"}]', 'channel.faults=[{kind="mute", at=0.02}]'),
        ("values=20k", "values=20000"),
    ],
)
def test_units(written, plain):
    assert typed(written) == typed(plain)


@pytest.mark.parametrize(
    ("written", "answer"),
    [
        ("snr=10", "Did you mean channel.snr_db?"),
        ("SNR_dB=10", "Did you mean channel.snr_db?"),
        ("radio.snr=10", "Did you mean channel.snr_db?"),
        ("fs=1e6", "Did you mean radio.sample_rate?"),
        ("freqency=1e9", "Did you mean radio.frequency?"),
        ("K=10", "Did you mean nodes?"),
        ("clock=free", "Did you mean channel.clocks?"),
        ("scheme=sumcomp", "Did you mean scheme.name=sumcomp?"),
        ("scheme=sumcomp; scheme.levels=[2,2]", "Did you mean scheme.name=sumcomp?"),
        ("input=wind.csv", "Did you mean input.file=wind.csv?"),
        ("channel=rayleigh", "Did you mean channel.fading=rayleigh?"),
        ("power=truncate", "Did you mean power.policy=truncate?"),
        ("scheme.name=mine.py:Pam; scheme.boost=2", "scheme.parameters.boost"),
        ("radio.max_gain_db=-10dBm", "not a number of decibels"),
        ("radio.frequency=2,4GHz", "decimal point, as in 2.4GHz"),
        ("channel.snr_db=0:5:30", "oac sweep --over channel.snr_db=0:5:30"),
    ],
)
def test_a_near_miss_is_answered_with_the_right_key(written, answer):
    with pytest.raises(InputError, match=re.escape(answer)):
        typed(written)


@pytest.mark.parametrize(
    ("over", "values"),
    [
        ("channel.snr_db=0:5:30", [0, 5, 10, 15, 20, 25, 30]),
        ("channel.snr_db=[-10:5:10]", [-10, -5, 0, 5, 10]),
        ("channel.snr_db=30:-10:5", [30, 20, 10]),
        ("channel.snr_db=10:10:20dB,40", [10, 20, 40]),
        ("scheme.parameters.boost=0:0.1:0.3", [0.0, 0.1, 0.2, 0.3]),
        ("nodes=2:4", [2, 3, 4]),
        ("radio.frequency=900MHz:15MHz:930MHz", [900_000_000, 915_000_000, 930_000_000]),
    ],
)
def test_a_range_is_matlabs_and_is_printed(over, values, caplog):
    assert repr(*parse_over([over]).values()) == repr(values)
    assert "stop, as in MATLAB" in caplog.text


def test_what_is_not_a_range():
    over = parse_over(["radio.frequency=915MHz,2.4GHz", "radio.receiver=usb:1.2.5,ip:1"])
    assert list(over.values()) == [[915e6, 2.4e9], ["usb:1.2.5", "ip:1"]]


@pytest.mark.parametrize(
    ("over", "answer"),
    [
        ("channel.snr_db=0:30:5", "write 0:5:30"),
        ("channel.snr_db=30:0:-5", "write 30:-5:0"),
        ("channel.snr_db=-10:5:2", "write -10:2:5"),
        ("channel.snr_db=10:20:15", "gives 1 value"),
        ("channel.snr_db=0:1e-9:30", "over 10,000"),
        ("radio.frequency=900:5:930MHz", "each of its numbers"),
    ],
)
def test_a_doubtful_range_is_refused(over, answer):
    with pytest.raises(InputError, match=answer):
        parse_over([over])
