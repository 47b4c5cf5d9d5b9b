"""`isoline late-potentials`."""

from __future__ import annotations

import json
import math
import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import isoline
from isoline_app.cli import options, sweep_options
from isoline_app.cli.options import Listing
from isoline_app.cli.output import print_listing, remark
from isoline_app.output.outfile import replacing

if TYPE_CHECKING:
    from isoline import Config, Recording
    from isoline.model.arrays import Samples
    from isoline_app.averaging.late_potentials import Measures, Study

_FIELDS = {"filtered_qrs_ms": 1, "rms40_uv": 2, "las40_ms": 1, "noise_uv": 3}  # and their decimals
_XYZ = re.compile(r"(?:(?:ecg|lead|frank)[ _-]?)*v?([xyz])")


def late_potentials(
    file: options.FileArgument,
    listing: Annotated[Listing, typer.Option("--format", help="How to print it.")] = Listing.TABLE,
    plot: sweep_options.PlotOption = None,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE.csv", help="Write the measures beat by beat.")
    ] = None,
    mu: sweep_options.MuOption = 0.02,
    most_noise_uv: Annotated[
        float, typer.Option(metavar="MICROVOLTS", help="Refuse an average that is noisier.")
    ] = 1.0,
    span: sweep_options.SpanOption = None,
    rate_hz: options.RateOption = None,
    unit: options.UnitOption = None,
    leads: options.LeadsOption = None,
    common_mode: options.CommonModeOption = None,
    override: options.OverrideOption = False,
    preset_or_file: options.ConfigOption = None,
    assignments: options.SetOption = None,
) -> None:
    """Measure ventricular late potentials in the X, Y and Z leads, at 1 kHz or more."""
    sweep_options.check_mu(mu)
    if not most_noise_uv >= 0.01:
        raise typer.BadParameter("it must be at least 0.01.", param_hint="--most-noise-uv")
    span_s = sweep_options.parse_span(span)
    reading = options.parse_reading(rate_hz, unit, leads, common_mode, override=override)
    config = isoline.load_config(preset_or_file, options.parse_overrides(assignments))
    from isoline_app.analysis.compiling import announcing
    from isoline_app.averaging import late_potentials as method
    from isoline_app.averaging.excerpt import read_excerpt
    from isoline_app.averaging.triggers import find_beats

    with sweep_options.blaming(file), announcing(remark):
        recording = _open_xyz(file, reading, config)
        sweep_options.check_outputs({"--out": out, "--plot": plot}, (file, *recording.source.files))
        for note in recording.notes:
            remark(f"Warning: {file}: {note}")
        beats = find_beats(read_excerpt(recording, span_s), config, "N")
        study = method.prepare(read_excerpt(recording, span_s, _mains_only(config)), beats)
        measures = study.measure(study.ensemble_uv())
        method.check_noise(measures, len(study.beats.samples), most_noise_uv)
        if out is not None:
            _write_beats(out, study, study.adaptive_uv(mu), measures.end)
        if plot is not None:
            from isoline_app.averaging.plots import plot_late_potentials

            plot_late_potentials(plot, study, measures, study.adaptive_uv(mu), mu)
    _print(measures, study, listing)


def _open_xyz(file: Path, reading: dict[str, Any], config: Config) -> Recording:
    from isoline_app.averaging.late_potentials import check_rate

    if not reading["leads"]:
        names = [channel.name for channel in isoline.open_source(file, config=config).channels]
        matches = [_XYZ.fullmatch(name.strip().lower()) for name in names]
        found = sorted((match[1], at) for at, match in enumerate(matches, 1) if match)
        if [axis for axis, _ in found] == ["x", "y", "z"]:
            reading = {**reading, "leads": [at for _, at in found]}
    recording = isoline.open_recording(file, config=config, **reading)
    check_rate(recording.rate_hz)
    if len(recording.leads) != 3 or not reading["leads"]:
        raise isoline.InputError(
            f"late potentials need the leads X, Y and Z, not {', '.join(recording.leads)}. "
            "Name three orthogonal leads with --leads."
        )
    if not recording.calibrated:
        raise isoline.InputError("it states no unit, and the limits are microvolts. Give --unit.")
    return recording


def _mains_only(config: Config) -> Config:
    """Leave out the cancellers that would bend or smooth a wave of microvolts."""
    return isoline.Config(tuple(entry for entry in config.entries if entry.plugin.name == "mains"))


def _write_beats(out: Path, study: Study, adaptive_uv: Samples, end: int) -> None:
    lines = [",".join(["time_s", *_FIELDS, "terminal_uv"])]
    columns = study.beats.triggers_s, adaptive_uv, study.terminal_uv(adaptive_uv, end)
    for time_s, magnitude_uv, terminal_uv in zip(*columns, strict=True):
        values = _rounded(study.measure(magnitude_uv)).values()
        cells = ("" if math.isnan(value) else str(value) for value in values)
        lines.append(",".join([f"{time_s:.3f}", *cells, f"{terminal_uv:.2f}"]))
    with replacing(out) as stream:
        stream.write("\n".join([*lines, ""]).encode())


def _rounded(measures: Measures) -> dict[str, float]:
    return {name: round(getattr(measures, name), places) for name, places in _FIELDS.items()}


def _print(measures: Measures, study: Study, listing: Listing) -> None:
    from isoline_app.averaging.late_potentials import LONG_LAS40_MS, LONG_QRS_MS, LOW_RMS40_UV

    beats, rejected, met = len(study.beats.samples), study.beats.rejected, measures.criteria_met
    row = _rounded(measures) | {"beats": beats, "rejected_beats": rejected, "criteria_met": met}
    if listing is Listing.JSON:
        print(json.dumps(row, indent=2))
    elif listing is Listing.CSV:
        print_listing([row], listing, list(row), ())
    else:
        print(
            f"Filtered QRS {measures.filtered_qrs_ms:6.0f} ms   abnormal above {LONG_QRS_MS}\n"
            f"RMS40        {measures.rms40_uv:6.1f} µV   abnormal below {LOW_RMS40_UV}\n"
            f"LAS40        {measures.las40_ms:6.0f} ms   abnormal above {LONG_LAS40_MS}\n"
            f"Noise        {measures.noise_uv:6.2f} µV   in {beats} beats; {rejected} rejected\n\n"
            f"{met} of 3 criteria are met. Two indicate late potentials, unless a bundle branch is "
            "blocked.\nIsoline is not a certified medical device."
        )
