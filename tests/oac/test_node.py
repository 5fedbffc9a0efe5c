"""Programs at the nodes: `Node`, and a `Testbed` with `bind`."""

import ctypes
import json
import os
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import numpy as np
import pytest

from hosts.control import keys
from hosts.control import messages as say
from hosts.virtual.monitor import radio_state
from oac import InputError, Node, RunError, Testbed, replay
from tests import relay
from tests.runs import wait_for

ANY_PORT = "tcp://127.0.0.1:*"


def levels(seed, *shape):
    return np.random.default_rng(seed).integers(0, 16, shape)


def messages_in(stream):
    """Decodes a whole ZeroMQ connection: a greeting, then frames with flags and a size (RFC 23)."""
    at = 64
    while at < len(stream):
        flags, start = stream[at], at + (9 if stream[at] & 2 else 2)
        at = start + int.from_bytes(stream[at + 1 : start], "big")
        if not flags & 4:  # else a command, such as a heartbeat
            yield say.decode(stream[start:at], from_node=True)


def kill_host(node):
    os.kill(node._host._process.pid, signal.SIGKILL)


def test_rounds_of_any_shape_with_nodes_that_are_late_differ_die_and_return(tmp_path):
    public, secret = keys.generate(tmp_path / "pair")
    overrides = {"run.min_nodes": 2, "run.rejoin_timeout": 200, "run.report": False}
    testbed = Testbed(
        None, overrides, out=tmp_path / "run", bind=ANY_PORT, key=secret, allow=public
    )
    with ThreadPoolExecutor() as pool, testbed, ExitStack() as stack:

        def join(number):
            node = Node(number, testbed.endpoint, key=secret, receiver_key=public)
            return stack.enter_context(node)

        def allreduce(values):
            calls = [
                pool.submit(node.allreduce, own) for node, own in zip(nodes, values, strict=True)
            ]
            return calls, pool.submit(testbed.receive, share=True)

        nodes = list(pool.map(join, range(3)))
        with pytest.raises(RunError, match="Round 0 did not start"):
            testbed.receive(timeout=0)
        with pytest.raises(InputError, match="Set input.range"):
            nodes[0].send([16])
        with pytest.raises(InputError, match="Call receive"):
            testbed.aggregate([[1], [2], [3]])
        for shape in ((), (0, 3), (4, 1, 500)):
            values = levels(0, 3, *shape)
            calls, total = allreduce(values)
            for call in (*calls, total):
                np.testing.assert_array_equal(call.result(), 1.0 * values.sum(axis=0), strict=True)

        # Node 2 is late for round 3. Its values for that round must not join round 4.
        for node in nodes[:2]:
            node.send([1, np.nan])
        assert np.array_equal(testbed.receive(timeout=3), [2, np.nan], equal_nan=True)
        assert testbed.senders == (0, 1) and testbed.summary.partial == 1
        with pytest.raises(RunError, match="Round 3 failed for this node. This node was late"):
            nodes[2].allreduce([9, 9])
        calls, total = allreduce([[1, 2], [3, 4], [5, 6]])
        assert calls[2].result().tolist() == total.result().tolist() == [9, 12]

        calls, total = allreduce([[1], [2, 2], [3]])
        assert calls[0].result().tolist() == total.result().tolist() == [4]
        assert nodes[0].senders == (0, 2)
        with pytest.raises(RunError, match=r"the shape \(2,\), and the others \(1,\)"):
            calls[1].result()
        for count, node in enumerate(nodes):
            node.send([1] * count)
        for call in (testbed.receive, *(node.flush for node in nodes)):
            with pytest.raises(RunError, match="Round 6 failed.*It needs 2 of the nodes"):
                call()

        # Node 1 dies with its values half sent, and comes back with others.
        values, results = levels(1, 3, 100_000), tmp_path / "run" / "results.csv"
        size = results.stat().st_size
        calls, total = allreduce(values)
        wait_for(lambda: results.stat().st_size > size)
        kill_host(nodes[1])
        with pytest.raises(RunError, match="host process has gone"):
            calls[1].result()
        nodes[1], values[1] = join(1), levels(2, 100_000)
        assert nodes[1].round == 7
        for result in (nodes[1].allreduce(values[1]), calls[0].result(), total.result()):
            np.testing.assert_array_equal(result, values.sum(axis=0))

        unshared = pool.submit(nodes[0].allreduce, 1)
        nodes[1].send(2)
        nodes[2].send(0, round=9)
        assert testbed.receive() == 3
        with pytest.raises(RunError, match="did not share"):
            unshared.result()
        for node in nodes[:2]:
            node.send(5)
        assert testbed.receive() == 10
    summary = testbed.summary
    assert summary.status == "complete" and any("broken off" in e.text for e in summary.events)
    again = replay(tmp_path / "run", out=tmp_path / "again")
    assert (tmp_path / "again" / "results.csv").read_bytes() == results.read_bytes()
    assert again.partial == summary.partial


def test_on_radios_values_stay_off_zeromq_and_a_busy_program_stalls_nothing(oac, tmp_path):
    served = oac.start("virtual-plutos", "--json", "--set", "nodes=2")
    uris = json.loads(served.stdout.readline())
    overrides = {f"radio.{key}": value for key, value in uris.items()}
    overrides |= {"run.rejoin_timeout": 1, "scheme.levels": [2, 2, 2, 2]}
    values, radios = levels(3, 2, 20_000), uris["transmitters"]
    with ThreadPoolExecutor() as pool, Testbed(None, overrides, bind=ANY_PORT) as testbed:
        command = [sys.executable, relay.__file__, testbed.endpoint.rpartition(":")[2]]
        oac.started.append(tap := subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.PIPE))
        tapped = Node(0, f"127.0.0.1:{int(tap.stdout.readline())}", radios[0])
        with tapped, Node(1, testbed.endpoint, radios[1]) as other:
            shared = pool.submit(tapped.allreduce, values[0])
            other.send(values[1])
            total = testbed.receive(share=True)
            assert np.array_equal(total, values.sum(axis=0)) and (shared.result() == total).all()

            # This air moves only while the receiver reads, and a node that stalls for 1.5 s slips.
            before = radio_state(uris["receiver"]).air_seconds
            ctypes.PyDLL(None).sleep(3)  # holds the GIL
            assert radio_state(uris["receiver"]).air_seconds > before + 0.05
            assert testbed.summary.slips == 0

            kill_host(other)
            tapped.send([1])
            for call in (testbed.receive, tapped.flush):
                with pytest.raises(RunError, match="Node 1 has gone, and did not return"):
                    call()
    assert all(radio_state(uri).silent for uri in radios)
    tap.wait()
    up, down = (tmp_path / "up").read_bytes(), (tmp_path / "down").read_bytes()
    assert total[:50].tobytes() in down
    # All that the node said is counts, shapes, masks with no value absent, and smooth steering.
    said = list(messages_in(up))
    bare = (say.Hello, say.Ready, say.Placed, say.Late, say.Tuned, say.Fetch, say.Leaving)
    assert {type(message) for message in said} <= {*bare, say.Offer, say.Sent, say.Steered}
    sent = [message for message in said if isinstance(message, say.Sent)]
    assert sent and not any(any(message.absent) or message.clipped for message in sent)
    runs = [run[2] for message in said if isinstance(message, say.Steered) for run in message.runs]
    assert (
        max(np.abs(np.diff(np.frombuffer(run, np.complex64))).max(initial=0) for run in runs) < 0.05
    )
    assert not any(values[0, :16].astype(kind).tobytes() in up for kind in ("u1", "f4", "f8", "i8"))


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: Node(0, "tcp://receiver.invalid:5555"), "oac keygen"),
        (lambda: Testbed(bind="tcp://receiver.invalid:5555"), "oac keygen"),
        (lambda: Node(0, ANY_PORT, key="alone.key_secret"), "go together"),
        (lambda: Node(0, ANY_PORT, radio=""), "URI"),
        (lambda: Node(0, ANY_PORT, max_gain_db=3), "max_gain_db"),
        (lambda: Node(0, ANY_PORT, band=(2, 1)), "the lower first"),
        (lambda: Node(0.5, ANY_PORT), "whole number"),
        (lambda: Node(0, ANY_PORT).send([1]), "`with` block"),
        (lambda: Testbed(insecure=True), "Give bind too"),
        (lambda: Testbed().receive(), "bind="),
        (lambda: Testbed(bind=ANY_PORT).receive(), "`with` block"),
    ],
)
def test_bad_use_is_refused_before_anything_is_opened(make, cause):
    with pytest.raises(InputError, match=cause):
        make()


def test_a_round_waits_for_a_sender_that_truncate_silences(tmp_path):
    shadow = {"kind": "shadow", "at": 0, "node": 1, "ramp": 0.15, "duration": 0.1, "depth_db": 20}
    overrides = {"power.policy": "truncate", "run.min_nodes": 1, "channel.faults": [shadow]}
    overrides |= {"nodes": 2, "scheme.name": "exact", "run.report": False, "run.record": False}
    testbed, values = Testbed(None, overrides, out=tmp_path, bind=ANY_PORT), levels(0, 2, 120_000)
    with ThreadPoolExecutor() as pool, testbed, ExitStack() as stack:
        nodes = pool.map(lambda number: stack.enter_context(Node(number, testbed.endpoint)), (0, 1))
        for node, own in zip(nodes, values, strict=True):
            node.send(own)
        assert np.array_equal(testbed.receive(), values.sum(axis=0))
        assert testbed.senders == (0, 1)
    frames = np.genfromtxt(tmp_path / "frames.csv", delimiter=",", names=True)
    path_db = frames["path_gain_db"][frames["node"] == 1]
    assert np.nanmax(path_db) - np.nanmin(path_db) > 15  # the fade fell within the run
