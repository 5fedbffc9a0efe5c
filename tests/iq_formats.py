"""Writes samples in every format that `open_capture` reads, as each format's own tools would.

A writer takes (folder, samples, sample_rate), and gives the path and the command-line options
that the file needs. Integer formats are scaled to peak at `PEAK` of full scale; floats keep their
scale, except where the name says otherwise.
"""

import hashlib
import json
import struct
import tarfile
import zipfile
import zlib
from functools import partial

import h5py
import numpy as np
from scipy.io import savemat, wavfile

FREQUENCY = 915e6
PEAK = 0.98


def pairs(samples, dtype, full_scale=None, zero=None):
    """I and Q (n, 2) in `dtype`."""
    dtype = np.dtype(dtype)
    values = np.stack([samples.real, samples.imag], axis=1).astype(np.float64)
    if dtype.kind == "f":
        return values.astype(dtype)
    half = 2.0 ** (8 * dtype.itemsize - 1)
    if zero is None:
        zero = (127.5 if half == 128 else half) if dtype.kind == "u" else 0
    scale = PEAK * (full_scale or half) / np.abs(values).max()
    return np.rint(values * scale + zero).astype(dtype)


def _rate_option(rate):
    return ["--sample-rate", repr(float(rate))]


def raw(folder, samples, rate, name, dtype, options=(), full_scale=None):
    pairs(samples, dtype, full_scale).tofile(folder / name)
    return folder / name, [*options, *_rate_option(rate)]


def gqrx(folder, samples, rate):
    name = f"gqrx_20240131_120000_{FREQUENCY:.0f}_{rate:.0f}_fc.raw"
    return raw(folder, samples, rate, name, "<f4")[0], []


def write_sigmf(folder, data, top, captures=None, annotations=(), data_name="other.sigmf-data"):
    (folder / data_name).write_bytes(data)
    document = {
        "global": {"core:version": "1.2.0"} | {f"core:{key}": value for key, value in top.items()},
        "captures": captures or [{"core:sample_start": 0, "core:frequency": FREQUENCY}],
        "annotations": list(annotations),
    }
    (folder / "other.sigmf-meta").write_text(json.dumps(document))
    return folder / "other.sigmf-meta"


def sigmf(folder, samples, rate, datatype="cf32_le"):
    order, bits = ">" if datatype.endswith("_be") else "<", int(datatype[2:].partition("_")[0])
    data = pairs(samples, f"{order}{datatype[1]}{bits // 8}").tobytes()
    top = {"datatype": datatype, "sample_rate": rate, "sha512": hashlib.sha512(data).hexdigest()}
    return write_sigmf(folder, data, top), []


def sigmf_segments(folder, samples, rate):
    """Another program's file, with a header of odd length before each segment, and a trailer."""
    values, cut = pairs(samples, "<f4"), len(samples) // 3
    data = b"H" * 13 + values[:cut].tobytes() + b"h" * 5 + values[cut:].tobytes() + b"end"
    top = {"datatype": "cf32_le", "sample_rate": rate, "dataset": "other.bin", "trailing_bytes": 3}
    captures = [
        {"core:sample_start": 0, "core:header_bytes": 13, "core:frequency": FREQUENCY},
        {"core:sample_start": cut, "core:header_bytes": 5},
    ]
    return write_sigmf(folder, data, top, captures, data_name="other.bin"), []


def sigmf_archive(folder, samples, rate, packing=""):
    meta, _ = sigmf(folder, samples, rate)
    path = folder / f"packed.sigmf.{packing}".rstrip(".")
    zipped = packing == "zip"
    with zipfile.ZipFile(path, "w") if zipped else tarfile.open(path, f"w:{packing}") as archive:
        for member in (meta, meta.with_suffix(".sigmf-data")):
            (archive.write if zipped else archive.add)(member, f"other/{member.name}")
            member.unlink()
    return path, []


def file_meta(folder, samples, rate, detached=False, tags=()):
    """Written by GNU Radio itself, in several segments."""
    import pmt
    from gnuradio import blocks, gr

    path = folder / "meta_sink.dat"
    extra = pmt.dict_add(pmt.make_dict(), pmt.intern("rx_freq"), pmt.from_double(FREQUENCY))
    source = blocks.vector_source_c(np.asarray(samples, np.complex64), False, 1, list(tags))
    segment = len(samples) // 3 + 1
    sink = blocks.file_meta_sink(
        8, str(path), rate, 1, blocks.GR_FILE_FLOAT, True, segment, extra, detached
    )
    graph = gr.top_block()
    graph.connect(source, sink)
    graph.run()
    sink.close()
    return path, []


def wav(folder, samples, rate, dtype="<i2"):
    path = folder / f"SDRSharp_20240131_120000Z_{FREQUENCY:.0f}Hz_IQ.wav"
    wavfile.write(path, round(rate), pairs(samples, dtype, zero=128 if dtype == "u1" else 0))
    return path, []


def rf64(folder, samples, rate):
    def chunk(name, body, size=None):
        return name + struct.pack("<I", size or len(body)) + body

    data = pairs(samples, "<i2").tobytes()
    rest = chunk(b"fmt ", struct.pack("<HHIIHH", 1, 2, round(rate), 4 * round(rate), 4, 16))
    rest += chunk(b"auxi", bytes(32) + struct.pack("<I", round(FREQUENCY)) + bytes(128))
    rest += chunk(b"data", data, 0xFFFFFFFF)
    sizes = chunk(b"ds64", struct.pack("<QQQI", 40 + len(rest), len(data), len(samples), 0))
    (folder / "long.wav").write_bytes(chunk(b"RF64", b"WAVE" + sizes + rest, 0xFFFFFFFF))
    return folder / "long.wav", []


def npy(folder, samples, rate, arrange=lambda samples: samples):
    np.save(folder / "samples.npy", arrange(samples.astype(np.complex128)))
    return folder / "samples.npy", _rate_option(rate)


def mat(folder, samples, rate):
    savemat(folder / "samples.mat", {"rxData": samples.astype(np.complex128)})
    return folder / "samples.mat", _rate_option(rate)


def mat_i_and_q(folder, samples, rate):
    variables = {"Fs": float(rate), "Q": samples.imag, "I": samples.real, "note": "bench"}
    savemat(folder / "samples.mat", variables, do_compression=True, oned_as="column")
    return folder / "samples.mat", []


def save_mat73(path, variables):
    """As MATLAB lays it out: a text header before HDF5, axes reversed, complex as two fields."""
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, value in variables.items():
            array = np.ascontiguousarray(np.atleast_2d(value).T)
            if array.dtype.kind == "c":
                array = array.view([("real", array.real.dtype), ("imag", array.real.dtype)])
            stored = file.create_dataset(name, data=array, compression="gzip")
            stored.attrs["MATLAB_class"] = np.bytes_("double")
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file, Platform: GLNXA64".ljust(124) + b"\0\2IM")


def named(folder, samples, rate, name, save):
    save(folder / name, {"rx": samples.astype(np.complex128), "fs": rate, "gains": [1, 2, 3]})
    return folder / name, []


def save_npz(path, variables):
    np.savez_compressed(path, **variables)


def sdriq(folder, samples, rate, bits=24):
    header = struct.pack("<IQQII", round(rate), round(FREQUENCY), 1_700_000_000_000, bits, 0)
    data = pairs(samples, "<i4" if bits == 24 else "<i2", 2 ** (bits - 1)).tobytes()
    (folder / "test.sdriq").write_bytes(header + struct.pack("<I", zlib.crc32(header)) + data)
    return folder / "test.sdriq", []


def baseband(folder, samples, rate, dtype="<i2", metadata=b""):
    values = pairs(samples, dtype)
    header = b"BasebandVer1.0.0    " + struct.pack("<dIIdI", rate, 1, 1, FREQUENCY, bool(metadata))
    code = ["<f8", "<f4", "i1", "u1", "<i2", "<u2", "<i4"].index(dtype)
    header += metadata + struct.pack("<BIII", code, 2 * values.itemsize, len(values), 1)
    (folder / "capture.bb").write_bytes(header + values.tobytes())
    return folder / "capture.bb", []


def text(folder, samples, rate):
    np.savetxt(folder / "samples.txt", pairs(samples, "f4"), "%.9g", ",", header="I,Q")
    return folder / "samples.txt", _rate_option(rate)


#: The names of the 8-bit forms, and of no others, end in 8.
WRITERS = {
    "cf32": partial(raw, name="samples.cfile", dtype="<f4"),
    "cf64": partial(raw, name="samples.cf64", dtype="<f8"),
    "ci16": partial(raw, name="samples.dat", dtype="<i2", options=["--format", "ci16"]),
    "pluto": partial(
        raw, name="samples.bin", dtype="<i2", options=["--format", "pluto"], full_scale=2048
    ),
    "cs8": partial(raw, name="samples.complex16s", dtype="i1"),
    "cu8": partial(raw, name="samples.cu8", dtype="u1"),
    "gqrx": gqrx,
    "sigmf": sigmf,
    "sigmf-ci16_be": partial(sigmf, datatype="ci16_be"),
    "sigmf-segments": sigmf_segments,
    "sigmf-tar": sigmf_archive,
    "sigmf-gz": partial(sigmf_archive, packing="gz"),
    "sigmf-zip": partial(sigmf_archive, packing="zip"),
    "file-meta": file_meta,
    "file-meta-detached": partial(file_meta, detached=True),
    "wav-u8": partial(wav, dtype="u1"),
    "wav-i16": wav,
    "wav-i32": partial(wav, dtype="<i4"),
    "wav-f32": partial(wav, dtype="<f4"),
    "rf64": rf64,
    "npy": npy,
    "npy-scaled-column": partial(npy, arrange=lambda samples: 2**14 * samples[:, None]),
    "mat": mat,
    "mat-i-and-q": mat_i_and_q,
    "mat-7.3": partial(named, name="samples.mat", save=save_mat73),
    "npz": partial(named, name="samples.npz", save=save_npz),
    "sdriq": sdriq,
    "bb": baseband,
    "text": text,
}
