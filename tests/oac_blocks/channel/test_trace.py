import numpy as np
import pytest

from hosts.experiment.file import load_experiment
from oac_blocks.channel.trace import read_trace
from oac_blocks.errors import InputError
from tests.airs import PLAIN, Driven, steady

HEADER = "time_s,gain_db_0,phase_deg_0,gain_db_1,phase_deg_1"
SECONDS = np.arange(81) * 0.025


def motion(seconds):
    """Two paths that end far from where they start. The second turns again and again."""
    gains_db = np.c_[7 + 3 * np.sin(9 * seconds), -20 - 2 * seconds]
    return 10 ** (gains_db / 20) * np.exp(1j * np.c_[np.cos(7 * seconds), 8 * seconds])


def table(header=HEADER):
    gains = motion(SECONDS)
    cells = np.dstack([20 * np.log10(np.abs(gains)), np.angle(gains, deg=True)]).reshape(-1, 4)
    rows = [",".join(f"{cell:.5f}" for cell in row) for row in np.c_[SECONDS + 5, cells]]
    return "\n".join([header, *rows]) + "\n"


@pytest.fixture
def path(tmp_path):
    (tmp_path / "walk.csv").write_text(table())
    return tmp_path / "walk.csv"


def test_it_follows_the_motion_between_rows_at_a_mean_power_of_one(path):
    trace, seconds = read_trace(path), np.linspace(0, 2, 999)
    ratios = trace.gains(seconds, 2) / motion(seconds)
    assert np.abs(ratios / np.abs(ratios[0]) - 1).max() < 1e-3
    loop = trace.gains(np.arange(10_000) / 10_000 * trace.period, 2)
    np.testing.assert_allclose(np.mean(np.abs(loop) ** 2, axis=0), 1, rtol=1e-4)


def test_it_loops_with_no_jump_and_no_corner(path):
    trace, seconds = read_trace(path), np.arange(0, 9, 1e-3)
    gains, rows = trace.gains(seconds, 2), slice(2000)
    assert 2 < trace.period <= 4
    np.testing.assert_allclose(trace.gains(seconds + trace.period, 2), gains, atol=1e-9)
    for order in (1, 2):
        changes = np.abs(np.diff(gains, order, axis=0))
        assert (changes.max(axis=0) < 1.5 * changes[rows].max(axis=0)).all()


def test_nodes_that_share_a_path_start_at_different_places(path):
    trace, seconds = read_trace(path), np.linspace(0, 1, 9)
    gains = trace.gains(seconds, 5)
    for node, thirds in ((2, 1), (3, 1), (4, 2)):
        later = trace.gains(seconds + trace.period * thirds / 3, 2)
        np.testing.assert_allclose(gains[:, node], later[:, node % 2])
    drawn = trace.draw(np.random.default_rng(1), 20_000, 5)
    np.testing.assert_allclose(np.mean(np.abs(drawn) ** 2, axis=0), 1, atol=0.015)


def test_a_step_written_by_hand_does_not_overshoot(path):
    path.write_text("time,gain_db,phase_deg\n0,0,0\n5,0,0\n5.1,-20,0\n10,-20,0\n")
    sizes = np.abs(read_trace(path).gains(np.arange(0, 30, 0.01), 1))
    assert sizes.max() / sizes.min() == pytest.approx(10)


def test_the_air_plays_a_trace_that_an_experiment_file_names(path, monkeypatch):
    (path.parent / "experiment.toml").write_text("[channel]\nfading = 'walk.csv'\n")
    monkeypatch.chdir("/")
    fading = load_experiment(path.parent / "experiment.toml").channel.fading
    moved, still = (
        Driven(np.zeros_like, steady, fading=name, **PLAIN).hear(200)[500::1000]
        for name in (fading, "None")
    )
    expected = read_trace(path).gains((500 + 1000 * np.arange(len(still))) / 1e6, 2)[:, 1]
    np.testing.assert_allclose(moved / still, expected, atol=1e-4)


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (table().replace(",", ";").replace(".", ","), "utf-8-sig"),
        (table().replace(",", "\t").replace("\n", "\r\n").upper(), "utf-16"),
        (table("Time (s),Gain A (dB),Phase A (°),Gain B (dB),Phase B (°)"), "cp1252"),
        (table("# " + HEADER).replace(",", " "), "ascii"),
        (table(""), "ascii"),
    ],
    ids=["semicolons", "utf-16", "units", "savetxt", "no header"],
)
def test_any_ordinary_table_gives_the_same_trace(path, text, encoding):
    other = path.with_name("other.txt")
    other.write_bytes(text.encode(encoding))
    assert np.array_equal(read_trace(other).gains(SECONDS, 2), read_trace(path).gains(SECONDS, 2))


def test_units_and_order_come_from_the_header(path):
    path.write_text("phase_rad,time_ms,gain_db\n0,0,0\n1,100,0\n2,200,0\n")
    assert read_trace(path).gains(np.array([0.15]), 1)[0, 0] == pytest.approx(np.exp(1.5j))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (None, "none, rayleigh, rician or the path of a trace"),
        ("time_s,gain,phase\n0,1,0\n1,1,0\n", "has the columns time_s, gain, phase"),
        ("0,1\n1,1\n", "a gain and a phase for each path"),
        ("time_s,gain_db,phase_deg\n0,1,0\n", "two rows"),
        ("time_s,gain_db,phase_deg\n0,1,0\n1,,0\n", "value 2 of column 'gain_db' is missing"),
        ("time_s,gain_db,phase_deg\n0,1,0\n1,1,0\n1,2,0\n", "time must rise"),
        ("time_s,gain_db,phase_deg\n0,1,0\n1,1e9,0\n", "beyond"),
        ("time_s,gain_db,phase_deg\n0,1,0\n1,x,0\n2,1,0\n", "not a number. Save it as a CSV"),
    ],
)
def test_a_bad_trace_is_refused_with_its_cause(tmp_path, text, cause):
    if text:
        (tmp_path / "bad.csv").write_text(text)
    with pytest.raises(InputError, match=f"channel.fading.*{cause}"):
        read_trace(tmp_path / "bad.csv")


def test_paths_go_by_the_numbers_in_their_names(path):
    rows = [line.split(",") for line in table().splitlines()]
    shuffled = path.with_name("shuffled.csv")
    shuffled.write_text("".join(",".join(row[c] for c in (3, 2, 1, 4, 0)) + "\n" for row in rows))
    np.testing.assert_array_equal(*(read_trace(p).gains(SECONDS, 2) for p in (path, shuffled)))
