"""Pages of one real run, and of copies of its folder that are changed or damaged."""

import base64
import csv
import errno
import json
import shutil
import subprocess
import sys
from html.parser import HTMLParser
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from scipy.stats import binomtest

from oac.report import report_if_wanted, write_comparison, write_report
from oac.report.canvas import styled
from oac.report.constellation import constellations
from oac.report.run import Run
from oac.report.words import against_theory
from oac_blocks.errors import InputError

HOSTILE = "<img src=x>$\\frac{$ & 風"
COLUMNS = ["<script>alert(1)</script>", "$\\oops$", "{{ 7 * 7 }}"]


class Page(HTMLParser):
    """`figures` holds each figure's texts; parsing them shows that they are well formed."""

    def __init__(self, path):
        super().__init__()
        self.text, self.tags, self.figures = "", set(), {}
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        attributes = dict(attributes)
        assert "href" not in attributes
        if "src" in attributes:
            kind, data = attributes["src"].split(",")
            assert kind == "data:image/svg+xml;base64"
            drawing = ElementTree.fromstring(base64.b64decode(data))
            texts = [text.text for text in drawing.iterfind(".//{*}text")]
            self.figures[attributes["alt"].rpartition(" (")[0]] = texts

    def handle_data(self, data):
        self.text += data


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    place = tmp_path_factory.mktemp("report")
    with (place / f"{HOSTILE}.csv").open("w", encoding="utf-8", newline="") as file:
        csv.writer(file).writerows([COLUMNS, *np.random.default_rng(0).integers(0, 16, (4000, 3))])
    settings = [f"input.file={HOSTILE}.csv", f"input.columns={json.dumps(COLUMNS)}"]
    settings += ["channel.snr_db=15", "run.processes=1", "run.record=false"]
    command = [sys.executable, "-m", "oac", "run", "--out", HOSTILE]
    subprocess.run([*command, *(f"--set={s}" for s in settings)], cwd=place, check=True)
    return place / HOSTILE


@pytest.fixture
def copy(original, tmp_path):
    def make(name="run", without=(), replacing=("", ""), **summary):
        place = tmp_path / name
        shutil.copytree(original, place, ignore=shutil.ignore_patterns("report.html", *without))
        path = place / "summary.json"
        path.write_text(json.dumps(json.loads(path.read_bytes()) | summary))
        if (path := place / "experiment.toml").exists():
            path.write_text(path.read_text("utf-8").replace(*replacing), "utf-8")
        return place

    return make


BARE = ("signal.npz", "frames.csv", "results.csv")


def test_a_run_writes_a_whole_page_in_which_names_stay_text(original):
    page, summary = Page(original / "report.html"), Run(original).summary
    assert list(page.figures) == [
        *("Received sums", "Error against prediction", "Errors along the run"),
        *("Phase", "Timing", "Gain", "Frequency"),
        *("Path gain", "Transmit power", "Transmit gain", "Target amplitude"),
        *("Spectrum", "Noise fit", "What became of each frame"),
    ]
    assert all("Emulated" in texts for texts in page.figures.values())
    assert "ideal" in page.figures["Received sums"]
    assert {"node 0", "node 1", "node 2", "training ends"} <= set(page.figures["Phase"])
    assert page.text.index(summary.verdict) < page.text.index("Received signal")
    assert (original / "experiment.toml").read_text("utf-8") in page.text
    assert all(name in page.text for name in (HOSTILE, *COLUMNS, *summary.versions.values()))
    assert not page.tags & {"script", "link", "a", "iframe"}


def test_the_curves_agree_with_the_summary(original):
    run = Run(original)
    assert run.summary.wrong > 0 and run.scores.scored == run.summary.delivered
    assert run.scores.along.overall("squared")[0] == pytest.approx(run.summary.mse)
    assert run.tracks.outcomes.total("delivered").sum() == 3 * run.summary.frames["delivered"]


def test_the_verdict_weighs_the_errors_against_chance(copy):
    place = copy(wrong=40, error_rate=0.01)
    lines = (f"{row},{int(row % 100 == 0)},0,ok,3\n" for row in range(4000))
    (place / "results.csv").write_text("index,estimate,truth,status,nodes\n" + "".join(lines))
    run, (low, high) = Run(place), binomtest(40, 4000).proportion_ci()
    for predicted, finding in (
        (0.99 * low, "did worse"),
        (1.01 * low, "is consistent"),
        (0.99 * high, "is consistent"),
        (1.01 * high, "did better"),
    ):
        run.summary.predicted_error_rate = predicted
        assert finding in against_theory(run)


def test_a_burst_widens_the_interval_of_a_run_that_was_cut_short(copy):
    place = copy(status="running", values=10**8, wrong=40, error_rate=0.01)
    lines = (f"{row},{int(row < 40)},0,ok,3\n" for row in range(4000))
    (place / "results.csv").write_text("index,estimate,truth,status,nodes\n" + "".join(lines))
    assert Run(place).error_rate_interval == pytest.approx(binomtest(1, 100).proportion_ci(), 0.05)


def with_power(place, nodes, frames=4):
    """Node 1 sinks by 5 dB a frame, its drive makes that up, and it is silent in the last frame."""
    lines = [(place / "frames.csv").read_text().partition("\n")[0]]
    for frame, node in np.ndindex(frames, nodes):
        fade_db, sends = 5 * frame * (node == 1), int((frame, node) != (frames - 1, 1))
        alignment = f"{node},1,0,{-20 * (1 - sends)},0,0,30,0,0.04"
        power = f"{-30 - fade_db},-20,{-30 + fade_db},{40 - 4 * (frame > 1)},-18,{sends}"
        lines.append(f"{frame},{frame / 100},{frame},delivered,{alignment},{power}")
    (place / "frames.csv").write_text("\n".join(lines) + "\n")
    return place


@pytest.mark.parametrize("nodes", [3, 8])  # lines, and a map
def test_paths_and_power_control_are_shown(copy, nodes):
    place = with_power(copy(without=["signal.npz", "results.csv"], nodes=nodes), nodes)
    tracks = Run(place).tracks
    assert tracks.power.mean("path_gain_db")[:, 1].tolist() == [-30, -35, -40, -45]
    np.testing.assert_equal(tracks.power.mean("transmit_power_db")[:, 1], [-50, -45, -40, np.nan])
    assert tracks.power.overall("sends")[:3].tolist() == [1, 0.75, 1]
    assert tracks.in_data.overall("gain_db")[1] == 0  # a silent node is not a misaligned one
    page = Page(write_report(place))
    assert "Path gain (dB)" in page.figures["Path gain"] and "silent" in page.figures["Who sent"]
    assert "The receive gain moved between 36 and 40 dB" in page.text


@pytest.mark.parametrize(("version", "blocks"), [(1, 40), (2, 160)])
def test_a_frame_has_its_true_length_at_4_megasamples(copy, version, blocks):
    rate = ("sample_rate = 1000000.0", "sample_rate = 4e6")
    tracks = Run(with_power(copy(replacing=rate, format_version=version), 3, frames=1)).tracks
    assert tracks.edges_s.tolist() == pytest.approx([0, blocks * 272 / 4e6])


def test_a_version_1_folder_has_its_alignment_and_no_power_plots(tmp_path):
    page = Page(write_report(Path(__file__).parents[2] / "stored/v1-table", tmp_path / "page.html"))
    assert "Phase" in page.figures and "Path gain" not in page.figures
    assert "damaged" not in page.text and "No path gain or transmit power" in page.text


def test_a_killed_run_on_radios(copy):
    place = copy(without=["signal.npz"], status="running", measured_noise=None, emulated=False)
    for name in ("results.csv", "frames.csv"):
        (place / name).write_bytes((place / name).read_bytes()[:-9])
    page = Page(write_report(place))
    assert "Unfinished." in page.text and "written when a run ends" in page.text
    assert "damaged" not in page.text and "Emulated" not in page.text
    assert len(page.figures) == 11 and all("From radios" in t for t in page.figures.values())


def test_a_run_that_failed_before_any_frame(copy):
    unknown = dict.fromkeys(("wrong", "error_rate", "mse", "phase_error_deg", "measured_noise"))
    place = copy(status="failed", verdict="No node joined.", delivered=0, frames={}, **unknown)
    for name in ("results.csv", "frames.csv"):
        (place / name).write_text((place / name).read_text().partition("\n")[0] + "\n")
    np.savez(place / "signal.npz", symbols=np.zeros((0, 1)), noise=[], spectrum_dbfs=[])
    page = Page(write_report(place))
    assert "Failed. No node joined." in page.text and not page.figures
    assert "None" not in page.text and "nan" not in page.text.split()


def test_a_replay_of_many_nodes_with_no_truth_and_of_unknown_origin(copy):
    unknown = dict.fromkeys(("wrong", "error_rate", "mse", "emulated", "slips"))
    place = copy(without=["signal.npz", "experiment.toml"], kind="replay", nodes=64, **unknown)
    (place / "results.csv").write_text("index,estimate,truth,status,nodes\n0,3,,ok,64\n1,,,lost,\n")
    lines = [(place / "frames.csv").read_text().partition("\n")[0]]
    lines += [f"{f},{f / 10},0,delivered,{n},1,{n},0,0,{f},20" for f, n in np.ndindex(5, 64)]
    lines = [line + "," * (lines[0].count(",") - line.count(",")) for line in lines]
    (place / "frames.csv").write_text("\n".join(lines))
    page = Page(write_report(place))
    assert "Error against prediction" not in page.figures and "theory expects" not in page.text
    assert "lost" in page.figures["Results along the run"]
    assert {"Node", "Residual error (Hz)"} <= set(page.figures["Frequency"])
    assert all("Origin unknown" in texts for texts in page.figures.values())


def test_damaged_files_are_named_and_left_out(copy):
    place = copy()
    for name in (*BARE, "experiment.toml"):
        (place / name).write_text("not what it was")
    page = Page(write_report(place))
    assert not page.figures and "is not valid TOML" in page.text
    assert all(f"{name} is damaged" in page.text for name in BARE)


@pytest.mark.parametrize(
    ("scheme", "uses", "count", "label"),
    [
        ("vote", 2, 1, "decision boundary"),
        ("log-fsk", 64, 2, "nearest ideal sum"),
        ("orthogonal", 3, 3, "ideal"),
    ],
)
def test_each_kind_of_scheme_has_its_figure(copy, scheme, uses, count, label):
    place = copy(scheme=scheme, channel_uses=uses)
    (place / "experiment.toml").write_text(f'nodes = 3\nscheme.name = "{scheme}"')
    symbols = np.exp(1j * np.arange(30 * uses)).reshape(30, uses)
    np.savez(place / "signal.npz", symbols=symbols, noise=[], spectrum_dbfs=[])
    with styled():
        pictures = constellations(Run(place), 4)
    assert len(pictures) == count
    assert f">{label}<".encode() in base64.b64decode(pictures[0].source.split(",")[1])


def test_a_plug_in_runs_for_its_own_run_and_never_for_a_rebuild(copy, tmp_path):
    mark, plugin = tmp_path / "ran", tmp_path / "mine.py"
    plugin.write_text(
        f"open({str(mark)!r}, 'w').close()\nfrom oac_blocks.schemes.grid import Grid as Mine\n"
    )
    place = copy(without=BARE[1:], replacing=('"grid"', f'"{plugin}:Mine"'))
    page = Page(write_report(place))
    write_comparison([place], tmp_path / "both.html")
    assert not mark.exists() and "ideal" not in page.figures["Received sums"]
    assert "runs no code" in page.text
    report_if_wanted(place)
    assert mark.exists() and "ideal" in Page(place / "report.html").figures["Received sums"]


def test_the_report_can_be_turned_off(copy):
    place = copy()
    (place / "experiment.toml").write_text("run.report = false")
    report_if_wanted(place)
    assert not (place / "report.html").exists()


def test_a_full_disk_is_a_warning_and_spares_the_old_page(copy, monkeypatch, caplog):
    def fill(path, data):
        path.write_text("half")
        raise OSError(errno.ENOSPC, "No space left on device")

    place = copy(without=BARE)
    (place / "report.html").write_text("old")
    before = set(place.iterdir())
    monkeypatch.setattr(Path, "write_bytes", fill)
    report_if_wanted(place)
    assert "No space left" in caplog.text
    assert set(place.iterdir()) == before and (place / "report.html").read_text() == "old"


def test_only_the_runs_own_report_is_replaced_unasked(copy, tmp_path):
    place, other = copy(without=BARE), tmp_path / "notes.html"
    for path in (other, place / "report.html"):
        path.write_text("mine")
    with pytest.raises(InputError, match="--overwrite"):
        write_report(place, other)
    with pytest.raises(InputError, match="--overwrite"):
        write_comparison([place, place], other)
    with pytest.raises(InputError, match="is a folder"):
        write_report(place, tmp_path, overwrite=True)
    assert other.read_text() == "mine"
    assert "Emulated" in write_report(place, place / "report.html").read_text("utf-8")
    assert "Emulated" in write_report(place, other, overwrite=True).read_text("utf-8")


def test_bad_requests_are_refused(copy, tmp_path, oac):
    assert "is not a run folder" in oac("report", "nowhere", status=2).stderr
    with pytest.raises(InputError, match="counts are impossible"):
        write_report(copy(nodes=10**9))
    with pytest.raises(InputError, match="1 to 40 runs"):
        write_comparison([tmp_path] * 41, tmp_path / "many.html")


def test_a_comparison_needs_no_gnu_radio(copy, tmp_path):
    first = copy("<b>$\\x{$\x01風")
    changes = {"emulated": False, "wrong": 0, "error_rate": 0.0, "mse": 0.0}
    second = copy("lab", replacing=("seed = 1", "seed = 77"), **changes)
    program = "import sys; sys.modules['gnuradio'] = None; from oac.cli import main; main()"
    command = [sys.executable, "-c", program, "report", first, second, "--json"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
    page = Page(tmp_path / json.loads(done.stdout)["report"])
    assert "Run 2 has the lowest" in page.text and "b" not in page.tags
    labels = {"Emulated, From radios", "1. <b>$\\x{$?風", "emulated", "2. lab", "from radios"}
    assert labels <= set(page.figures["Wrong results"])
    assert "From radios" in page.figures["2. lab"]
    differences = page.text.partition("What differs")[2].partition("Each run's verdict")[0]
    assert "seed177" in differences and "snr_db" not in differences
