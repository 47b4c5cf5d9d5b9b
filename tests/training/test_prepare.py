import csv
import shutil

import numpy as np
import pytest
import wfdb

from isoline.simulator import Sinus, simulate
from training.data import manifest
from training.prepare import labels
from training.prepare.__main__ import main
from training.prepare.recipes import RECIPES

TWELVE = "I II III aVR aVL aVF V1 V2 V3 V4 V5 V6".split()  # noqa: SIM905
COUNTS = np.rint(200 * simulate([Sinus(10)], leads=1).samples_mv).astype(int).ravel()
CHOSEN = {
    "mitdb": {"records": "101", "test_only": "105", "p_waves": "101"},
    "qtdb": {"records": "sel30 sel302"},
    "vfdb": {"records": "418"},
    "noise": {"records": "bw", "test_only": "em"},
    "ptbdb": {"test_only": "s0010_re s0322lre"},
    "nsrdb": {"test_only": "17052"},
    "timings/ltafdb": {"records": "00"},
    "ludb": {"records": "104"},
    "chapman": {"records": "JS00001 JS00002"},
    "ptbxl": {"records": "00001_lr 00017_lr"},
    "cinc2011": {"records": "1002603 1003574"},
    "cinc2015": {"records": "a103l"},
    "cinc2017": {"records": "A00001"},
}


def counts(length, leads):
    return np.resize(COUNTS, length)[:, None] + np.arange(leads)


def record(path, leads, rate_hz=250, length=500, comments=(), marks=(), form="16", gain="200/mV"):
    """Write the header by hand, since wfdb refuses to write some that PhysioNet has."""
    path.parent.mkdir(parents=True, exist_ok=True)
    file, samples = f"{path.name}.{'mat' if '+' in form else 'dat'}", counts(length, len(leads))
    if form == "212":
        samples[7, 0] = -2048
        first, second = samples.T & 0xFFF
        packed = np.column_stack([first & 255, first >> 8 | second >> 8 << 4, second & 255])
        content = packed.astype(np.uint8).tobytes()
    else:
        content = bytes(24 if "+" in form else 0) + samples.astype("<i2").tobytes()
    path.with_name(file).write_bytes(content)
    lines = [f"{path.name} {len(leads)} {rate_hz} {length}"]
    lines += [f"{file} {form} {gain} 12 0 0 0 0 {lead}" for lead in leads]
    path.with_suffix(".hea").write_text("\n".join([*lines, *(f"#{c}" for c in comments), ""]))
    for annotator in marks:
        at = np.array([10, length - 1])
        wfdb.wrann(path.name, "tmp", at, ["N", "V"], write_dir=str(path.parent))
        path.with_suffix(".tmp").rename(path.with_suffix(f".{annotator}"))


@pytest.fixture
def physionet(tmp_path, monkeypatch):
    real, root = manifest.read()["folders"], tmp_path / "files"
    empty = {"records": "", "test_only": ""}
    folders = {name: real[name] | empty | chosen for name, chosen in CHOSEN.items()}
    monkeypatch.setattr(manifest, "read", lambda: {"folders": folders})
    for name in ("101", "105", "200"):
        record(root / "mitdb/1.0.0" / name, ["MLII", "V1"], marks=["atr"], form="212")
    record(root / "pwave/1.0.0/101", ["MLII"], marks=["pwave"])
    record(root / "qtdb/1.0.0/sel30", ["ECG1", "ECG2"], marks=["q1c"])
    record(root / "qtdb/1.0.0/sel302", ["ECG1", "ECG2"], marks=["q1c", "atr"])
    record(root / "vfdb/1.0.0/418", ["ECG", "ECG"], marks=["atr"], form="212")
    for name in ("bw", "em"):
        record(root / "nstdb/1.0.0" / name, ["noise1", "noise2"], gain="0")
    record(root / "nstdb/1.0.0/old/bw", ["old"])
    for name in ("patient001/s0010_re", "patient165/s0322lre"):
        record(root / "ptbdb/1.0.0" / name, [*TWELVE, "vx", "vy", "vz"])
    record(root / "nsrdb/1.0.0/17052", ["ECG1", "ECG2"], 128, 1_000_001, marks=["atr"])
    record(root / "ltafdb/1.0.0/00", ["ECG", "ECG"], marks=["atr"])
    (root / "ltafdb/1.0.0/00.dat").unlink()
    notes = ["<age>: 60", "<diagnoses>:", "III degree AV-block.", "UNIpolar ventricular pacing."]
    record(root / "ludb/1.0.1/data/104", TWELVE, comments=notes, marks=["i", "ii"])
    for name, codes in (("JS00001", "164889003,59118001"), ("JS00002", "426177001")):
        path = root / "ecg-arrhythmia/1.0.0/WFDBRecords/01/010" / name
        record(path, TWELVE, comments=["Age: 85", f"Dx: {codes}"], form="16+24")
    for name in ("00001_lr", "00017_lr"):
        record(root / "ptb-xl/1.0.3/records100/00000" / name, TWELVE, 100)
    (root / "ptb-xl/1.0.3/ptbxl_database.csv").write_text(
        "ecg_id,scp_codes,filename_lr\n"
        "1,{'IRBBB': 100.0},records100/00000/00001_lr\n"
        "17,\"{'AFLT': 100.0, 'AFIB': 0.0}\",records100/00000/00017_lr\n"
    )
    for name in ("1002603", "1003574"):
        record(root / "challenge-2011/1.0.0/set-a" / name, TWELVE)
    path, notes = root / "challenge-2015/1.0.0/training/a103l", ["Asystole", "False alarm"]
    record(path, ["II", "V", "PLETH"], 250, 82500, notes, form="16+24")
    record(root / "challenge-2017/1.0.0/training/A00/A00001", ["ECG"], form="16+24")
    (root / "challenge-2017/1.0.0/training/REFERENCE-v2.csv").write_text("A00/A00001,~\n")
    return root


@pytest.fixture
def built(physionet, tmp_path):
    assert main([str(physionet), str(tmp_path / "data")]) == 0
    return tmp_path / "data"


def test_every_folder_of_the_manifest_has_a_recipe():
    assert set(RECIPES) == set(manifest.read()["folders"])


def test_only_the_listed_records_and_their_annotations_are_taken(built, physionet):
    def files(folder):
        return " ".join(sorted(file.name for file in (built / folder).iterdir()))

    assert files("mitdb") == "101.atr 101.dat 101.hea 101.pwave 105.atr 105.dat 105.hea"
    assert files("timings/ltafdb") == "00.atr 00.hea"
    assert files("ludb") == "104.dat 104.hea 104.ii labels.csv"
    assert [file.name for file in built.glob("qtdb/*.atr")] == ["sel302.atr"]
    for name in ("101.hea", "101.dat"):
        assert (built / "mitdb" / name).read_bytes() == (
            physionet / "mitdb/1.0.0" / name
        ).read_bytes()
    assert not manifest.Data(built, built).missing()


def test_leads_and_spans_keep_their_samples(built):
    whole = counts(500, 15)
    for name, leads, expected in [
        ("chapman/JS00001", TWELVE, whole[:, :12]),
        ("ptbxl/00001_lr", ["II", "V1", "V5"], whole[:, [1, 6, 10]]),
        ("ptbdb/s0322lre", ["vx", "vy", "vz"], whole[:, 12:]),
        ("cinc2011/1002603", ["II"], whole[:, [1]]),
        ("cinc2011/1003574", ["V1"], whole[:, [6]]),
        ("cinc2015/a103l", ["II", "V"], counts(75000, 2)[52500:]),
        ("noise/bw", ["noise1", "noise2"], whole[:, :2]),
        ("nsrdb/17052", ["ECG1", "ECG2"], counts(1_000_000, 2)),
    ]:
        read = wfdb.rdrecord(str(built / name))
        assert read.sig_name == leads
        assert np.array_equal(read.p_signal, expected / 200), name
    assert wfdb.rdann(str(built / "nsrdb/17052"), "atr").sample.tolist() == [10]


def test_twin_leads_are_numbered_and_a_missing_sample_stays_missing(built):
    read = wfdb.rdrecord(str(built / "vfdb/418"))
    assert read.sig_name == ["ECG1", "ECG2"]
    assert np.argwhere(np.isnan(read.p_signal)).tolist() == [[7, 0]]


def test_diagnoses_become_labels(built):
    rows = [row for file in built.glob("*/labels.csv") for row in file.read_text().splitlines()]
    assert dict(csv.reader(rows)) == {
        "record": "labels",
        "104": "av_block_3 paced_rhythm",
        "JS00001": "atrial_fibrillation",
        "JS00002": "",
        "00001_lr": "",
        "00017_lr": "atrial_fibrillation atrial_flutter",
        "a103l": "asystole false",
        "A00001": "noise",
    }


def test_the_rules_know_every_label_of_the_real_folders(data):
    for folder, known in {
        "chapman": labels.SNOMED,
        "ptbxl": labels.SCP,
        "ludb": labels.LUDB,
        "cinc2015": labels.ALARMS | labels.VERDICTS,
        "cinc2017": labels.CLASSES_2017,
    }.items():
        for _, found in manifest.Data(data, data).labelled(folder):
            assert found <= set(known.values())


@pytest.mark.parametrize(
    ("file", "content", "cause"),
    [
        ("mitdb/1.0.0/105.hea", None, "105.hea is missing"),
        ("mitdb/1.0.0/105.dat", None, "105.dat is missing"),
        ("qtdb/1.0.0/sel302.atr", None, "sel302.atr is missing"),
        ("pwave/1.0.0/101.pwave", None, "101.pwave is missing"),
        ("ptb-xl/1.0.3/ptbxl_database.csv", None, "ptbxl_database.csv is missing"),
        ("ptb-xl/1.0.3/ptbxl_database.csv", "<html>\n<p>", "ptbxl_database.csv is damaged"),
        ("mitdb/1.0.0/105.dat", "cut short", "105.hea or its signal file is damaged"),
        ("vfdb/1.0.0/418.hea", "", "418.hea is damaged"),
        ("challenge-2017/1.0.0/training/REFERENCE-v2.csv", "", "has no diagnosis for A00001"),
    ],
)
def test_a_bad_file_is_named_and_the_rest_is_built(
    physionet, tmp_path, capsys, file, content, cause
):
    if content is None:
        (physionet / file).unlink()
    else:
        (physionet / file).write_text(content)
    assert main([str(physionet), str(tmp_path / "data")]) == 1
    (error,) = capsys.readouterr().err.splitlines()
    assert cause in error
    assert f"wget -r -N -c -np https://physionet.org/files/{file.split('/')[0]}/" in error
    assert (tmp_path / "data/cinc2015/labels.csv").exists()


def test_one_folder_needs_only_its_own_database(physionet, tmp_path):
    shutil.rmtree(physionet / "mitdb")
    assert main([str(physionet), str(tmp_path / "data"), "--only", "ludb"]) == 0
    assert [folder.name for folder in (tmp_path / "data").iterdir()] == ["ludb"]


def test_a_target_that_cannot_be_written_is_named(physionet, tmp_path, capsys):
    (tmp_path / "data").touch()
    assert main([str(physionet), str(tmp_path / "data")]) == 1
    assert str(tmp_path / "data") in capsys.readouterr().err
