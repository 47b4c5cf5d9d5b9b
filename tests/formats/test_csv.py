import numpy as np
import pytest

from isoline import InputError

VALUES = np.random.default_rng(0).normal(size=(1500, 2)).round(3)


def table(header="time_s,I (mV),II (mV)", row="{0:.6f},{1},{2}", rate_hz=360, values=VALUES):
    rows = [
        row.format(n / rate_hz, *pair, n=n, ms=1000 * n / rate_hz) for n, pair in enumerate(values)
    ]
    return "\n".join([header, *rows] if header else rows) + "\n"


@pytest.fixture
def read_text(tmp_path, read):
    def read_text(text, encoding="utf-8", **options):
        (tmp_path / "r.csv").write_bytes(text.encode(encoding))
        return read(tmp_path / "r.csv", **options)

    return read_text


@pytest.mark.parametrize(
    "text",
    [
        table(),
        table().replace(",", ";"),
        table().replace(",", "\t"),
        table().replace(",", ", "),
        table().replace("\n", "\r\n"),
        table().replace("\n", ",\n"),
        table().replace("\n", "\n\n"),
        "\n" + table() + ",,\n\n",
        table("# time I_mV II_mV", "{0:.6f} {1} {2}"),
        table('"Time [s]","I [mV]","II [mV]"', '"{0:.6f}","{1}","{2}"'),
        table("time,I_mV,II_mV", "{0:.3f},{1},{2}"),
        table("time_ms,I_mV,II_mV", "{ms:.0f},{1},{2}"),
        table(",t,I_mV,II_mV,note", "{n},{0},{1},{2},fine"),
    ],
    ids=range(13),
)
def test_every_usual_layout_gives_the_same_recording(read_text, text):
    recording, samples = read_text(text)
    assert (recording.leads, recording.rate_hz, recording.notes) == (("I", "II"), 360, [])
    np.testing.assert_allclose(samples, VALUES, rtol=1e-6)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_microvolts_are_converted_in_any_encoding(read_text, encoding):
    _, samples = read_text(table("time_s,I (µV),II (µV)"), encoding)
    np.testing.assert_allclose(samples, VALUES / 1000, rtol=1e-6)


def test_a_fractional_rate_is_not_rounded(read_text):
    assert read_text(table(rate_hz=130.16))[0].rate_hz == pytest.approx(130.16, abs=1e-3)


@pytest.mark.parametrize(
    "text",
    [table("", "{1},{2}"), table("", "{0},{1},{2}"), table("time,I,II", "{n},{1},{2}")],
    ids=["no times", "times with no name", "times with no unit"],
)
def test_the_rate_is_never_guessed(read_text, text):
    with pytest.raises(InputError, match="--rate"):
        read_text(text)
    np.testing.assert_allclose(read_text(text, rate_hz=360)[1], VALUES, rtol=1e-6)


def test_empty_cells_are_missing(read_text):
    _, samples = read_text("I,II\n1.5,2\n,3\n,\n4,NaN\n5\n" + "1.5,2\n" * 9, rate_hz=250)
    expected = [[1.5, 2], [np.nan, 3], [np.nan, np.nan], [4, np.nan], [5, np.nan]]
    np.testing.assert_array_equal(samples[:5], expected)


def test_a_blank_line_in_one_column_is_missing_except_at_the_end(read_text):
    _, samples = read_text("ecg\n" + "1\n2\n" * 9_999 + "\n" * 5 + "3\n\n\n", rate_hz=250)
    np.testing.assert_array_equal(samples[19_997:, 0], [2, *[np.nan] * 5, 3])


def without_line(text, number):
    lines = text.splitlines(keepends=True)
    return "".join(lines[:number] + lines[number + 1 :])


LONG = table(values=np.tile(VALUES, (20, 1)))
SLOWING = "t,ecg\n" + "".join(
    f"{time_s:.4f},1\n" for time_s in np.cumsum([0.004] * 20_000 + [0.005] * 5_000)
)
REFUSED = {
    "decimal comma": table().replace(",", ";").replace(".", ","),
    "decimal commas": table("ecg", "{1}").replace(".", ","),
    "seems to have decimal commas": table("", "{1}").replace(".", ","),
    "line 2 has 3 cells": "Export of ward 4\n" + table(),
    "line 2: 's' is not a number": table("time,I,II\ns,mV,mV"),
    "line 30002: 'oops'": LONG + "83.333333,oops,1\n",
    "uneven: 1.94": without_line(table(), 701),
    "uneven: 69.4": without_line(LONG, 25_000),
    "uneven: 0.698": without_line(table(row="{0:.3f},{1},{2}", rate_hz=1000), 700),
    "rate changes": SLOWING,
    "every other line": table("ecg", "{1}").replace("\n", "\n\n"),
    "too long": ",".join(["0.125"] * 5000),
}


@pytest.mark.parametrize("cause", REFUSED)
def test_what_cannot_be_read_rightly_is_refused_with_its_cause(read_text, cause):
    with pytest.raises(InputError, match=rf"r\.csv: .*{cause}"):
        read_text(REFUSED[cause], rate_hz=360)
