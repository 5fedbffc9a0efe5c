"""Hosts as real processes that start late, die, return and misbehave."""

import json
import os
import resource
import signal
import time

import numpy as np
import pytest
import zmq

from hosts.control import messages as say
from tests.runs import (
    children_of,
    endpoint_of,
    finish,
    free_endpoint,
    is_running,
    replay,
    results,
    sets,
    summary,
    wait_for,
    wait_for_results,
)

ENDLESS = "values=50000000"


def start_rx(oac, *keys, options=()):
    return oac.start("rx", *sets("run.report=false", *keys), "--out", "run", "--json", *options)


def start_tx(oac, endpoint, *nodes, options=()):
    numbers = [word for node in nodes for word in ("--node", node)]
    return oac.start("tx", "--connect", endpoint, *numbers, *options)


def kill_a_node_in_mid_run(oac, *keys):
    """The receiver is told of the kill in its own time, but has too much left to finish first."""
    receiver = start_rx(oac, "values=500000", *keys)
    endpoint = endpoint_of(receiver)
    others, victim = start_tx(oac, endpoint, 0, 2), start_tx(oac, endpoint, 1)
    wait_for_results(oac.folder / "run")
    victim.kill()
    assert "Node 1 has gone" in receiver.stderr.readline()
    return receiver, endpoint, others


def test_a_killed_node_rejoins_and_the_run_completes(oac):
    receiver, endpoint, others = kill_a_node_in_mid_run(oac, "run.rejoin_timeout=100")
    again = start_tx(oac, endpoint, 1)
    done = json.loads(finish(receiver)[0])
    assert (done["delivered"], done["wrong"]) == (500_000, 0)
    finish(others)
    finish(again)


def test_without_its_node_the_run_fails_and_marks_the_rest_lost(oac):
    receiver, _, others = kill_a_node_in_mid_run(oac, "run.rejoin_timeout=0.2")
    assert "Node 1 has gone, and did not return" in finish(receiver, 1)[1]
    assert "Node 1 has gone" in finish(others, 1)[1]
    rows = results(oac.folder / "run")
    whole = rows["status"] == "ok"
    assert len(whole) == 500_000
    assert set(rows["status"]) == {"ok", "lost"}
    assert np.array_equal(rows["estimate"][whole], rows["truth"][whole])


def test_where_allowed_the_run_goes_on_and_marks_what_lacks_a_node(oac):
    receiver, _, _ = kill_a_node_in_mid_run(oac, "run.rejoin_timeout=0.2", "run.min_nodes=2")
    done = json.loads(finish(receiver)[0])
    rows = results(oac.folder / "run")
    partial = rows["status"] == "partial"
    assert (done["partial"], done["delivered"], done["wrong"]) == (
        partial.sum(),
        (~partial).sum(),
        0,
    )
    assert set(rows["nodes"][partial]) == {2}
    assert set((rows["truth"] - rows["estimate"])[partial]) == set(range(16))
    assert replay(oac, "run")["partial"] == done["partial"]


def test_a_killed_receiver_leaves_a_folder_that_replays_and_nodes_that_exit(oac):
    receiver = start_rx(oac, "values=900000")
    nodes = start_tx(oac, endpoint_of(receiver), 0, 1, 2)
    wait_for_results(oac.folder / "run")
    receiver.kill()
    assert "has gone" in finish(nodes, 1)[1]
    assert summary(oac.folder / "run")["status"] == "running"
    written = (oac.folder / "run/results.csv").read_text()
    assert replay(oac, "run", status=1)["delivered"] >= written.count(",ok,") > 0
    assert (oac.folder / "replay/results.csv").read_text().startswith(written)


def test_a_pause_of_the_receiver_and_then_of_a_node_loses_nothing(oac):
    keys = sets("run.report=false", "run.processes=1", "values=600000", "channel.clocks=free")
    run = oac.start("run", *keys, "--out", "run", "--json")
    wait_for_results(oac.folder / "run")
    for victim in (run.pid, *children_of(run)):
        os.kill(victim, signal.SIGSTOP)
        time.sleep(2.5)  # a second longer than a heartbeat may take
        os.kill(victim, signal.SIGCONT)
        for _ in range(3):
            while "has rejoined" not in (line := run.stderr.readline()):
                assert line
    done = json.loads(finish(run)[0])
    assert (done["delivered"], done["wrong"]) == (600_000, 0)


def test_nodes_leave_a_frozen_receiver_once_their_wait_is_over(oac):
    receiver = start_rx(oac, ENDLESS)
    nodes = oac.start(
        "tx", "--connect", endpoint_of(receiver), "--wait=2", "--node=0", "--node=1", "--node=2"
    )
    wait_for_results(oac.folder / "run")
    receiver.send_signal(signal.SIGSTOP)
    errors = finish(nodes, 1)[1]
    assert "waits to rejoin" in errors and "No receiver answered in 2 s" in errors


@pytest.mark.parametrize("victim", ["ctrl-c", "child", "parent"])
def test_oac_run_leaves_no_process_behind(oac, victim):
    keys = sets("values=900000", "run.processes=2", "run.report=false")
    process = oac.start("run", *keys, "--out", "run", start_new_session=True)
    wait_for_results(oac.folder / "run")
    children = children_of(process)
    assert len(children) == 2
    if victim == "parent":
        process.kill()
        wait_for(lambda: not any(map(is_running, children)))
        return
    if victim == "child":
        os.kill(children[0], signal.SIGKILL)
    else:
        os.killpg(process.pid, signal.SIGINT)
    finish(process, 1)
    assert not any(map(is_running, children))
    done = summary(oac.folder / "run")
    assert done["status"] == ("failed" if victim == "child" else "interrupted")
    assert done["delivered"] == (oac.folder / "run/results.csv").read_text().count(",ok,") > 0


def test_a_full_disk_ends_the_run_with_what_it_has(oac):
    def small_files():
        resource.setrlimit(resource.RLIMIT_FSIZE, (9_000_000, 9_000_000))

    keys = sets("values=200000", "run.processes=1", "run.report=false")
    process = oac.start("run", *keys, "--out", "run", preexec_fn=small_files)
    assert "Cannot write" in finish(process, 1)[1]
    done = summary(oac.folder / "run")
    assert replay(oac, "run", status=1)["delivered"] == done["delivered"] > 0
    assert len(results(oac.folder / "run")["index"]) == 200_000


def test_hosts_start_in_any_order_and_strays_disturb_nothing(oac):
    endpoint = free_endpoint()
    early = start_tx(oac, endpoint, 0, 1)
    receiver = start_rx(oac, options=("--bind", endpoint))
    assert endpoint_of(receiver) == endpoint
    assert "already in use" in oac("rx", "--bind", endpoint, status=2).stderr
    assert "0 to 2" in finish(start_tx(oac, endpoint, 7), 2)[1]
    assert "already has that number" in finish(start_tx(oac, endpoint, 1), 2)[1]
    with zmq.Context() as context, context.socket(zmq.DEALER) as stray:
        stray.linger = 0
        stray.connect(endpoint)
        for junk in (b"", b"GET /", b"OAC\x02\xff", say.encode(say.Late(3)), b"OAC\x01hello"):
            stray.send(junk)
        assert stray.poll(60_000)
        assert "version 1" in say.decode(stray.recv(), from_node=False).failure
        stray.send(bytes(say.MAX_BYTES + 1))
        last = start_tx(oac, endpoint, 2)
        done = json.loads(finish(receiver)[0])
    assert (done["delivered"], done["wrong"], done["resent"]) == (20_000, 0, 0)
    finish(early)
    finish(last)


def test_nodes_that_never_come_are_named(oac):
    error = oac("rx", *sets("run.join_timeout=0.2"), status=1).stderr
    assert "did not join within 0.2 s: 0, 1, 2" in error


def test_only_listed_keys_get_in(oac):
    oac("keygen", "rx", "allowed/nodes", "stranger")
    receiver = start_rx(oac, options=("--key", "rx.key_secret", "--allow", "allowed"))
    endpoint = endpoint_of(receiver)

    def keyed(name):
        return ("--key", f"{name}.key_secret", "--receiver-key", "rx.key")

    for options in ((), keyed("stranger")):
        assert "refused this host" in finish(start_tx(oac, endpoint, 0, options=options), 2)[1]
    nodes = start_tx(oac, endpoint, 0, 1, 2, options=keyed("allowed/nodes"))
    assert json.loads(finish(receiver)[0])["delivered"] == 20_000
    finish(nodes)


def test_nodes_with_their_own_values(oac):
    values = np.random.default_rng(1).integers(16, size=(2, 4000)).astype(float)
    values[0, ::7] = np.nan
    receiver = start_rx(oac, "nodes=2", "input.function=mean")
    endpoint = endpoint_of(receiver)
    for node, own in enumerate(values):
        np.save(oac.folder / f"{node}.npy", own)
        start_tx(oac, endpoint, node, options=("--input", f"{node}.npy"))
    assert json.loads(finish(receiver)[0])["error_rate"] is None
    replay(oac, "run")
    for folder in ("run", "replay"):
        rows = results(oac.folder / folder)
        np.testing.assert_allclose(rows["estimate"], np.nanmean(values, axis=0))
        assert np.isnan(rows["truth"]).all()
