import json
import shutil

import numpy as np
import pytest
from scipy.signal import resample_poly

import oac as api
from tests.conftest import Program
from tests.iq_formats import WRITERS
from tests.runs import replay, results, run, sets

FRAME = 10_880
QUIET = {"run.report": False}


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    program = Program(tmp_path_factory.mktemp("original"))
    run(program, "channel.clocks=free", "channel.snr_db=26", "values=29400")
    return program.folder / "run"


@pytest.fixture
def samples(original):
    """From shortly before the first data frame."""
    first = json.loads((original / "capture.sigmf-meta").read_text())["annotations"][0]
    start = first["core:sample_start"] - 3 * FRAME - 1234
    return np.fromfile(original / "capture.sigmf-data", np.complex64)[start:]


def copy_of_pair(original, folder):
    for kind in ("meta", "data"):
        shutil.copy(original / f"capture.sigmf-{kind}", folder / f"copy.sigmf-{kind}")
    return folder / "copy.sigmf-meta", folder / "copy.sigmf-data"


def foreign(samples, original, folder, rate=1e6):
    samples.astype(np.complex64).tofile(folder / "other.cf32")
    options = {"experiment": original, "sample_rate": rate, "out": folder / "replay"}
    return api.replay(folder / "other.cf32", QUIET, **options)


def assert_delivered_as_in(original, folder):
    rows, wanted = results(folder), results(original)
    whole = rows["status"] == "ok"
    assert np.array_equal(rows["truth"], wanted["truth"])
    assert np.array_equal(rows["estimate"][whole], wanted["estimate"][whole])
    assert np.isnan(rows["estimate"][~whole]).all()
    return whole.reshape(10, -1).all(axis=1).tolist()


def test_the_pair_alone_gives_the_runs_results_and_other_decoders_other_ones(oac, original):
    copy_of_pair(original, oac.folder)
    replay(oac, "copy.sigmf-meta")
    assert (oac.folder / "replay/results.csv").read_text() == (original / "results.csv").read_text()
    replay(oac, "copy.sigmf-data", *sets("scheme.decoder=mmse", "channel.snr_db=10"), out="soft")
    assert np.mean(results(oac.folder / "soft")["estimate"] % 1 != 0) > 0.9
    error = oac("replay", "copy.sigmf-meta", *sets("scheme.levels=[8,2]"), status=2).stderr
    assert "scheme.levels was fixed" in error
    error = oac("replay", original, "--out", original, "--overwrite", status=2).stderr
    assert "being replayed" in error


def test_added_noise_gives_more_errors(original, tmp_path):
    meta, data = copy_of_pair(original, tmp_path)
    rails = np.fromfile(data, np.float32)
    (rails + np.random.default_rng(1).normal(0, 0.03, len(rails))).astype(np.float32).tofile(data)
    summary = api.replay(meta, QUIET, out=tmp_path / "replay")
    assert summary.delivered == 29_400
    assert summary.error_rate > 0.01


@pytest.mark.parametrize("name", WRITERS)
def test_every_format_replays_to_the_same_estimates(name, original, samples, tmp_path):
    path, options = WRITERS[name](tmp_path, samples, 1e6)
    given = dict(zip(options[::2], options[1::2], strict=True))
    api.replay(path, QUIET, experiment=original, format=given.get("--format"), out=tmp_path / "r")
    differing = np.mean(results(tmp_path / "r")["estimate"] != results(original)["estimate"])
    assert differing < 0.01 if name.endswith("8") else differing == 0


@pytest.mark.parametrize(("up", "down"), [(256, 125), (20_001, 20_000)])
def test_another_receivers_rate_frequency_gain_and_cuts(up, down, original, samples, tmp_path):
    """The second receiver believes that it samples at 1 MS/s, and is 50 ppm off."""
    rate = 2.048e6 if up == 256 else 1e6
    other = resample_poly(samples[int(4.5 * FRAME) : -FRAME // 2], up, down)
    other = 37j * other * np.exp(2j * np.pi * 10e3 / rate * np.arange(len(other)))
    summary = foreign(other, original, tmp_path, rate)
    assert assert_delivered_as_in(original, tmp_path / "replay") == [False] * 2 + [True] * 7 + [
        False
    ]
    assert "aligned well enough" in summary.verdict


def tuned_below(samples, offset_hz, up=12, down=5):
    """As a receiver at up/down MS/s records it, tuned `offset_hz` below the run."""
    wide = resample_poly(samples, 4 * up, down)
    wide = wide * np.exp(2j * np.pi * offset_hz / (4e6 * up / down) * np.arange(len(wide)))
    return resample_poly(wide, 1, 4)


@pytest.mark.parametrize("offset_khz", [250, 500, -800])
def test_an_off_tuned_recording_is_measured_and_retuned(offset_khz, original, samples, tmp_path):
    summary = foreign(tuned_below(samples, offset_khz * 1e3), original, tmp_path, 2.4e6)
    assert all(assert_delivered_as_in(original, tmp_path / "replay"))
    (warning,) = (text for text in summary.warnings if "off tune" in text)
    assert f"--frequency {915 - offset_khz / 1e3:.3f}MHz" in warning


def test_the_frequency_can_be_given(oac, original, samples):
    tuned_below(samples, 500e3).astype(np.complex64).tofile(oac.folder / "other.cf32")
    given = ("--experiment", original, "--sample-rate", "2.4MS/s", "--frequency", "914.5MHz")
    assert replay(oac, "other.cf32", *given)["warnings"] == []
    assert all(assert_delivered_as_in(original, oac.folder / "replay"))


def test_a_recording_that_misses_the_band_says_so(original, samples, tmp_path):
    outside = tuned_below(samples[: 5 * FRAME], 3e6)
    floor = np.random.default_rng(1).normal(0, 0.01, 2 * len(outside)).view(complex)
    (outside + floor).astype(np.complex64).tofile(tmp_path / "a.cf32")
    with pytest.raises(api.RunError, match="No frames.*off tune or too narrow"):
        api.replay(tmp_path / "a.cf32", experiment=original, sample_rate=2.4e6, frequency=912e6)


def test_pilots_with_no_frame_to_read_are_not_called_off_tune(original, samples, tmp_path):
    frames = samples[1234:][: 8 * FRAME].reshape(8, FRAME).copy()
    frames[:, -272:] = np.roll(frames[:, -272:], 100, axis=1)  # the closing codes
    with pytest.raises(api.RunError, match="does hold opening pilots") as refusal:
        foreign(frames.ravel(), original, tmp_path)
    assert "off tune" not in str(refusal.value)


def test_gaps_cost_only_the_frames_that_they_break(original, samples, tmp_path):
    start = 3 * FRAME + 1234
    samples[start + 7 * FRAME + 3000 :][:500] = 0
    gaps = np.r_[start + FRAME + 5000 + np.arange(3), start + 3 * FRAME + 4000 + np.arange(12_345)]
    foreign(np.delete(samples, gaps), original, tmp_path)
    whole = assert_delivered_as_in(original, tmp_path / "replay")
    assert [batch for batch in range(10) if not whole[batch]] == [1, 3, 4, 7]


def test_halves_of_two_frames_do_not_pass_as_one(original, samples, tmp_path):
    foreign(np.delete(samples, 5 * FRAME + 6000 + np.arange(FRAME)), original, tmp_path)
    whole = assert_delivered_as_in(original, tmp_path / "replay")
    assert [batch for batch in range(10) if not whole[batch]] == [2, 3]


def test_a_receiver_at_another_antenna_is_told_that_the_nodes_are_not_aligned(tmp_path):
    from hosts.experiment import Experiment
    from hosts.experiment.batches import Supply
    from hosts.experiment.setup import Setup
    from oac_blocks.frame import modem
    from oac_blocks.frame.precoder import frame_bins
    from oac_blocks.noise import Noise

    setup, rng = Setup.build(Experiment(), Noise()), np.random.default_rng(1)
    frames = []
    for number in range(4):
        levels = Supply(setup).batch(number, number * 2940, 2940).levels
        bins = setup.noise.sample(rng, (40, 84))
        for node, path in enumerate([1, 0.9j, -0.8]):
            symbols = setup.scheme.encode(levels[node], node, rng).ravel()
            bins += path * frame_bins(setup.plan, node, number, symbols)
        frames.append(modem.modulate(bins))
    (tmp_path / "default.toml").write_text("nodes = 3")
    summary = foreign(np.concatenate(frames), tmp_path / "default.toml", tmp_path)
    assert summary.delivered == 0
    assert "not aligned at this receiver: 4 of 4 frames" in summary.verdict


def test_whole_frames_before_a_truncation_are_decoded(oac, original):
    _, data = copy_of_pair(original, oac.folder)
    data.write_bytes(data.read_bytes()[: -8 * 2 * FRAME - 3])
    summary = replay(oac, "copy.sigmf-meta", status=1)
    assert "truncated" in summary["warnings"][0]
    assert assert_delivered_as_in(original, oac.folder / "replay") == [True] * 7 + [False] * 3


def test_our_metadata_over_samples_that_have_been_cut(original, samples, tmp_path):
    meta, data = copy_of_pair(original, tmp_path)
    (100 * samples).tofile(data)
    api.replay(meta, QUIET, out=tmp_path / "replay")
    assert all(assert_delivered_as_in(original, tmp_path / "replay"))


def test_a_capture_with_no_frames_and_one_with_no_experiment(oac, samples):
    np.random.default_rng(1).normal(0, 0.1, 400_000).astype("<f4").tofile(oac.folder / "noise.cf32")
    assert "No frames were found" in oac("replay", "noise.cf32", status=1).stderr
    samples.tofile(oac.folder / "ours.cf32")
    assert "--experiment" in oac("replay", "ours.cf32", status=2).stderr
    assert not (oac.folder / "runs").exists()


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ('"oac:format_version": 2', '"oac:format_version": 3', "Upgrade oac"),
        ('"oac:batch":3,', '"oac:batch":4,', "do not fit"),
        ('"oac:rows":2940', '"oac:rows":"many"', "damaged"),
        ('"name": "grid"', '"name": "planted.py:Scheme"', "--plugin"),
    ],
)
def test_metadata_that_cannot_be_trusted_is_refused(old, new, words, original, tmp_path):
    meta, _ = copy_of_pair(original, tmp_path)
    meta.write_text(meta.read_text().replace(old, new))
    with pytest.raises(api.InputError, match=words):
        api.replay(meta, out=tmp_path / "replay")
