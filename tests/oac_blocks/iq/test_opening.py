import io
import json
import struct
import tarfile
from pathlib import Path

import numpy as np
import pytest
import sigmf
from hypothesis import given
from hypothesis import strategies as st
from scipy.io import savemat, wavfile

from oac_blocks.errors import InputError
from oac_blocks.iq import Gap, open_capture
from oac_blocks.iq.names import format_in, tuning_in
from tests import iq_formats
from tests.iq_formats import WRITERS, pairs, write_sigmf

RATE = 2.048e6
_PARTS = np.random.default_rng(1).normal(size=6000)
SAMPLES = (_PARTS * iq_formats.PEAK / np.abs(_PARTS).max()).view(complex).astype(np.complex64)
CF32 = {"datatype": "cf32_le"}


def write_and_open(form, folder, change=lambda: None):
    path, words = WRITERS[form](folder, SAMPLES, RATE)
    options = dict(zip(words[::2], words[1::2], strict=True))
    change()
    rate = float(options["--sample-rate"]) if "--sample-rate" in options else None
    return open_capture(path, options.get("--format"), rate)


def largest(folder):
    return max(folder.iterdir(), key=lambda path: path.stat().st_size)


def assert_starts_right(capture, form):
    scale = 2**14 if "scaled" in form else 1
    step = 2**-7 if form.endswith("8") else 2**-11 if form == "pluto" else 2**-15
    read = capture.read(0, 10**9).view(np.float32) / scale
    assert np.abs(read - SAMPLES.view(np.float32)[: len(read)]).max() <= 0.501 * step


@pytest.mark.parametrize("form", WRITERS)
def test_every_format_gives_the_same_samples(tmp_path, form):
    capture = write_and_open(form, tmp_path)
    assert (capture.samples, capture.sample_rate, capture.gaps) == (len(SAMPLES), RATE, ())
    stated = form.startswith(("gqrx", "sigmf", "file-meta", "wav", "rf64", "sdriq", "bb"))
    assert capture.frequency == (iq_formats.FREQUENCY if stated else None)
    assert (capture.metadata is not None) == form.startswith("sigmf")
    assert len(capture.warnings) == ("scaled" in form)
    assert_starts_right(capture, form)
    whole = np.concatenate(list(capture.chunks(701)))
    assert whole.dtype == np.complex64
    np.testing.assert_array_equal(capture.read(990, 20), whole[990:1010])
    assert len(capture.read(3000, 1)) == 0


#: These are refused when cut, or for text cannot be told from a shorter file.
WHOLE_OR_NOTHING = {"sigmf-gz", "sigmf-zip", "mat-i-and-q", "mat-7.3", "npz", "text"}


@pytest.mark.parametrize("form", sorted(set(WRITERS) - WHOLE_OR_NOTHING))
def test_what_precedes_a_truncation_is_read(tmp_path, form):
    def cut():
        data = largest(tmp_path).read_bytes()
        largest(tmp_path).write_bytes(data[: len(data) * 3 // 5 // 16 * 16 + 1])

    capture = write_and_open(form, tmp_path, cut)
    assert capture.truncated
    assert "truncated" in capture.warnings[0]
    assert 500 < capture.samples < len(SAMPLES)
    assert_starts_right(capture, form)


@pytest.mark.parametrize("order", ["_le", "_be"])
@pytest.mark.parametrize("kind", ["f64", "f32", "i32", "i16", "u32", "u16", "i8", "u8"])
def test_sigmf_datatypes_agree_with_the_sigmf_library(tmp_path, kind, order):
    path, _ = iq_formats.sigmf(tmp_path, SAMPLES, RATE, f"c{kind}{order}")
    reference = sigmf.sigmffile.fromfile(str(path)).read_samples()
    # The library centres unsigned bytes on 128.
    reference = reference + (kind == "u8") * (1 + 1j) / 256
    np.testing.assert_allclose(open_capture(path).read(0, 3000), reference, atol=1e-6)


def test_sigmf_channels_and_sdrangel(tmp_path):
    data = np.arange(8, dtype="<i4").tobytes()
    for datatype, channels, expected in (
        ("ri32_le", 1, [0, 1]),
        ("ri32_le", 2, [1j, 2 + 3j]),
        ("ci32_le", 2, [1j, 4 + 5j]),
    ):
        top = {"datatype": datatype, "num_channels": channels}
        capture = open_capture(write_sigmf(tmp_path, data, top))
        assert list(capture.read(0, 2) * 2**31) == expected
        assert "channel" in capture.warnings[0]
    document = {
        "captures": [{"core:frequency": 1e9, "sdrangel:sample_rate": 5e6}],
        "global": {"core:datatype": "ci32_le", "sdrangel:rx_bits": 24},
    }
    (tmp_path / "other.sigmf-meta").write_text(json.dumps(document), "utf-16")
    capture = open_capture(tmp_path)
    assert (capture.read(0, 1) * 2**23, capture.sample_rate, capture.frequency) == (1j, 5e6, 1e9)


def test_sigmf_gaps(tmp_path):
    captures = [
        {"core:sample_start": 0, "core:global_index": 50},
        {"core:sample_start": 100, "core:global_index": 150},
        {"core:sample_start": 200, "core:global_index": 257},
        {"core:sample_start": 300, "core:datetime": "2024-01-01T00:00:00Z"},
        {"core:sample_start": 400, "core:datetime": "2024-01-01T00:00:00.1Z"},
        {"core:sample_start": 500, "core:datetime": "2024-01-01T00:00:09Z"},
    ]
    path = write_sigmf(tmp_path, SAMPLES.tobytes(), CF32 | {"sample_rate": 1000}, captures)
    capture = open_capture(path)
    assert capture.gaps == (Gap(200, 7), Gap(500, None))
    assert "2 gap" in capture.warnings[0]


def test_a_recording_whose_writer_was_killed(tmp_path):
    path = write_sigmf(tmp_path, SAMPLES.tobytes(), CF32)
    note = '{"core:sample_start": 2900, "core:sample_count": 200}'
    path.write_text(path.read_text().removesuffix("]}") + f"\n{note},\n{note[:20]}")
    capture = open_capture(path)
    assert capture.metadata["annotations"] == [json.loads(note)]
    assert capture.truncated
    assert "describes 3,100 samples" in capture.warnings[1]


def test_file_meta_gaps(tmp_path):
    import pmt
    from gnuradio import gr

    time = pmt.make_tuple(pmt.from_uint64(0), pmt.from_double(1540 / RATE))
    tag = gr.tag_utils.python_to_tag((1500, pmt.intern("rx_time"), time, pmt.PMT_F))
    capture = open_capture(iq_formats.file_meta(tmp_path, SAMPLES, RATE, tags=[tag])[0])
    assert capture.gaps == (Gap(1500, 40),)
    np.testing.assert_array_equal(capture.read(0, 9999), SAMPLES)


def test_wav_lengths(tmp_path):
    path, _ = iq_formats.wav(tmp_path, SAMPLES, RATE)
    data = path.read_bytes()
    path.write_bytes(data + b"LIST" + struct.pack("<I", 40) + bytes(40))
    assert open_capture(path).samples == 3000
    for unknown in (0, 0xFFFFFFFF):
        path.write_bytes(data[:40] + struct.pack("<I", unknown) + data[44:])
        assert (open_capture(path).samples, open_capture(path).truncated) == (3000, False)
    with path.open("wb") as sparse:
        sparse.write(data[:44])
        sparse.seek(44 + 2**32)
        sparse.write(data[44:])
    capture = open_capture(path)
    path.unlink()
    assert capture.samples == 2**30 + 3000
    np.testing.assert_allclose(capture.read(2**30, 3000), SAMPLES, atol=2**-15)


def test_24_bit_wav(tmp_path):
    data = pairs(SAMPLES, "<i4").view("u1").reshape(-1, 4)[:, 1:].tobytes()
    header = b"RIFF\0\0\0\0WAVEfmt " + struct.pack("<IHHIIHH", 16, 1, 2, 96000, 0, 6, 24)
    (tmp_path / "a.wav").write_bytes(header + b"data" + struct.pack("<I", len(data)) + data)
    np.testing.assert_allclose(open_capture(tmp_path / "a.wav").read(0, 3000), SAMPLES, atol=1e-6)


@pytest.mark.parametrize(
    "array",
    [
        SAMPLES[None, :].astype(">c16"),
        pairs(SAMPLES, "f4"),
        pairs(SAMPLES, "f4").T,
        pairs(SAMPLES, "f8").T.copy(),
        np.rec.fromarrays([SAMPLES.real, SAMPLES.imag], names="I,Q"),
    ],
)
def test_numpy_arrangements(tmp_path, array):
    np.save(tmp_path / "a.npy", array)
    np.testing.assert_array_equal(open_capture(tmp_path / "a.npy").read(0, 9999), SAMPLES)


def test_a_scale_beyond_single_precision(tmp_path):
    np.save(tmp_path / "a.npy", SAMPLES.astype(complex) * 1e-60)
    read = open_capture(tmp_path / "a.npy").read(0, 3000)
    np.testing.assert_allclose(read * iq_formats.PEAK, SAMPLES, atol=1e-6)


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("g001_433.92M_250k.cu8", ("cu8", 250e3, 433.92e6)),
        ("HackRF-20240131_120000-433_92MHz-2_4MSps-2MHz.complex32s", ("ci16", 2.4e6, 433.92e6)),
        ("baseband_14074000Hz_12-00-00_31-01-2024.wav", (None, None, 14.074e6)),
        ("run_1_2.048Msps_915MHz_CU8.iq", ("cu8", 2.048e6, 915e6)),
        ("name-f9.145000e+08-s2.400000e+06-t20240101100000.cfile", ("cf32", 2.4e6, 914.5e6)),
        ("pluto_test_2MHz.bin", (None, None, None)),
        ("cu8_to_cf32.bin", (None, None, None)),
    ],
)
def test_names(name, expected):
    assert (format_in(Path(name)), *tuning_in(Path(name))) == expected


def test_options_against_what_the_file_says(tmp_path):
    path, _ = iq_formats.sigmf(tmp_path, SAMPLES, RATE, "ci16_le")
    capture = open_capture(path, "Pluto", 1e6)
    assert capture.read(0, 1) == 16 * open_capture(path).read(0, 1)
    assert capture.sample_rate == 1e6
    assert "2048000" in capture.warnings[0]
    with pytest.raises(InputError, match="Leave --format out"):
        open_capture(path, "cu8")


def written(save, *arguments, **options):
    file = io.BytesIO()
    save(file, *arguments, **options)
    return file.getvalue()


def meta(**top):
    return json.dumps({"global": {f"core:{key}": value for key, value in top.items()}}).encode()


REFUSED = [
    ("a.bin", b"1234", "Give --format"),
    ("a.iq", pairs(SAMPLES, "i2", 99).tobytes(), "does not look like cf32"),
    ("a.cs8", pairs(SAMPLES, "u1").tobytes(), "cu8 would"),
    ("a.cf32", b"", "is empty"),
    ("a.cf32", b"123", "truncated before"),
    ("a.cf32", np.append(SAMPLES, np.complex64("nan")).tobytes(), "NaN.*sample 3,000"),
    ("a.wav", written(wavfile.write, 48000, np.ones(9, "i2")), "mono audio, not IQ"),
    ("a.npy", written(np.save, np.ones(9)), "not IQ"),
    ("a.mat", written(savemat, {"a": SAMPLES, "b": SAMPLES}), "2 IQ vectors"),
    ("a.mat", b"MATLAB 7.3".ljust(200), "damaged or truncated MATLAB"),
    ("a.mat", written(savemat, {"a": SAMPLES}, format="4"), "-v7"),
    ("a.sigmf-data", b"1234", "a.sigmf-meta is missing"),
    ("a.sigmf-meta", meta(**CF32), "data file .* is missing"),
    ("a.sigmf-meta", meta(**CF32, dataset="../x"), "same folder"),
    ("a.sigmf-meta", meta(), "core:datatype"),
    ("a.sigmf", b"1234", "not a readable SigMF archive"),
]


@pytest.mark.parametrize(("name", "content", "message"), REFUSED, ids=[row[2] for row in REFUSED])
def test_refusals_name_the_cause(tmp_path, name, content, message):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(InputError, match=message):
        open_capture(tmp_path / name)


def test_a_wrong_hash(tmp_path):
    with pytest.raises(InputError, match="SHA-512 hash"):
        write_and_open("sigmf", tmp_path, lambda: (2 * SAMPLES).tofile(largest(tmp_path)))


def test_a_pickle_is_never_loaded(tmp_path):
    class Touch:
        def __reduce__(self):
            return Path.touch, (tmp_path / "unpickled",)

    np.save(tmp_path / "a.npy", np.array([Touch()]), allow_pickle=True)
    with pytest.raises(InputError, match="pickled"):
        open_capture(tmp_path / "a.npy")
    assert not (tmp_path / "unpickled").exists()


@pytest.mark.parametrize("trick", ["parent", "absolute", "link"])
def test_an_archive_reaches_nothing_outside_itself(tmp_path, monkeypatch, trick):
    (inner := tmp_path / "inner").mkdir()
    monkeypatch.chdir(inner)
    SAMPLES.tofile(tmp_path / "private")
    prefix = {"parent": "../", "absolute": f"{tmp_path}/", "link": ""}[trick]
    with tarfile.open(inner / "a.sigmf", "w:gz") as tar:
        for suffix, content in (("meta", meta(**CF32)), ("data", SAMPLES.tobytes())):
            member = tarfile.TarInfo(f"{prefix}a.sigmf-{suffix}")
            member.size = len(content)
            if (trick, suffix) == ("link", "data"):
                member.type, member.linkname, member.size = tarfile.SYMTYPE, "../private", 0
            tar.addfile(member, io.BytesIO(content))
    with pytest.raises(InputError, match="outside its own folder|is missing"):
        open_capture(inner / "a.sigmf")
    assert {path.name for path in tmp_path.rglob("*")} == {"inner", "a.sigmf", "private"}


@pytest.mark.parametrize(
    "form",
    ["sigmf-segments", "sigmf-tar", "sigmf-gz", "sigmf-zip", "file-meta", "rf64", "wav-u8", "npy"]
    + ["mat", "mat-i-and-q", "npz", "sdriq", "bb", "text"],
)
def test_a_damaged_file_is_read_or_refused(tmp_path, form):
    path, _ = WRITERS[form](tmp_path, SAMPLES[:12], RATE)
    original = path.read_bytes()
    places = st.integers(0, min(len(original), 3000) - 1)

    @given(st.dictionaries(places, st.integers(0, 255), max_size=3), st.none() | places)
    def check(changes, length):
        path.write_bytes(bytes(changes.get(*pair) for pair in enumerate(original))[:length])
        try:
            capture = open_capture(path)
        except InputError as error:
            assert path.name in str(error)
        else:
            samples = capture.read(0, 10**9)
            assert len(samples) == capture.samples
            assert np.isfinite(samples).all()

    check()
