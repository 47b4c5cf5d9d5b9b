"""Score QT and ST episodes against cardiologists' marks, and time the detector.

    python benchmarks/st_t.py DATA [--plot FILE.png] [--quiet FOLDER] [--speed]

DATA holds the WFDB folders `qtdb` and `ludb`. `--quiet` counts the episodes in records that should
have none. Needs `wfdb`, and Matplotlib to plot.
"""

import argparse
import time
from collections.abc import Iterator
from functools import cache
from pathlib import Path

import numpy as np
import wfdb

import isoline
from isoline_plugins.detectors.st_t import StT
from isoline_plugins.detectors.st_t.grid import CELL_S

Span = tuple[float, float]
SHOWN = ("sele0104", "sele0116", "sele0122", "sele0603")


@cache
def analyse(
    record: Path, leads: tuple[int, ...] | None = None, least_s: float = 60
) -> tuple[isoline.Findings, float]:
    """Return the findings and the duration."""
    read = wfdb.rdrecord(str(record), channels=leads and list(leads))
    config = isoline.load_config(None, {"detectors.st_t.least_s": least_s})
    findings = isoline.analyze(read.p_signal, read.fs, config=config, keep_signals=False)
    return findings, read.sig_len / read.fs


def records(folder: Path, pattern: str = "*") -> list[Path]:
    """Return the records of a folder, without their ending."""
    return [header.with_suffix("") for header in sorted(folder.glob(f"{pattern}.hea"))]


def marked_qt(record: Path, extension: str) -> np.ndarray:
    """Return the QRS onset and the T end, in seconds, of each normal beat that has both."""
    marks, pairs, onset = wfdb.rdann(str(record), extension), [], None
    symbols = ["", *marks.symbol, ""]
    for at, (before, symbol, after) in enumerate(
        zip(symbols, symbols[1:], symbols[2:], strict=False)
    ):
        if symbol not in "()ptu":
            onset = marks.sample[at - 1] if before == "(" and symbol in "NB" else None
        elif symbol == "t" and after == ")" and onset is not None:
            pairs.append((onset, marks.sample[at + 1]))
            onset = None
    return np.reshape(pairs, (-1, 2)) / marks.fs


def qt_error_ms(record: Path, extension: str, leads: tuple[int, ...] | None) -> float | None:
    """Return the mean error over the marked beats: NaN if QT is not given, None if none is."""
    if not len(marks := marked_qt(record, extension)):
        return None
    trend = analyse(record, leads)[0].trends.get("qt_s", isoline.Trend())
    by_cell = dict(zip(trend.time_s // CELL_S, trend.value, strict=True))
    errors = [by_cell[on // CELL_S] - (end - on) for on, end in marks if on // CELL_S in by_cell]
    return 1000 * float(np.mean(errors)) if errors else np.nan


def qt_row(title: str, folder: Path, extension: str, leads: tuple[int, ...] | None = None) -> str:
    """Return a row of the QT table, and name the worst records."""
    found = {r.name: qt_error_ms(r, extension, leads) for r in records(folder)}
    marked = {name: error for name, error in found.items() if error is not None}
    errors = np.array([error for error in marked.values() if np.isfinite(error)])
    worst = ", ".join(f"{name} {error:+.0f}" for name, error in marked.items() if abs(error) > 50)
    spread = f"{errors.mean():+.1f} ± {errors.std(ddof=1):.1f}"
    return (
        f"| {title} | {len(errors)} of {len(marked)} | {spread} "
        f"| {np.median(np.abs(errors)):.1f} | {np.mean(np.abs(errors) <= 30):.0%} | {worst} |"
    )


def marked_episodes(record: Path, duration_s: float) -> list[Span]:
    """Return the marked episodes, with those that overlap in the two leads made one.

    The excerpts cut some, and these run from the start or to the end. An extremum alone is in an
    episode that covers the whole excerpt.
    """
    marks, spans, since = wfdb.rdann(str(record), "atr"), [], {}
    for at, symbol, note in zip(marks.sample / marks.fs, marks.symbol, marks.aux_note, strict=True):
        lead = note.lstrip("(A")[:3]
        if symbol == "s" and ")" in note:
            spans.append((since.pop(lead, 0.0), at))
        elif symbol == "s":
            since.setdefault(lead, at if note.startswith("(") else 0.0)
    merged: list[Span] = []
    for start_s, end_s in sorted([*spans, *((start_s, duration_s) for start_s in since.values())]):
        if merged and start_s <= merged[-1][1]:
            start_s, end_s = merged[-1][0], max(merged.pop()[1], end_s)
        merged.append((start_s, end_s))
    return merged


def found_episodes(findings: isoline.Findings) -> list[Span]:
    """Return the start and end of each `st_episode`."""
    return [(e.start_s, e.end_s) for e in findings.events if e.kind == "st_episode"]


def overlap_s(span: Span, others: list[Span]) -> float:
    """Return how much of a span the others cover."""
    return sum(max(min(span[1], end) - max(span[0], start), 0) for start, end in others)


def episode_row(folder: Path, least_s: float) -> str:
    """Count episodes that the other kind covers by half or at an extremum, as in EC57."""
    hits: dict[str, list[tuple[str, bool]]] = {"whole": [], "cut": [], "found": []}
    for record in records(folder, "sele*"):
        findings, duration_s = analyse(record, None, least_s)
        marked, found = marked_episodes(record, duration_s), found_episodes(findings)
        marks = wfdb.rdann(str(record), "atr")
        peaks_s = marks.sample[[note.startswith("AST") for note in marks.aux_note]] / marks.fs
        for spans, others in ((marked, found), (found, marked)):
            for span in spans:
                kind = "found" if spans is found else "whole" if span[0] else "cut"
                own_s = peaks_s[(peaks_s >= span[0]) & (peaks_s <= span[1]) & (spans is marked)]
                at_peak = any(overlap_s((peak_s, peak_s + 1), others) for peak_s in own_s)
                by_half = 2 * overlap_s(span, others) >= span[1] - span[0]
                hits[kind].append((record.name, at_peak or by_half))
    cells = (
        f"{sum(hit for _, hit in pairs)} of {len(pairs)}, not "
        + " ".join(name for name, hit in pairs if not hit)
        for pairs in hits.values()
    )
    return f"| {least_s:g} s | {' | '.join(cells)} |"


def extremum_errors_uv(folder: Path) -> Iterator[float]:
    """Yield the measured less the marked deviation, in episodes that start within the excerpt."""
    for record in records(folder, "sele*"):
        marks, (findings, duration_s) = wfdb.rdann(str(record), "atr"), analyse(record)
        spans = marked_episodes(record, duration_s)
        for at, note in zip(marks.sample / marks.fs, marks.aux_note, strict=True):
            if note.startswith("AST") and spans[0][0] > 0:
                trend = findings.trends[f"st_mv:{note[3]}"]
                own_mv = np.median(trend.value[trend.time_s < spans[0][0]])
                measured_uv = 1000 * (np.interp(at, trend.time_s, trend.value) - own_mv)
                yield measured_uv - float(note[4:].strip("\0"))


def quiet_line(folder: Path) -> str:
    """Count the episodes, and the share of the time that has an ST level and a QT."""
    results = [analyse(record) for record in records(folder)]
    total_s = sum(duration_s for _, duration_s in results)
    episodes = [len(found_episodes(findings)) for findings, _ in results]
    st, qt = (
        CELL_S * sum(len(f.trends.get(name, ())) for f, _ in results) / total_s
        for name in ("st_mv:1", "qt_s")
    )
    hours = total_s / 3600
    return f"{folder.name}: {hours:.1f} h, ST in {st:.0%}, QT in {qt:.0%}, episodes {episodes}"


def cost_s(record: Path) -> float:
    """Return the processor time that the detector takes for 24 hours, from three."""
    spent_s, detect = [], StT.detect

    def timed(self: StT, view: isoline.View, report: isoline.Report) -> None:
        start_s = time.thread_time()
        detect(self, view, report)
        spent_s.append(time.thread_time() - start_s)

    analyse(record)  # loads the kernels
    read = wfdb.rdrecord(str(record), return_res=32)
    StT.detect = timed
    isoline.analyze(np.tile(read.p_signal, (12, 1)), read.fs, keep_signals=False)
    StT.detect = detect
    return sum(spent_s) * 86400 / (12 * read.sig_len / read.fs)


def plot(folder: Path, names: list[str], path: Path) -> None:
    """Draw the ST level of some records, with the marked episodes and those found."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(10, 0.5 + 0.85 * len(names)), layout="constrained")
    for name, axes in zip(names, figure.subplots(-(-len(names) // 2), 2).flat, strict=False):
        findings, duration_s = analyse(folder / name)
        for lead in "12":
            trend = findings.trends.get(f"st_mv:{lead}", isoline.Trend())
            axes.plot(trend.time_s / 60, trend.value, ".-", linewidth=1, markersize=3)
        for span in marked_episodes(folder / name, duration_s):
            axes.axvspan(*np.divide(span, 60), color="0.88")
        for span in found_episodes(findings):
            axes.axvspan(*np.divide(span, 60), ymax=0.06, color="tab:red")
        axes.set_title(name, fontsize=9, loc="left")
        axes.set_ylabel("ST, mV")
    figure.supxlabel("Minutes. Marked episodes are grey, and found ones red.", fontsize=9)
    figure.savefig(path, dpi=80)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("data", type=Path)
    parser.add_argument("--plot", type=Path)
    parser.add_argument("--quiet", type=Path, action="append", default=[])
    parser.add_argument("--speed", action="store_true")
    options = parser.parse_args()
    qtdb, ludb = options.data / "qtdb", options.data / "ludb"
    print("| Data | Measured | Error, ms | Median size | Within 30 ms | Over 50 ms |")
    print(qt_row("QT Database, both leads", qtdb, "q1c"))
    print(qt_row("LUDB, twelve leads", ludb, "ii"))
    print(qt_row("LUDB, lead II alone", ludb, "ii", (1,)))
    print("\n| `least_s` | Marked and found | The same, if begun before | Found and marked |")
    print(episode_row(qtdb, 60), episode_row(qtdb, 30), sep="\n")
    errors_uv = np.array(list(extremum_errors_uv(qtdb)))
    print(f"\n{len(errors_uv)} extrema: {errors_uv.mean():+.0f} ± {errors_uv.std(ddof=1):.0f} µV")
    print(*map(quiet_line, options.quiet), sep="\n")
    if options.speed:
        print(f"{cost_s(qtdb / 'sele0104'):.2f} s for 24 hours of two leads")
    if options.plot:
        plot(qtdb, list(SHOWN), options.plot)
