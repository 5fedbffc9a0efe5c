"""The streaming readers, against the whole of the data held at once."""

import tracemalloc

import numpy as np
import pytest

from hosts.results import rows
from oac.report.envelope import BINS, Envelope
from oac.report.scores import read_scores
from oac.report.tracks import read_tracks
from oac_blocks.errors import InputError
from oac_blocks.frame.plan import FramePlan

RESULTS = "index,estimate,truth,status,nodes\n"
CLEAN = RESULTS + "0,1.5,1.0,ok,3\n1,,,lost,\n2,9.0,2.0,partial,2\n3,4.0,,ok,3\n4,1.0,3.0,ok,3\n"
FRAMES = (
    "frame,time_s,batch,outcome,node,heard,phase_deg,gain_db,timing_samples,residual_hz,snr_db,"
    "frequency_hz,correction_age_s\n"
)


def test_an_envelope_fed_in_pieces_equals_brute_force():
    rng = np.random.default_rng(0)
    keys = 70 + np.sort(rng.integers(0, 9000, 20_000))
    lanes, values = rng.integers(0, 3, len(keys)), rng.standard_cauchy(len(keys))
    values[::17] = np.nan
    envelope = Envelope(("x",), 3)
    for piece in np.array_split(np.arange(len(keys)), 41):
        envelope.add(keys[piece], lanes[piece], values[piece])
    edges = envelope.edges
    assert BINS / 2 <= len(edges) - 1 <= BINS and edges[0] <= keys[0] and keys[-1] < edges[-1]
    for index, lane in np.ndindex(len(edges) - 1, 3):
        cell = values[(keys >= edges[index]) & (keys < edges[index + 1]) & (lanes == lane)]
        found = [part("x")[index, lane] for part in (envelope.low, envelope.mean, envelope.high)]
        assert found == pytest.approx([np.nanmin(cell), np.nanmean(cell), np.nanmax(cell)])


@pytest.mark.parametrize(
    "data",
    [
        CLEAN.encode(),
        CLEAN.rstrip().encode(),
        (CLEAN + "5,77.0,1").encode(),
        CLEAN.upper().replace("\n", "\r\n").encode("utf-8-sig"),
        CLEAN.replace(",", ";").replace(".", ",").encode(),
        CLEAN.replace(",", "\t").encode("utf-16"),
    ],
    ids=["clean", "no-last-newline", "cut", "capitals", "semicolons", "utf-16"],
)
def test_only_whole_values_with_a_truth_are_scored(tmp_path, data):
    (path := tmp_path / "results.csv").write_bytes(data)
    scores = read_scores(path, 5)
    assert (scores.rows, scores.scored) == (5, 2)
    assert scores.along.total("squared").sum() == 0.25 + 4
    assert scores.along.high("lost")[:, 0].tolist() == [0, 1, 0, 0, 0]
    assert scores.along.high("partial")[:, 0].tolist() == [0, 0, 1, 0, 0]


@pytest.mark.parametrize("text", [CLEAN.replace("9.0", "nine"), CLEAN.replace("truth", "t"), ""])
def test_a_damaged_file_is_not_half_read(tmp_path, text):
    (path := tmp_path / "results.csv").write_text(text)
    with pytest.raises(InputError, match="results.csv is damaged"):
        read_scores(path, 5)


def test_memory_does_not_grow_and_one_error_still_shows(tmp_path, monkeypatch):
    monkeypatch.setattr(rows, "_PIECE_CHARACTERS", 2**14)
    peaks = []
    for count in (4000, 40_000):
        lines = (f"{row},{5 + 3 * (row == 1234)}.0,5.0,ok,3\n" for row in range(count))
        (path := tmp_path / "results.csv").write_text(RESULTS + "".join(lines))
        tracemalloc.start()
        scores = read_scores(path, count)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
        assert scores.rows == scores.scored == count
        assert scores.along.high("error")[1234 // scores.along.width] == 3
        assert scores.along.total("squared").sum() == 9
    assert peaks[1] < 1.5 * peaks[0]


def test_errors_in_one_burst_count_as_fewer(tmp_path):
    def burstiness(is_wrong):
        lines = (f"{row},{int(is_wrong(row))},0,ok,3\n" for row in range(2000))
        (path := tmp_path / "results.csv").write_text(RESULTS + "".join(lines))
        return read_scores(path, 2000).burstiness

    assert burstiness(lambda row: row % 50 == 0) == 1
    assert burstiness(lambda row: row < 40) == pytest.approx(40, rel=0.05)


def test_tracks_keep_a_spike_and_leave_training_and_slips_out_of_the_means(tmp_path):
    lines = [FRAMES]
    for frame in range(10, 3010):
        outcome = "pilots" if frame < 50 else "missing" if frame == 2000 else "delivered"
        for node in range(2):
            phase = {"pilots": 90, "missing": -170 * node, "delivered": 2 + node}[outcome]
            lines.append(f"{frame},{frame / 100},,{outcome},{node},1,{phase},0,0,0,20,,\n")
    (path := tmp_path / "frames.csv").write_text("".join(lines))
    tracks = read_tracks(path, FramePlan(2), 1e6)
    assert tracks.data_start_s == 0.5
    assert tracks.in_data.overall("phase_squared").tolist() == [4, 9]
    [[where, node]] = np.argwhere(tracks.series.low("phase_deg") == -170)
    assert node == 1 and tracks.edges_s[where] <= 20 < tracks.edges_s[where + 1]
    assert np.flatnonzero(tracks.outcomes.high("missing")).tolist() == [where]
    with pytest.raises(InputError, match="not of this run"):
        read_tracks(path, FramePlan(1), 1e6)
