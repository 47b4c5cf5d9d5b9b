import warnings
from contextlib import suppress
from datetime import datetime

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from isoline import InputError

with warnings.catch_warnings(action="ignore"):  # it uses pandas in deprecated ways
    import wfdb

pytestmark = pytest.mark.filterwarnings("ignore:The inplace keyword")

BITS = {"80": 8, "212": 12, "16": 16, "32": 32, "508": 8, "516": 16, "524": 24}


def write(folder, fmt="16", names=("II", "V1"), length=1001):
    top = 2 ** (BITS[fmt] - 1)
    digital = np.random.default_rng(0).integers(1 - top, top, (length, len(names)))
    digital[7, 0] = -top
    wfdb.wrsamp(
        "r",
        fs=250,
        units=["mV"] * len(names),
        sig_name=list(names),
        d_signal=digital,
        fmt=[fmt] * len(names),
        adc_gain=[200.0] * len(names),
        baseline=[12] * len(names),
        write_dir=str(folder),
    )
    return folder / "r.hea"


def by_hand(folder, header, values=(10, 20, 30, 40)):
    np.array(values, "<i2").tofile(folder / "r.dat")
    (folder / "r.hea").write_text(header, encoding="utf-8")
    return folder / "r.hea"


@pytest.mark.parametrize("fmt", BITS)
@pytest.mark.parametrize("names", [("II",), ("I", "II"), ("I", "II", "V1")])
def test_samples_equal_those_of_the_wfdb_package(tmp_path, read, fmt, names):
    recording, samples = read(write(tmp_path, fmt, names))
    expected = wfdb.rdrecord(tmp_path / "r").p_signal
    assert (recording.name, recording.leads, recording.rate_hz) == ("r", names, 250)
    assert np.isnan(samples[7, 0])
    np.testing.assert_allclose(samples, expected, rtol=1e-6)


def test_packed_pairs_stay_in_step_across_reads(tmp_path, read):
    _, samples = read(write(tmp_path, "212", ("I", "II", "V1"), length=200_001))
    np.testing.assert_allclose(samples, wfdb.rdrecord(tmp_path / "r").p_signal, rtol=1e-6)


@pytest.mark.parametrize(
    ("record", "leads"),
    [
        ("mitdb/200", 2),
        ("chapman/JS00001", 12),
        ("ptbdb/s0010_re", 15),
        ("formats/wfdb/a103l", 2),
        ("formats/wfdb/mixedsignals", 3),
        ("formats/wfdb/041s01", 3),
        ("formats/wfdb/3000003_0003", 2),
    ],
)
def test_real_records_equal_those_of_the_wfdb_package(data, read, record, leads):
    _, samples = read(data / f"{record}.hea")
    expected = wfdb.rdrecord(data / record, smooth_frames=False).e_p_signal[:leads]
    np.testing.assert_allclose(samples, np.column_stack(expected), rtol=1e-6)


def test_microvolts_with_a_micro_sign_and_the_start_are_understood(tmp_path, read):
    header = "r 1 250 4 8:26:04 26/10/1994\nr.dat 16 2(10)/µV 16 0 0 0 0 chest lead\n"
    recording, samples = read(by_hand(tmp_path, header))
    np.testing.assert_allclose(samples[:, 0], [0, 0.005, 0.010, 0.015], rtol=1e-6)
    assert recording.leads == ("chest lead",)
    assert recording.source.started_at == datetime(1994, 10, 26, 8, 26, 4)


def test_a_gain_of_zero_means_counts(tmp_path, read):
    recording, samples = read(by_hand(tmp_path, "r 1 250\nr.dat 16 0\n"))
    assert not recording.calibrated
    assert samples[:, 0].tolist() == [10, 20, 30, 40]


def test_a_file_cut_short_is_read_as_far_as_it_goes(tmp_path, read):
    recording, samples = read(by_hand(tmp_path, "r 1 250 9\nr.dat 16 200\n"))
    assert len(samples) == 4
    assert "cut short" in recording.notes[0]


@pytest.mark.parametrize(
    ("header", "cause"),
    [
        ("r/2 1 250 8\na 4\nb 4\n", "multi-segment"),
        ("r 1 250\nr.dat 310 200\n", "format 310"),
        ("r 1 250\nr.dat 16:2 200\n", "skewed"),
        ("r 1 250\nr.dat 516 200\n", "not FLAC"),
        ("r 2 250\nr.dat 16 200\n", "promises 2 signals"),
        ("r 1 250\nother.dat 16 200\n", "other.dat is missing"),
        ("r 1 250\n../r.dat 16 200\n", "beside the header"),
        ("r 1 250\nr.dat 16 2,5/mV\n", "not a WFDB signal line"),
        ("r 1\nr.dat 16 200\n", "--rate"),
    ],
)
def test_what_cannot_be_read_rightly_is_refused_with_its_cause(tmp_path, read, header, cause):
    with pytest.raises(InputError, match=rf"r\.hea: .*{cause}"):
        read(by_hand(tmp_path, header))


def test_a_truncated_flac_file_is_reported(tmp_path, read):
    header = write(tmp_path, "516", length=20_000)
    signal = tmp_path / "r.dat"
    signal.write_bytes(signal.read_bytes()[:30_000])
    with pytest.raises(InputError, match=r"r\.dat is damaged"):
        read(header)


def test_the_signal_file_points_to_its_header(tmp_path, read):
    write(tmp_path)
    with pytest.raises(InputError, match=r"Give .*r\.hea"):
        read(tmp_path / "r.dat")


@given(place=st.integers(0, 70), text=st.text("0123456789 x+:/().-e\n", max_size=3))
def test_an_altered_header_is_read_or_refused(tmp_path, read, place, text):
    header = "r 2 250 2\nr.dat 16 200(0)/mV 16 0 0 0 0 I\nr.dat 16 200(0)/mV 16 0 0 0 0 II\n"
    with suppress(InputError):
        _, samples = read(by_hand(tmp_path, header[:place] + text + header[place + 1 :]))
        assert samples.size <= 4
