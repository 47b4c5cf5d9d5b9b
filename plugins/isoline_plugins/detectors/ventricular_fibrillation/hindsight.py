"""Puts the course that hindsight finds in the place of the detector's windows."""

import numpy as np

import isoline
from isoline_plugins.detectors.columns import logit
from isoline_plugins.detectors.overread.classes import RATE_HZ, TraceClass
from isoline_plugins.detectors.overread.notes import Floats, Rows, SecondReading
from isoline_plugins.detectors.overread.samples import excerpt
from isoline_plugins.detectors.ventricular_fibrillation.course import course
from isoline_plugins.detectors.ventricular_fibrillation.grid import CELL_S, WINDOW_S
from isoline_plugins.detectors.ventricular_fibrillation.hysteresis import REACH_S


class VfHindsight(isoline.Hindsight):
    """Takes the likeliest course by both readings. Under an artefact, a rhythm goes on."""

    name = "ventricular_fibrillation"
    revises = "ventricular_fibrillation", "qrs"
    after = ("overread",)

    def revise(self, draft: isoline.Draft) -> None:
        least_s, noise = self.revised[self.name].least_s, draft.logged("noise")
        for stretch in draft.stretches():
            if not (reading := SecondReading(stretch)):
                continue
            rows = stretch.table("vf_windows")
            first = _spans_of(rows)
            found = (
                course(reading, stretch, first, least_s).clip(0, draft.duration_s)
                | first - reading.spans
            )
            others = stretch.condition("ruled_out") - first
            stretch.set_condition("ruled_out", *(others | found).rows.T)
            stretch.set_condition("doubted", *(stretch.condition("doubted") - reading.spans).rows.T)
            stretch.set_table("vf_windows", **_windows(found, rows, stretch, reading, least_s))
            noise -= found.clip(stretch.start_s, stretch.end_s)
        draft.set_noise(noise)


def _spans_of(rows: Rows) -> isoline.Spans:
    edges_s = [rows["time_s"] + rows[edge] for edge in ("from_s", "to_s")] if len(rows) else []
    return isoline.Spans(np.transpose(edges_s), CELL_S)


def _windows(
    found: isoline.Spans,
    first: Rows,
    stretch: isoline.Stretch,
    reading: SecondReading,
    least_s: float,
) -> dict[str, Floats]:
    """Return rows as the detector gives them. An episode is known no sooner than it was live."""
    if not found:
        return {"time_s": np.empty(0)}
    spans_s = []
    for start_s, end_s in found:
        live_s = np.append(first["time_s"], np.inf)[first["time_s"].searchsorted(start_s)]
        known_s = min(np.clip(live_s, start_s + least_s, start_s + least_s + REACH_S), end_s)
        edges_s = [start_s, *np.arange(known_s, end_s - CELL_S, WINDOW_S), end_s]
        spans_s.append(np.column_stack([edges_s[:-1], edges_s[1:]]))
    starts_s, ends_s = np.vstack(spans_s).T
    time_s, excerpts = ends_s - 1e-4, stretch.notes("excerpts")
    lead, peak_hz, swing_mv = np.transpose([_measure(excerpts, at_s) for at_s in ends_s])
    chances = reading.mean(reading.chance(TraceClass.FIBRILLATION), starts_s, ends_s)
    return {
        "time_s": time_s,
        "from_s": starts_s - time_s,
        "to_s": ends_s - time_s,
        "lead": lead.astype(np.int64),
        "log_odds": logit(np.nan_to_num(chances, nan=0.5)),
        "peak_hz": peak_hz,
        "swing_mv": swing_mv,
    }


def _measure(excerpts: Rows, end_s: float) -> tuple[int, float, float]:
    """Return the lead with the strongest waves before a moment, their rate and their height."""
    length = round(WINDOW_S * RATE_HZ)
    samples_mv = excerpt(excerpts, end_s - WINDOW_S, length)
    power = np.abs(np.fft.rfft(np.diff(samples_mv) * np.hanning(length - 1), 4 * length))
    rates_hz = np.fft.rfftfreq(4 * length, 1 / RATE_HZ)
    lead, peak = divmod(int((power * ((rates_hz > 1.5) & (rates_hz < 10))).argmax()), len(rates_hz))
    return lead, float(rates_hz[peak]), float(np.ptp(samples_mv[lead]))
