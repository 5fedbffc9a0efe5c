"""The exact scheme through whole hosts: runs, replays and a Testbed, against NumPy."""

import json
from pathlib import Path

import numpy as np
import pytest
from gnuradio import blocks, gr

import oac
from hosts.blocks.receiver import Receiver
from hosts.blocks.replay import Replay
from hosts.blocks.transmitter import Transmitter
from hosts.replay.spans import AnnotatedSpans
from hosts.results.recording import FrameNote
from oac_blocks.blocks.base import raise_failure
from oac_blocks.errors import InputError
from tests import runs
from tests.graphs import sink_for, source_of

EXACT = {"scheme.name": "exact", "run.processes": 1, "run.report": False}


@pytest.fixture(scope="module")
def hard_run(tmp_path_factory):
    """32-bit values with empty cells, in impulsive noise, with a brief outage."""
    folder, rng = tmp_path_factory.mktemp("exact"), np.random.default_rng(0)
    values = rng.integers(0, 2**32, (9000, 3)).astype(float)
    values[:2] = [[2**32 - 1] * 3, [0] * 3]
    values[2:100] //= 2**10
    values[2:, 1:][rng.random((8998, 2)) < 0.05] = np.nan
    np.save(folder / "values.npy", values)
    keys = {
        "input": {"file": str(folder / "values.npy"), "bits": 32},
        "channel": {"noise": "cauchy", "snr_db": 25},
        "channel.faults": [{"kind": "mute", "node": 1, "at": 0.025, "duration": 0.002}],
    }
    return values, keys, oac.run(None, {**EXACT, **keys}, out=folder / "run")


def test_wide_sums_equal_numpys(hard_run):
    values, _, summary = hard_run
    assert np.array_equal(runs.results(summary.folder)["estimate"], np.nansum(values, axis=1))
    assert (summary.verified, summary.wrong, summary.total_mse) == (9000, 0, 0)
    assert summary.resent > 0
    assert summary.bits_per_sample == pytest.approx(9000 * 32 / summary.air_seconds / 1e6, 1e-4)


def test_a_replay_and_a_second_run_give_the_same(hard_run, tmp_path):
    _, keys, summary = hard_run
    replayed = oac.replay(summary.folder, overrides={"run.report": False}, out=tmp_path / "replay")
    again = oac.run(None, {**EXACT, **keys}, out=tmp_path / "again")
    for other in (replayed, again):
        assert (other.resent, other.bits_per_sample) == (summary.resent, summary.bits_per_sample)
        assert other.results().tolist() == summary.results().tolist()


def test_another_receivers_capture_needs_the_runs_folder(hard_run, tmp_path):
    values, _, summary = hard_run
    samples = np.fromfile(f"{summary.folder}/capture.sigmf-data", np.complex64)
    (0.5j * samples[777:]).astype(np.complex64).tofile(capture := tmp_path / "other.cf32")
    options = {"sample_rate": 1e6, "overrides": {"run.report": False}}
    replayed = oac.replay(capture, experiment=summary.folder, out=tmp_path / "replay", **options)
    found = runs.results(replayed.folder)
    is_ok = found["status"] == "ok"
    assert is_ok.mean() > 0.5
    assert np.array_equal(found["estimate"][is_ok], np.nansum(values, axis=1)[is_ok])
    (bare := tmp_path / "bare.toml").write_text('[scheme]\nname = "exact"\n')
    with pytest.raises(InputError, match="density"):
        oac.replay(capture, experiment=bare, out=tmp_path / "refused", **options)


def test_a_float32_port_gives_a_sum_whole_or_not_at_all(hard_run, tmp_path):
    values, _, summary = hard_run
    graph, block = gr.top_block(), Replay(summary.folder, out=tmp_path / "replay")
    graph.connect((block, 2), sink := sink_for(block, 2))
    graph.run()
    raise_failure(block)
    sums = np.nansum(values, axis=1)
    expected = np.where(sums.astype(np.float32) == sums, sums, np.nan)
    assert np.array_equal(sink.data(), expected, equal_nan=True)
    assert not np.isnan(expected[2:100]).any() and np.isnan(expected).mean() > 0.9
    assert sum("float32" in text for text in block.summary.warnings) == 1


def test_host_blocks_with_values_of_their_own_give_verified_means(tmp_path):
    rng, endpoint, graph = np.random.default_rng(3), runs.free_endpoint(), gr.top_block()
    values = rng.integers(0, 2**22, (2, 4000)).astype(float)
    values[0, rng.random(4000) < 0.1] = np.nan
    np.save(tmp_path / "own.npy", values[1])
    keys = {**EXACT, "nodes": 2, "input.bits": 22, "input.function": "mean"}
    receiver = Receiver("loopback", endpoint, overrides=keys, out=tmp_path / "run")
    live = Transmitter(0, "loopback", endpoint, input_port=True)
    stored = Transmitter(1, "loopback", endpoint, input=tmp_path / "own.npy")
    graph.connect(source_of(values[0].astype(np.float32)), live)
    graph.connect(stored, blocks.null_sink(8))
    graph.connect((receiver, 2), estimates := sink_for(receiver, 2))
    graph.run()
    raise_failure(receiver, live, stored)
    means = np.nanmean(values, axis=0)
    assert np.array_equal(estimates.data(), means)
    assert (receiver.summary.verified, receiver.summary.wrong) == (4000, None)
    replayed = oac.replay(tmp_path / "run", overrides={"run.report": False}, out=tmp_path / "again")
    assert np.array_equal(replayed.results()["estimate"], means)


def test_a_recording_that_stops_early_loses_the_rest(hard_run, tmp_path):
    values, _, summary = hard_run
    meta = json.loads(Path(summary.folder, "capture.sigmf-meta").read_text())
    notes = meta["annotations"]
    meta["annotations"] = [note for note in notes if note["oac:batch"] in (0, 2, 3)]
    (tmp_path / "cut.sigmf-meta").write_text(json.dumps(meta))
    (tmp_path / "cut.sigmf-data").symlink_to(f"{summary.folder}/capture.sigmf-data")
    cut = oac.replay(
        tmp_path / "cut.sigmf-meta", overrides={"run.report": False}, out=tmp_path / "replay"
    )
    kept = np.zeros(len(values), bool)
    for note in meta["annotations"]:
        kept[note["oac:first_row"] :][: note["oac:rows"]] = True
    expected = np.where(kept, np.nansum(values, axis=1), np.nan)
    assert np.array_equal(runs.results(cut.folder)["estimate"], expected, equal_nan=True)


@pytest.mark.parametrize(
    "spans", [{0: (1, 5)}, {0: (0, 5), 1: (4, 5)}, {0: (0, 5), 3: (6, 5)}, {0: (0, 101)}]
)
def test_annotations_that_overlap_or_overrun_are_refused(spans):
    notes = {number: FrameNote(0, 1, number, *span, 1.0) for number, span in spans.items()}
    assert not AnnotatedSpans(notes, 100, 10).is_consistent


def test_a_testbed_adds_signed_values_and_zero_is_a_level():
    rng, top = np.random.default_rng(1), 2**31 - 1
    keys = {**EXACT, "nodes": 4, "input.bits": 32, "input.range": [-top, top]}
    with oac.Testbed(overrides=keys) as testbed:
        for rows in (1, 5000, 17):
            values = rng.integers(-top, top, (4, rows), endpoint=True)
            values[:, 0] = 0
            assert np.array_equal(testbed.aggregate(values), values.sum(axis=0))
    assert (testbed.summary.verified, testbed.summary.clipped) == (5018, 0)
    assert not any("zero" in text for text in testbed.summary.warnings)


def test_a_node_that_power_control_silences_is_named_and_the_rest_are_exact(tmp_path):
    values = np.random.default_rng(2).integers(0, 2**32, (30_000, 3)).astype(float)
    np.save(tmp_path / "values.npy", values)
    shadow = {"kind": "shadow", "node": 1, "at": 0.02, "depth_db": 16, "ramp": 0.15, "duration": 5}
    keys = {
        "input": {"file": str(tmp_path / "values.npy"), "bits": 32},
        "power": {"policy": "truncate", "threshold_db": -8},
        "channel": {"gain_spread_db": 0, "faults": [shadow]},
        "run": {"record": False, "min_nodes": 2},
    }
    summary = oac.run(None, {**EXACT, **keys}, out=tmp_path / "run")
    found = runs.results(summary.folder)
    is_partial = found["status"] == "partial"
    assert 0 < is_partial.sum() == summary.partial < summary.verified == len(values)
    assert np.array_equal(found["estimate"], values.sum(axis=1) - is_partial * values[:, 1])


def test_what_cannot_be_verified_is_lost_and_never_wrong(tmp_path):
    keys = {"input.bits": 16, "scheme.axis_levels": 256, "channel.snr_db": 12, "run.resends": 1}
    summary = oac.run(None, {**EXACT, **keys, "values": 3000}, out=tmp_path / "run")
    assert (summary.lost, summary.verified) == (3000, 0)
    assert np.isnan(runs.results(summary.folder)["estimate"]).all()


def test_narrow_values_get_a_report(tmp_path):
    oac.run(None, {**EXACT, "input.bits": 8, "values": 2000, "run.report": True}, out=tmp_path)
    page = (tmp_path / "report.html").read_text()
    assert "exact 8-bit" in page
    assert "Channel uses" not in page
