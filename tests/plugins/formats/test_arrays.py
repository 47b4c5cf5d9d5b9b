import struct
import zlib

import numpy as np
import pytest
import scipy.io

from isoline import InputError

MV = np.random.default_rng(0).normal(size=(600, 2)).round(3)


@pytest.mark.parametrize(
    "array", [MV, MV.T, np.asfortranarray(MV), MV[None], MV.astype(">f4")], ids=range(5)
)
def test_time_runs_along_the_longer_axis(tmp_path, read, array):
    np.save(path := tmp_path / "r.npy", array)
    with pytest.raises(InputError, match="--rate"):
        read(path)
    np.testing.assert_allclose(read(path, rate_hz=250, unit="mV")[1], MV, rtol=1e-6)


@pytest.mark.parametrize(
    "variables",
    [
        {"ecg_mV": MV, "Fs": 500.0, "resp": np.ones(2000)},
        {"ecg": MV, "t": np.arange(600) / 500, "unit": "mV", "peaks": np.arange(60)},
        {"data": MV, "isi": 2, "isi_units": "ms", "units": np.array(["mV", "mV"], object)},
        {"run": {"signal": MV / 1000, "info": {"sampling_rate": 500, "units": "V"}}},
    ],
    ids=["a longer array", "times", "Biopac", "structures"],
)
def test_the_signal_its_rate_and_its_unit_are_found_among_the_variables(tmp_path, read, variables):
    scipy.io.savemat(path := tmp_path / "r.mat", variables)
    recording, samples = read(path)
    assert (recording.rate_hz, recording.calibrated) == (500, True)
    np.testing.assert_allclose(samples, MV, rtol=1e-6)


def test_variables_that_disagree_give_no_rate(tmp_path, read):
    np.savez(path := tmp_path / "r.npz", ecg=MV, fs=250, sampling_rate=500)
    with pytest.raises(InputError, match="--rate"):
        read(path)


class Touches:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return self.path.touch, ()


@pytest.mark.parametrize("save", [np.save, np.savez])
def test_nothing_is_unpickled(tmp_path, read, save):
    with (tmp_path / "r").open("wb") as file:
        save(file, np.array([Touches(tmp_path / "touched")] * 100))
    with pytest.raises(InputError, match="plain array"):
        read(tmp_path / "r", rate_hz=250)
    assert not (tmp_path / "touched").exists()


def test_a_shape_that_the_file_does_not_hold_is_refused(tmp_path, read):
    with (path := tmp_path / "r.npy").open("wb") as file:
        header = {"descr": "<f8", "fortran_order": False, "shape": (10**12, 2)}
        np.lib.format.write_array_header_1_0(file, header)
        file.write(MV.tobytes())
    with pytest.raises(InputError, match="claims 1,000,000,000,000"):
        read(path, rate_hz=250)


def test_arrays_that_unpack_beyond_all_reason_are_refused(tmp_path, read):
    np.savez_compressed(tmp_path / "r.npz", ecg=np.zeros(5_000_000))
    packed = zlib.compress(bytes(40_000_000))
    header = b"MATLAB 5.0".ljust(124) + b"\0\1IM" + struct.pack("<II", 15, len(packed))
    (tmp_path / "r.mat").write_bytes(header + packed)
    for name in ("r.npz", "r.mat"):
        with pytest.raises(InputError, match="200 times its size"):
            read(tmp_path / name, rate_hz=250)


def test_a_matlab_7_3_file_is_refused_with_the_cure(tmp_path, read):
    (tmp_path / "r.mat").write_bytes(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM" + bytes(400))
    with pytest.raises(InputError, match="-v7"):
        read(tmp_path / "r.mat")
