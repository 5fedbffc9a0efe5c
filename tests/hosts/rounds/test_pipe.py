"""`oac tx --input -`, and the Transmitter block's input port."""

import io
import os
import subprocess

import numpy as np
import pytest
from gnuradio import blocks, gr

from hosts.blocks.receiver import Receiver
from hosts.blocks.transmitter import Transmitter
from hosts.rounds.pipe import read_pipe
from hosts.transmitter.process import own_values
from oac_blocks.blocks.base import raise_failure
from oac_blocks.errors import InputError
from tests.graphs import sink_for, source_of
from tests.runs import finish, free_endpoint, sets, wait_for

NAN = np.nan
LONG = np.arange(9000) / 8


def saved(array):
    np.save(file := io.BytesIO(), array)
    return file.getvalue()


def piped(path, column=None):
    with path.open("rb") as file:
        return np.concatenate(list(read_pipe(file.fileno(), column)))


@pytest.mark.parametrize(
    ("data", "column", "expected"),
    [
        (b"1\n\n2.5\nNaN\n3", None, [1, NAN, 2.5, NAN, 3]),
        (b"# made by a logger\nlevel\r\n1\r\n2\r\n\r\n", None, [1, 2]),
        (b"day,Temp\n1,20.5\n2,\n", "temp", [20.5, NAN]),
        ("Tag;Höhe\n1;1.020,5\n2;n/a\n".encode("cp1252"), "HÖHE", [1020.5, NAN]),
        ("a\tb\n1\t2\n3\t4\n".encode("utf-16"), "B", [2, 4]),
        ("x\n1,5\n2\n".encode("utf-8-sig"), None, [1.5, 2]),
        ("".join(f"{value}\n" for value in LONG).encode("utf-16"), None, LONG),
        (saved(LONG), None, LONG),
    ],
    ids=range(8),
)
def test_a_pipe_reads_as_the_file_does(tmp_path, data, column, expected):
    (path := tmp_path / "values").write_bytes(data)
    np.testing.assert_array_equal(piped(path, column), expected)
    np.testing.assert_array_equal(own_values(path, column).read(0, 10**6)[0], expected)


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"", "is empty"),
        (b"words\n", "no rows"),
        (b"1 2 3\n", "3 columns"),
        (b"1\n" * 9000 + b"oops\n", "row 9001: 'oops'"),
        (b"1.5\n" * 9000 + b"2,5\n", "row 9001"),
        (b"\x1f\x8b\x08\x00", "standard input is compressed"),
    ],
    ids=range(6),
)
def test_what_cannot_be_read_is_named(tmp_path, data, cause):
    (path := tmp_path / "values").write_bytes(data)
    with pytest.raises(InputError, match=cause):
        piped(path)


def test_a_value_is_given_before_the_next_is_written():
    reading, writing = os.pipe()
    with os.fdopen(reading, "rb"), os.fdopen(writing, "wb", buffering=0) as pipe:
        values = read_pipe(reading, None)
        pipe.write(b"4\n5")
        assert next(values).tolist() == [4]
        pipe.write(b"6\n")
        assert next(values).tolist() == [56]


def test_a_pipe_a_flowgraph_and_a_file_are_summed_as_their_values_come(oac, tmp_path):
    values = np.random.default_rng(1).integers(0, 16, (3, 4000))
    np.save(tmp_path / "own.npy", values[2])
    endpoint, graph = free_endpoint(), gr.top_block()
    receiver = Receiver("loopback", endpoint, overrides={"run.report": False}, out=tmp_path / "run")
    live = Transmitter(1, "loopback", endpoint, input_port=True)
    stored = Transmitter(2, "loopback", endpoint, input=tmp_path / "own.npy")
    graph.connect(source_of(values[1].astype(np.float32)), live)
    graph.connect((receiver, 2), estimates := sink_for(receiver, 2))
    graph.connect(stored, blocks.null_sink(8))
    host = oac.start("tx", "--node=0", "--connect", endpoint, "--input", "-", stdin=subprocess.PIPE)
    graph.start()
    try:
        print(*values[0, :10], sep="\n", file=host.stdin, flush=True)
        wait_for(lambda: raise_failure(receiver, live, stored) or len(estimates.data()) == 10)
        print(*values[0, 10:], sep="\n", file=host.stdin)
        host.stdin.close()
        host.stdin = None
        finish(host)
        wait_for(lambda: receiver.summary)
    finally:
        graph.stop()
        graph.wait()
    raise_failure(receiver, live, stored)
    assert receiver.summary.succeeded
    np.testing.assert_array_equal(receiver.summary.results()["estimate"], values.sum(axis=0))


def test_a_stream_that_broke_off_is_not_waited_for(oac, tmp_path):
    endpoint, keys = (
        free_endpoint(),
        sets("nodes=1", "input.range=[0,30]", "run.rejoin_timeout=900"),
    )
    receiver = oac.start("rx", "--bind", endpoint, *keys, "--set=run.report=false", "--out", "run")
    (tmp_path / "values").write_text("1\n2\nERR\n")
    with (tmp_path / "values").open() as values:
        node = oac.start("tx", "--node=0", "--connect", endpoint, "--input=-", stdin=values)
    assert "ERR" in finish(node, 2)[1]
    said = finish(receiver, 1)[1]
    assert "did not return" not in said
    assert "rounds its values to 16 levels" in said
