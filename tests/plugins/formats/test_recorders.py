"""What is particular to each recorder's files."""

import json
import re
import struct
from datetime import datetime, timedelta, timezone

import numpy as np
import pytest

from isoline import InputError

UV = np.random.default_rng(0).integers(-1400, 1400, (1000, 2))


def edit(path, change, encoding="utf-8"):
    path.write_bytes(change(path.read_text(encoding="utf-8")).encode(encoding))
    return path


def without_rows(start, end):
    """Return the edit that drops these of the samples' rows."""

    def change(text):
        lines = text.splitlines(keepends=True)
        return "".join(lines[: start - len(UV)] + lines[end - len(UV) :])

    return change


def patch(path, offset, layout, *values):
    data = bytearray(path.read_bytes())
    struct.pack_into(layout, data, offset, *values)
    path.write_bytes(data)
    return path


def translated(rate, unit="µV", digits="0123456789", mark=","):
    """Return the edit that turns an Apple Watch file into another language's."""

    def change(text):
        head, _, values = text.partition("Unit,µV")
        head = re.sub(r"(?m)^[A-Z][^,\n]+", "ключ", head.replace("250.000 hertz", rate))
        return f"{head}単位,{unit}{values.translate(str.maketrans('0123456789.', digits + mark))}"

    return change


def as_spreadsheet(text):
    return re.sub(r"(?m)^(-?[\d.]*)$", r"\1,", text)


APPLE = {
    "German": translated("250,000\xa0Hertz"),
    "Russian": translated("250 герц", "мкВ"),
    "Japanese": translated("250ヘルツ", mark="."),
    "Arabic": translated("\u200f\u0662\u0665\u0660 هرتز", digits="٠١٢٣٤٥٦٧٨٩", mark="\u066b"),
    "Swedish minus signs": lambda text: re.sub("(?m)^-", "\N{MINUS SIGN}", text),
    "thousands": lambda text: re.sub(r"(\d)(\d{3}\.)", r"\1,\2", text),
    "Windows line ends": lambda text: text.replace("\n", "\r\n"),
    "empty rows": lambda text: text.replace("\n", "\n\n"),
    "no empty rows": lambda text: re.sub("\n+", "\n", text),
    "a title": lambda text: "My ECG\n\n" + text,
    "upper case": str.upper,
    "a spreadsheet": as_spreadsheet,
    "a German spreadsheet": lambda text: as_spreadsheet(text).replace(",", ";").replace(".", ","),
    "tabs": lambda text: as_spreadsheet(text).replace(",", "\t"),
    "quotes": lambda text: re.sub(r"(?m)^(-?[\d.]+)$", r'"\1"', text),
}


@pytest.mark.parametrize(
    ("way", "encoding"),
    [
        *((way, "utf-8") for way in APPLE),
        *(("quotes", e) for e in ("utf-8-sig", "utf-16", "cp1252")),
    ],
)
def test_an_apple_watch_file_reads_the_same_however_it_is_saved(write, read, way, encoding):
    recording, samples = read(edit(write("apple_watch", UV), APPLE[way], encoding))
    assert (recording.leads, recording.rate_hz, recording.notes) == (("I",), 250, [])
    assert recording.source.started_at.isoformat() == "2024-05-17T22:30:00+02:00"
    np.testing.assert_allclose(samples * 1000, UV[:, :1], rtol=1e-6)


@pytest.mark.parametrize(("between", "after"), [(",", ","), (";", ""), ("\t", "\t"), (", ", "")])
def test_decimal_commas_that_a_spreadsheet_split_at_are_joined_again(write, read, between, after):
    path = write("apple_watch", UV + 0.25)
    edit(path, lambda text: re.sub("[.,]", between, text).replace("\n", f"{after}\n"))
    recording, samples = read(path)
    assert recording.rate_hz == 250
    np.testing.assert_allclose(samples * 1000, UV[:, :1] + 0.25, rtol=1e-6)


def test_a_real_apple_watch_file_equals_its_german_twin(data, read):
    english = read(data / "formats/apple/apple_sinus_513hz.csv")
    german = read(data / "formats/rebuilt/apple_german_decimal_comma.csv")
    assert english[0].rate_hz == german[0].rate_hz == 513.625
    np.testing.assert_array_equal(english[1], german[1])


@pytest.mark.parametrize(
    ("recorder", "lost"),
    [
        ("polar sensor logger", 300),
        ("polar ecglogger", 73),
        ("shimmer", 1),
        ("movesense csv", 160),
        ("opensignals", 5),
        ("openbci", 3),
        ("openbci", 256),
        ("physiobank numbered", 40),
    ],
)
def test_samples_that_a_recorder_lost_are_a_gap(write, read, recorder, lost):
    path = edit(write(recorder, UV), without_rows(500, 500 + lost))
    _, samples = read(path, leads=[1] if recorder == "openbci" else [])
    assert np.flatnonzero(np.isnan(samples[:, 0])).tolist() == list(range(500, 500 + lost))
    np.testing.assert_allclose(samples[-100:, 0] * 1000, UV[-100:, 0], atol=0.2)


def test_ecglogger_headings_over_other_values_imply_no_unit(write, read):
    assert not read(write("polar ecglogger", UV * 1000))[0].calibrated


def test_an_opensignals_input_of_unknown_kind_is_counts_and_must_be_chosen(write, read):
    path = edit(write("opensignals", UV), lambda text: text.replace('"ECG"', '"RAW"'))
    with pytest.raises(InputError, match=r"'RAW A1', 'RAW A2', 'LUX A3'.*--leads"):
        read(path)
    assert not read(path, leads=["RAW A2"])[0].calibrated


def test_converted_opensignals_values_are_not_converted_again(write, read):
    flag = '"convertedValues": 1, "device"'
    _, samples = read(edit(write("opensignals", UV), lambda text: text.replace('"device"', flag)))
    assert samples[0, 0] == round((UV[0, 0] / 3000 + 0.5) * 2**16)


@pytest.mark.parametrize(
    ("recorder", "patient"),
    [
        ("ishne", "Test Name, 1950-01-02"),
        ("edf", "Test_Name"),
        ("apple_watch", "Test Name, 2 Jan 1950"),
    ],
)
def test_the_patient_in_a_header_is_kept_apart(write, read, recorder, patient):
    source = read(write(recorder, UV))[0].source
    assert source.patient == patient
    assert "Test" not in repr(source)


@pytest.mark.parametrize("count", [0, len(UV), UV.size])
def test_ishne_takes_its_length_from_the_file(write, read, count):
    recording, samples = read(patch(write("ishne", UV), 8, "<Hii", 0, 0, count))
    assert (len(samples), recording.notes) == (len(UV), [])


def test_an_ishne_header_that_fails_its_checksum_is_read_with_a_warning(write, read):
    recording, _ = read(patch(write("ishne", UV), 138, "<3h", -9, -9, -9))
    assert ("checksum" in recording.notes[0], recording.source.started_at) == (True, None)


@pytest.mark.parametrize(
    ("recorder", "offset", "value", "cause"),
    [
        ("ishne", 14, 2**31 - 1, "claims 2,147,483,647 samples"),
        ("ishne", 22, 2**31 - 1, "samples start at byte"),
        ("ishne", 156, 13, "13 leads"),
        ("kardia", 400, 7, "'ecg ' fails its checksum"),
        ("kardia", 334, 2**31, "claims 1,073,741,824 samples"),
    ],
)
def test_a_header_that_cannot_be_true_is_refused(write, read, recorder, offset, value, cause):
    with pytest.raises(InputError, match=cause):
        read(patch(write(recorder, UV), offset, "<I", value))


def test_kardia_keeps_its_zone_and_the_leads_that_a_cut_left_whole(write, read):
    path = write("kardia", UV)
    path.write_bytes(path.read_bytes()[:-500])
    recording, samples = read(path)
    assert (recording.leads, len(samples)) == (("I",), len(UV))
    assert "II is cut short" in recording.notes[0]
    zone = timezone(timedelta(hours=-7))
    assert recording.source.started_at == datetime(2024, 5, 17, 22, 30, tzinfo=zone)


def test_the_limb_leads_of_a_real_ishne_file_add_up(data, read):
    recording, samples = read(data / "formats/ishne/ECG_P28.01.ann")
    lead = dict(zip(recording.leads, samples.T, strict=True))
    np.testing.assert_allclose(lead["aVR"], -(lead["I"] + lead["II"]) / 2, atol=0.02)


def test_the_real_samples_are_understood_or_refused(data, read):
    folder = data / "formats"
    for name, expected in json.loads((folder / "expected.json").read_text("utf-8")).items():
        path, leads = folder / expected.get("file", name), expected.get("options", [])[1:]
        if "refuse" in expected:
            with pytest.raises(InputError, match=expected.get("says")):
                read(path)
            continue
        recording, samples = read(path, leads=leads)
        assert recording.rate_hz == pytest.approx(expected["rate_hz"], rel=1e-4), name
        assert samples.shape[1] == expected["leads"], name
        duration_s = expected.get("duration_s", recording.source.duration_s)
        assert len(samples) / recording.rate_hz == pytest.approx(duration_s, rel=1e-3), name
