from datetime import date, time

import edfio
import numpy as np
import pytest

from isoline import InputError
from isoline_app.review import diary

RECORDING = {"started_at": "2026-03-01T22:00:00+01:00", "duration_s": 36_000, "clock_ratio": 1.0}


@pytest.mark.parametrize(
    ("text", "time_s"),
    [
        *(("90", 90), ("90,5", 90.5), ("+1:05:00", 3900), ("22:30", 1800), ("1:15 AM", 11_700)),
        *(("2026-03-02 01:00", 10_800), ("2026-03-01T22:00Z", 3600)),
    ],
)
def test_times(text, time_s):
    assert diary.parse_time(text, RECORDING) == time_s


@pytest.mark.parametrize(
    ("text", "changes", "advice"),
    [
        ("03/02/2026 01:00", {}, "is no time"),
        ("25:00", {}, "is no time"),
        ("22:30", {"duration_s": 200_000}, "Add the date"),
        ("22:30", {"started_at": None}, "no start time"),
    ],
)
def test_a_time_that_could_be_misread_is_refused(text, changes, advice):
    with pytest.raises(InputError, match=advice):
        diary.parse_time(text, RECORDING | changes)


@pytest.mark.parametrize(
    "content",
    [
        'time,symptom\n22:30,"Übel, schwach"\n12:00,late\n'.encode(),
        "\ufeffsep=;\r\nZeit;Text\r\n\r\n22:30:00;Übel, schwach\r\n12:00;late\r\n".encode(),
        "2026-03-01\t22:30\tÜbel\tschwach\n2026-03-04\t9:00\tlate\n".encode("utf-16"),
        "1800;Übel, schwach\n99999;late".encode("cp1252"),
    ],
)
def test_a_table_as_people_save_it(tmp_path, content):
    (path := tmp_path / "diary.csv").write_bytes(content)
    [entry], outside = diary.read_file(path, RECORDING)
    assert (entry.start_s, entry.text, outside) == (1800, "Übel, schwach", 1)


def test_annotations_are_placed_by_the_clock_of_their_file(tmp_path):
    edfio.Edf(
        [edfio.EdfSignal(np.zeros(60), 1)],
        recording=edfio.Recording(startdate=date(2026, 3, 1)),
        starttime=time(23),
        annotations=[edfio.EdfAnnotation(10, 5, "button")],
    ).write(path := tmp_path / "diary.edf")
    assert diary.read_file(path, RECORDING) == ([(3610, 3615, "button", "symptom")], 0)


def test_each_symptom_is_told_with_its_rhythm_and_is_imported_once(analysed, isoline, tmp_path):
    (tmp_path / "diary.csv").write_text("+0:10,=cough\n+3:25,fluttering\n")
    for _ in range(2):
        rows = isoline("diary", 1, "--import", "diary.csv", "--format", "json").json
    assert [row["rhythm"].split(",")[0] for row in rows] == ["Sinus rhythm", "Atrial fibrillation"]
    assert "'=cough" in isoline("diary", 1, "--format", "csv").out
    assert len(isoline("events", "--kind", "symptom", "--format", "json").json) == 2
    (tmp_path / "diary.csv").write_text("+0:20,fine\nnoon,wrong\n")
    assert "diary.csv: line 2" in isoline("diary", 1, "--import", "diary.csv").err
