import pickle

import msgspec
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hosts.control import keys
from hosts.control import messages as say
from hosts.experiment import RadioSettings
from oac_blocks.errors import InputError
from oac_blocks.frame.precoder import Correction
from oac_blocks.functions import FunctionSettings
from oac_blocks.noise import Noise
from oac_blocks.schemes.settings import SchemeSettings

EXAMPLES = [
    (say.Hello(2, True, 10), True),
    (say.Sent(4, b"\x01\x80", 3), True),
    (
        say.Order(9, Correction(1e7 + 0.25, 2e-5, 0.3, -0.04), 3, say.Payload(5880, 2, b"\0" * 8)),
        False,
    ),
    (say.Configure(3, 1, FunctionSettings(), SchemeSettings(), Noise(), RadioSettings()), False),
]


@pytest.mark.parametrize(("message", "from_node"), EXAMPLES)
def test_a_message_is_read_in_its_own_direction_alone(message, from_node):
    assert say.decode(say.encode(message), from_node) == message
    with pytest.raises(say.Unreadable):
        say.decode(say.encode(message), not from_node)


@settings(max_examples=400)
@given(st.sampled_from(EXAMPLES), st.integers(0, 500), st.integers(0, 8), st.binary(max_size=9))
def test_a_damaged_message_is_read_or_refused_cleanly(example, at, cut, junk):
    data = say.encode(example[0])
    at %= len(data)
    try:
        message = say.decode(data[:at] + junk + data[at + cut :], example[1])
    except say.Unreadable:
        return
    assert isinstance(message, say.FromNode if example[1] else say.FromReceiver)


@pytest.mark.parametrize("field", ["position", "rate", "phase", "frequency", "amplitude"])
@pytest.mark.parametrize("number", [float("nan"), float("inf")])
def test_a_correction_that_is_not_finite_is_refused(field, number):
    order = {"type": "Order", "frame": 1, "batch": 0, "correction": {field: number}}
    with pytest.raises(say.Unreadable, match="out of range"):
        say.decode(b"OAC\x02" + msgspec.msgpack.encode(order), False)


def test_another_version_is_named_and_a_pickle_is_not_a_message():
    with pytest.raises(say.OtherVersion, match="version 7"):
        say.decode(b"OAC\x07anything", True)
    with pytest.raises(say.Unreadable):
        say.decode(b"OAC\x02" + pickle.dumps(say.Ping), True)


@pytest.mark.parametrize("host", ["0.0.0.0", "*", "192.0.2.1", "lab.example", "127.0.0.1.example"])
def test_beyond_loopback_needs_keys_or_a_waiver(host, tmp_path):
    """Only the text is checked: nothing is bound or connected."""
    endpoint = f"tcp://{host}:5555"
    with pytest.raises(InputError, match="oac keygen"):
        keys.checked_endpoint(endpoint, None, False)
    public, secret = keys.generate(tmp_path / "rx")
    assert (
        keys.checked_endpoint(endpoint, keys.load(secret, [public], "--allow"), False) == endpoint
    )
    assert keys.checked_endpoint(endpoint, None, True) == endpoint


@pytest.mark.parametrize(
    "text", ["5555", "tcp://127.0.0.1", "udp://127.0.0.1:1", "a:1;b:2", "a:70000"]
)
def test_a_malformed_endpoint_is_refused(text):
    with pytest.raises(InputError, match="not an endpoint"):
        keys.checked_endpoint(text, None, True)


def test_keys_are_private_and_never_overwritten(tmp_path):
    public, secret = keys.generate(tmp_path / "new" / "node0")
    assert secret.stat().st_mode & 0o077 == 0
    assert "secret" not in public.read_text()
    with pytest.raises(InputError, match="exists"):
        keys.generate(tmp_path / "new" / "node0")
    with pytest.raises(InputError, match="no secret key"):
        keys.load(public, [public], "--allow")
