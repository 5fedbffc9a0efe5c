"""Files that could pass for raw samples of another format give their own samples, or are named."""

import bz2
import gzip
import io
import json
import lzma
import pickle
import tracemalloc
import zipfile

import h5py
import numpy as np
import pytest
from scipy.io import savemat

from oac.inspection import inspect_capture
from oac_blocks.errors import InputError
from oac_blocks.iq import open_capture
from tests import iq_formats
from tests.iq_formats import pairs, save_mat73, save_npz, write_sigmf

#: Gaussian noise in a Pluto's ADC counts, as pyadi-iio returns it.
COUNTS = np.rint(np.random.default_rng(1).normal(0, 100, 1200)).view(complex)
SAMPLES = np.random.default_rng(2).normal(0, 0.1, 1200).view(complex)
SAVERS = {"a.mat": savemat, "v73.mat": save_mat73, "a.npz": save_npz}


def opened(path, content, format=None):
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return open_capture(path, format)


def assert_holds(capture, samples):
    assert capture.samples == len(samples)
    np.testing.assert_allclose(capture.read(0, len(samples)), samples, rtol=1e-6, atol=1e-9)


@pytest.mark.parametrize("name", ["a.cfile", "a.iq", "a.bin"])
@pytest.mark.parametrize(
    "samples", [COUNTS, COUNTS / 2048, SAMPLES, 1e-6 * SAMPLES, SAMPLES.astype("c8").astype("c16")]
)
def test_complex128_under_any_name(tmp_path, name, samples):
    capture = opened(tmp_path / name, samples.tobytes())
    assert_holds(capture, samples)
    assert "complex128" in capture.warnings[0]
    power = inspect_capture(capture).summary()["power_dbfs"]
    assert power == pytest.approx(10 * np.log10(np.mean(np.abs(samples) ** 2)), abs=1e-3)


@pytest.mark.parametrize("scale", [1e-7, 1e-3, 0.05, 1, 30, 2048])
@pytest.mark.parametrize(
    "samples",
    [
        SAMPLES,
        SAMPLES.real + 0j,
        1j * SAMPLES.imag,
        np.tile([1, 1j, -1, -1j], 150),
        np.sign(COUNTS) + 1j,
    ],
)
def test_complex64_is_not_taken_for_it(tmp_path, samples, scale):
    capture = opened(tmp_path / "a.cfile", (scale * samples).astype("c8").tobytes())
    assert_holds(capture, scale * samples)
    assert not any("read as" in warning for warning in capture.warnings)


RAW = {
    "cf32": pairs(SAMPLES, "<f4"),
    "cf64": pairs(COUNTS, "<f8"),
    "ci16": pairs(SAMPLES, "<i2", 2048),
    "cs8": pairs(SAMPLES, "i1", 60),
    "cu8": pairs(SAMPLES, "u1", 60),
}


@pytest.mark.parametrize("given", RAW)
@pytest.mark.parametrize("true", RAW)
def test_every_wrong_format_is_contradicted(tmp_path, true, given):
    try:
        words = " ".join(opened(tmp_path / "a.dat", RAW[true].tobytes(), given).warnings)
    except InputError as error:
        words = str(error)
        assert "NaN" in words and given.startswith("cf") and given != true
        return
    assert (f"does not look like {given}" in words) == (given != true)
    if given != true and (true.startswith("cf") or not given.startswith("cf")):
        assert f"looks like {true}: 600 samples" in words


def test_whole_numbers_of_constant_size_are_not_taken_for_floats(tmp_path):
    signs = np.sign(SAMPLES.view(float))
    for values in (16384 * signs + COUNTS.view(float), 32767 * signs, 11585 * signs):
        assert opened(tmp_path / "a.ci16", values.astype("<i2").tobytes()).warnings == []
    with pytest.raises(InputError, match="big-endian"):
        opened(tmp_path / "a.ci16", pairs(SAMPLES, ">i2", 2048).tobytes())


def lines(form, samples=SAMPLES):
    return "".join(form.format(n=n, i=s.real, q=s.imag) + "\n" for n, s in enumerate(samples))


def savetxt(array):
    file = io.StringIO()
    np.savetxt(file, array)
    return file.getvalue()


TEXTS = {
    "commas": lines("{i},{q}"),
    "spaces": lines("  {i:.9e}  {q:.9e}"),
    "IIO Oscilloscope": "TEXT\n" + lines("{i}, {q}, "),
    "decimal commas": "I;Q\n" + lines("{i};{q}").replace(".", ","),
    "decimal commas and tabs": lines("{i}\t{q}").replace(".", ","),
    "named among others": "Sample rate,1e6\n\ntime (s),Q,I\n" + lines("{n},{q},{i}"),
    "beside text": "time,I,Q,note\n" + lines("2024-01-31 10:00:{n},{i},{q},fine"),
    "C++'s pairs": lines("({i},{q})"),
    "pandas": ",real,imag\n" + lines("{n},{i},{q}"),
    "quoted": '"I","Q"\r\n' + lines('"{i}","{q}"').replace("\n", "\r\n"),
    "utf-16": ("Empfänger\n" + lines("{i}\t{q}")).encode("utf-16"),
    "cp1252": ("# at 25 °C\n" + lines("{i} {q}")).encode("cp1252"),
    "numpy.savetxt": savetxt(SAMPLES),
    "MATLAB's column": lines("{i} {q:+}i").replace(" +", " + ").replace(" -", " - "),
    "MATLAB's row": lines("{i}{q:+}i").replace("\n", ","),
}


@pytest.mark.parametrize("form", TEXTS)
def test_text(tmp_path, form):
    capture = opened(tmp_path / "a.dat", TEXTS[form])
    assert_holds(capture, SAMPLES)
    assert capture.warnings == []


def test_text_in_adc_counts_and_of_two_channels(tmp_path):
    text = lines("{i:.0f},{q:.0f}", COUNTS)
    for format, full_scale in ((None, 32768), ("ci16", 32768), ("pluto", 2048)):
        capture = opened(tmp_path / "a.csv", text, format)
        assert_holds(capture, COUNTS / full_scale)
        assert ("32768" in " ".join(capture.warnings)) == (format != "pluto")
        assert "--format" not in " ".join(inspect_capture(capture).summary()["warnings"])
    for text in (lines("{i},{q},0.5,0.5"), savetxt(np.c_[SAMPLES, COUNTS])):
        capture = opened(tmp_path / "a.csv", text)
        assert_holds(capture, SAMPLES)
        assert "first" in capture.warnings[0]


def zipped(name):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        archive.writestr(name, SAMPLES.tobytes())
    return file.getvalue()


def test_a_nan_in_text_is_not_taken_for_a_rising_time(tmp_path):
    (tmp_path / "a.csv").write_text("nan,0.1\n" + lines("{i},{q}"))
    with pytest.raises(InputError, match="1 NaN or infinite"):
        open_capture(tmp_path / "a.csv")


NOT_RAW = [
    (lines("{i}"), "1 column"),
    (lines("{n},{i}"), "only rises"),
    (lines("{i},{q},{i}"), "3 column"),
    (lines("{i},{q}") + "0.1,oops\n", "line 601: 'oops'"),
    (lines("{i},{q}") + "0.1\n", "line 601 has 1 cell"),
    ("I,Q\nn/a,0.1\n" + lines("{i},{q}"), "line 2: 'n/a'"),
    (lines("{i},{q}") + "(0.1),0.2\n", r"line 601: '\(0.1\)'"),
    (lines("{i},{q}") + "#DIV/0!,0.2\n", "line 601: '#div/0!'"),
    ("0.1,x\n" + lines("{i},{q}"), "line 1: 'x'"),
    (json.dumps({"global": {"core:datatype": "cf32_le"}}, indent=1), "text, but not IQ"),
    ("Запись не удалась\n" * 9, "text, but not IQ"),
    (gzip.compress(SAMPLES.tobytes()), "gzip"),
    (bz2.compress(SAMPLES.tobytes()), "bzip2"),
    (lzma.compress(SAMPLES.tobytes()), "xz"),
    (zipped("a.cf32"), "zip archive"),
    (pickle.dumps(SAMPLES), "pickle"),
    (b"\x89HDF\r\n\x1a\n" + bytes(999), "HDF5"),
    (b"BasebandVer2.0.0    " + bytes(999), "baseband file"),
]


@pytest.mark.parametrize(("content", "words"), NOT_RAW, ids=[words for _, words in NOT_RAW])
def test_a_file_that_says_what_it_is_is_never_raw(tmp_path, content, words):
    for name, format in (("a.bin", None), ("a.bin", "ci16"), ("a.cu8", None), ("a.iq", None)):
        with pytest.raises(InputError, match=words) as refusal:
            opened(tmp_path / name, content, format)
        assert "--format" not in str(refusal.value)


@pytest.mark.parametrize("bits", [16, 24])
def test_sdriq_under_any_name(tmp_path, bits):
    path, _ = iq_formats.sdriq(tmp_path, SAMPLES, 2e6, bits)
    capture = opened(tmp_path / "renamed.cf32", content := path.read_bytes())
    assert_holds(capture, pairs(SAMPLES, "<i4", 2 ** (bits - 1)) @ [1, 1j] / 2 ** (bits - 1))
    assert (capture.sample_rate, capture.frequency) == (2e6, 915e6)
    assert inspect_capture(capture).summary()["noise"]["best"] == "gaussian"
    with pytest.raises(InputError, match="Leave --format out"):
        open_capture(path, "cs8")
    with pytest.raises(InputError, match="damaged SDRangel header"):
        opened(path, b"\1" + content[1:], "ci16")


@pytest.mark.parametrize("metadata", [b"", b"Gain" + bytes(19)])
def test_baseband_files_of_floats(tmp_path, metadata):
    for dtype in ("<f8", "<f4"):
        path, _ = iq_formats.baseband(tmp_path, SAMPLES, 1e6, dtype, metadata)
        assert_holds(open_capture(path), SAMPLES)
    with pytest.raises(InputError, match="BasebandFileReader"):
        open_capture(iq_formats.baseband(tmp_path, SAMPLES, 1e6, "<i4", metadata)[0])


@pytest.mark.parametrize("name", SAVERS)
@pytest.mark.parametrize(
    ("variables", "warning"),
    [
        ({"Qchannel": SAMPLES.imag, "Ichannel": SAMPLES.real}, ""),
        ({"rx_imag": SAMPLES.imag, "rx_real": SAMPLES.real, "t": np.arange(600.0)}, ""),
        ({"rx": SAMPLES[:, None], "H": np.ones((2, 8), complex)}, ""),
        ({"rx": np.c_[SAMPLES, COUNTS]}, "2 channels"),
        ({"rx": np.array([SAMPLES, COUNTS])}, "2 channels"),
        ({"iq": pairs(SAMPLES, "f8")}, "I, then Q"),
        ({"iq": pairs(SAMPLES, "f8").T}, "I, then Q"),
    ],
)
def test_named_arrays(tmp_path, name, variables, warning):
    SAVERS[name](tmp_path / name, variables | {"Fs": 2_400_000, "fc": 914.5e6})
    capture = open_capture(tmp_path / name)
    assert_holds(capture, SAMPLES)
    assert (capture.sample_rate, capture.frequency) == (2.4e6, 914.5e6)
    assert [warning in text for text in capture.warnings] == [True] * bool(warning)


@pytest.mark.parametrize("name", SAVERS)
def test_a_matrix_of_frames_is_named_with_its_shape(tmp_path, name):
    SAVERS[name](tmp_path / name, {"frames": SAMPLES[:256].reshape(64, 4)})
    with pytest.raises(InputError, match=r"'frames' \(64 x 4 complex\)"):
        open_capture(tmp_path / name)


@pytest.mark.parametrize("array", [np.array([SAMPLES, COUNTS]), np.c_[SAMPLES, COUNTS]])
def test_two_receivers_in_one_npy(tmp_path, array):
    np.save(tmp_path / "a.npy", array.astype("c8"))
    capture = open_capture(tmp_path / "a.npy")
    assert_holds(capture, SAMPLES)
    assert "2 channels" in capture.warnings[0]


def test_a_mat_file_reaches_no_other_file(tmp_path):
    save_mat73(tmp_path / "other.mat", {"rx": SAMPLES})
    save_mat73(tmp_path / "a.mat", {})
    with h5py.File(tmp_path / "a.mat", "r+") as file:
        file["rx"] = h5py.ExternalLink(str(tmp_path / "other.mat"), "rx")
    with pytest.raises(InputError, match="no variables"):
        open_capture(tmp_path / "a.mat")


@pytest.mark.parametrize("name", ["v73.mat", "a.npz"])
def test_memory_does_not_grow_with_the_array(tmp_path, name):
    peaks = []
    for count in (300_000, 1_500_000):
        SAVERS[name](tmp_path / name, {"rx": np.ones(count, complex)})
        tracemalloc.start()
        assert open_capture(tmp_path / name).samples == count
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.2 * peaks[0]


@pytest.mark.parametrize("key", ["sdrangel:sample_rate", "core:sample_rate"])
def test_segments_that_change_rate(tmp_path, key):
    segments = [{"core:sample_start": 0, key: 1e6}, {"core:sample_start": 500, key: 250e3}]
    top = {"datatype": "ci16_le", "sample_rate": 1e6}
    capture = open_capture(write_sigmf(tmp_path, RAW["ci16"].tobytes(), top, segments))
    assert "changes its sample rate to 250000 at sample 500" in capture.warnings[0]
