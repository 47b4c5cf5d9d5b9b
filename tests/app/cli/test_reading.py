"""What the commands make of a file: `info`, the warnings, and the patient."""

from pathlib import Path

import edfio
import numpy as np
import pytest

from isoline.simulator import Sinus, simulate

LEAD_MV = simulate([Sinus(20)], rate_hz=250).samples_mv[: 12 * 250, 0].astype(float)


def write_edf(label="ECG", rate_hz=250, unit="mV"):
    signals = [
        edfio.EdfSignal(np.arange(len(LEAD_MV)) % 9.0, rate_hz, label="Resp"),
        edfio.EdfSignal(LEAD_MV, rate_hz, label=label, physical_dimension=unit),
    ]
    edfio.Edf(signals, patient=edfio.Patient(name="Test_Name")).write("r.edf")


def test_info_shows_what_was_understood_and_stores_nothing(isoline):
    write_edf()
    facts = isoline("info", "r.edf", "--format", "json").json
    assert (facts["format"], facts["leads"], facts["duration_s"]) == ("edf", ["ECG"], 12)
    assert [channel["used_as"] for channel in facts["channels"]] == [None, "lead"]
    assert facts["amplitude"] == pytest.approx(np.ptp(LEAD_MV), rel=0.2)
    run = isoline("info", "r.edf")
    assert (run.status, run.err, "ECG at 250 Hz" in run.out) == (0, "", True)
    assert "Test_Name" not in run.out
    assert [path.name for path in Path().iterdir()] == ["r.edf"]


def test_info_lists_the_channels_of_a_file_that_needs_an_option(isoline):
    write_edf("chest")
    run = isoline("info", "r.edf")
    assert (run.status, "chest" in run.out, "--leads" in run.err) == (1, True, True)


@pytest.mark.parametrize(
    ("stated", "doubt", "mend"),
    [
        ({"unit": "V"}, "waves measure", ["--unit", "mV"]),
        ({"unit": "uV"}, "waves measure", ["--unit", "mV"]),
        ({"rate_hz": 100}, "At 100 Hz its waves are too long", ["--rate", "250"]),
        ({"rate_hz": 750}, "at 250 Hz they are ordinary", ["--rate", "250"]),
    ],
)
def test_an_implausible_unit_or_rate_is_doubted_and_can_be_overridden(isoline, stated, doubt, mend):
    write_edf(**stated)
    assert doubt in isoline("analyze", "r.edf").err
    assert "Warning" not in isoline("analyze", "r.edf", *mend, "--override").err


@pytest.mark.parametrize(
    ("options", "patient"),
    [([], None), (["--keep-identity"], "Test_Name"), (["--patient", "P-17"], "P-17")],
)
def test_a_name_is_stored_only_when_asked_for(isoline, options, patient):
    write_edf()
    assert isoline("analyze", "r.edf", *options).status == 0
    assert isoline("recordings", "--format", "json").json[0]["patient"] == patient
    stored = b"".join(path.read_bytes() for path in Path().glob("isoline.db*"))
    assert (b"Test_Name" in stored) == (patient == "Test_Name")


def test_the_files_of_one_record_are_analysed_once(isoline, record):
    record("night", simulate([Sinus(12)]))
    run = isoline("analyze", "night", "night.dat", "night.hea")
    assert (run.status, run.out.count("night (recording")) == (0, 1)
