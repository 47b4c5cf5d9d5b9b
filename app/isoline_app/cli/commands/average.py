"""`isoline average`."""

import math
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

import isoline
from isoline_app.cli import options, sweep_options
from isoline_app.cli.output import remark
from isoline_app.cli.sweep_options import parse_seconds
from isoline_app.output.outfile import replacing
from isoline_app.output.wording import plural

_TRIGGERS, _SWEEPS = "Triggers (by default, the usual beats)", "Sweeps"


class Method(StrEnum):
    """How sweeps are averaged."""

    ADAPTIVE = "adaptive"
    ENSEMBLE = "ensemble"
    MOVING = "moving"


class Label(StrEnum):
    """The beats that may be averaged."""

    NORMAL = "N"
    VENTRICULAR = "V"
    PACED = "/"


def _option(panel: str, metavar: str, text: str) -> typer.models.OptionInfo:
    info: typer.models.OptionInfo = typer.Option(metavar=metavar, help=text, rich_help_panel=panel)
    return info


def average(
    file: options.FileArgument,
    out: Annotated[Path, typer.Option(metavar="FILE.csv", help="Where to write the estimate.")],
    plot: sweep_options.PlotOption = None,
    method: Annotated[Method, typer.Option(help="Which average to write.")] = Method.ADAPTIVE,
    mu: sweep_options.MuOption = 0.01,
    count: Annotated[
        int | None,
        typer.Option(
            min=1, metavar="N", help="Sweeps in the moving average. Default: as quiet as --mu."
        ),
    ] = None,
    every: Annotated[
        str | None, _option(_TRIGGERS, "SECONDS", "A fixed period, or SHORTEST:LONGEST to seek it.")
    ] = None,
    triggers: Annotated[
        Path | None, _option(_TRIGGERS, "FILE", "A time in seconds on each line, or an EDF+ file.")
    ] = None,
    annotation: Annotated[
        str | None, _option(_TRIGGERS, "TEXT", "The EDF+ annotations with this text.")
    ] = None,
    label: Annotated[
        Label | None, _option(_TRIGGERS, "N|V|/", "The beats with this label.")
    ] = None,
    beats_from: Annotated[
        str | None, _option(_TRIGGERS, "A,B", "The ECG leads in which to find the beats.")
    ] = None,
    window: Annotated[
        str | None, _option(_SWEEPS, "START:END", "A sweep, in seconds from its trigger.")
    ] = None,
    level: Annotated[
        str | None, _option(_SWEEPS, "START:END", "Subtract each sweep's mean over these seconds.")
    ] = None,
    align: Annotated[
        float | None,
        _option(_SWEEPS, "SECONDS", "Move triggers this far at most, by a matched filter."),
    ] = None,
    reject: Annotated[
        float, _option(_SWEEPS, "RATIO", "Drop sweeps this much odder than most; 0 keeps all.")
    ] = 2.0,
    clean: Annotated[
        bool, typer.Option("--clean", help="Run the cancellers first.", rich_help_panel=_SWEEPS)
    ] = False,
    span: sweep_options.SpanOption = None,
    rate_hz: options.RateOption = None,
    unit: options.UnitOption = None,
    leads: options.LeadsOption = None,
    common_mode: options.CommonModeOption = None,
    override: options.OverrideOption = False,
    preset_or_file: options.ConfigOption = None,
    assignments: options.SetOption = None,
) -> None:
    """Estimate a wave that repeats, in any channel, and how it changes."""
    sweep_options.check_mu(mu)
    _check_usage(every, triggers or annotation, label or beats_from, align, reject)
    from isoline_app.analysis.compiling import announcing
    from isoline_app.averaging import averages
    from isoline_app.cli.signal_csv import SignalCsv

    request = averages.AverageRequest(
        reading=options.parse_reading(rate_hz, unit, leads, common_mode, override=override),
        span_s=sweep_options.parse_span(span),
        clean=clean,
        every_s=None if every is None else _parse_period(every),
        triggers=triggers,
        annotation=annotation,
        label=label and label.value,
        beats_from=options.split_list(beats_from or ""),
        window_s=None if window is None else parse_seconds(window, "--window"),
        level_s=None if level is None else parse_seconds(level, "--level"),
        align_s=align,
        limit=reject,
    )
    config = isoline.load_config(preset_or_file, options.parse_overrides(assignments))
    with sweep_options.blaming(file, triggers), announcing(remark):
        recording = averages.open_channels(file, request, config)
        inputs = file, *recording.source.files, triggers or file
        sweep_options.check_outputs({"--out": out, "--plot": plot}, inputs)
        excerpt, sweeps = averages.gather(file, recording, request, config, remark)
        methods = averages.methods(mu, count)
        estimate = methods[method](sweeps.samples)[-1]
    with replacing(out) as stream:
        headings = [f"{a}_{b}" for a, b in zip(excerpt.names, excerpt.units, strict=True)]
        table = SignalCsv(stream, excerpt.rate_hz, headings, decimals=8)
        table.rows = round(sweeps.time_s[0] * excerpt.rate_hz)
        table.write(estimate)
    if plot is not None:
        from isoline_app.averaging.plots import plot_average

        plot_average(plot, excerpt, sweeps, methods, method.value)
    print(f"Averaged {plural(len(sweeps.samples), 'sweep')}, and rejected {sweeps.rejected:,}.")


def _check_usage(
    every: object, listed: object, beats: object, align_s: float | None, limit: float
) -> None:
    if sum(given is not None for given in (every, listed, beats)) > 1:
        raise typer.BadParameter(
            "choose one kind of trigger: --every; --triggers or --annotation; or the beats."
        )
    if align_s is not None and not 0 <= align_s <= 60:
        raise typer.BadParameter("it must be from 0 to 60 seconds.", param_hint="--align")
    if limit != 0 and not 1 < limit < math.inf:
        raise typer.BadParameter("it must be above 1, or 0 to keep all.", param_hint="--reject")


def _parse_period(text: str) -> tuple[float, float]:
    if ":" in text:
        return parse_seconds(text, "--every", least_s=0)
    try:
        period_s = float(text)
    except ValueError:
        period_s = math.nan
    if not 0 < period_s < 1e9:
        raise typer.BadParameter(f"give seconds above 0, not '{text}'.", param_hint="--every")
    return period_s, period_s
