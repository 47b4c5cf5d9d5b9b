"""`isoline analyze`."""

from __future__ import annotations

from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from isoline_app.cli import options
from isoline_app.cli.output import complain, plural, remark
from isoline_app.cli.progress import progress_bar

if TYPE_CHECKING:
    from isoline import Config
    from isoline_app.jobs import Request
    from isoline_app.summary import Summary

_INTERRUPTED = 130


def analyze(
    files: Annotated[
        list[Path],
        typer.Argument(
            metavar="FILE",
            readable=False,
            help="Recordings (WFDB, EDF, ISHNE, CSV and more), or folders of them.",
        ),
    ],
    database: options.DatabaseOption = options.DEFAULT_DATABASE,
    annotations: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Also write the WFDB annotation file DIR/NAME.iso."),
    ] = None,
    jobs: Annotated[
        int, typer.Option("--jobs", "-j", min=1, metavar="N", help="Files to analyse at once.")
    ] = 1,
    patient: Annotated[
        str | None, typer.Option(metavar="LABEL", help="Store the recordings under this patient.")
    ] = None,
    keeps_identity: Annotated[
        bool,
        typer.Option(
            "--keep-identity", help="Store the name and date of birth in a header as the patient."
        ),
    ] = False,
    rate_hz: options.RateOption = None,
    unit: options.UnitOption = None,
    leads: options.LeadsOption = None,
    common_mode: options.CommonModeOption = None,
    pace: options.PaceOption = None,
    override: options.OverrideOption = False,
    preset_or_file: options.ConfigOption = None,
    assignments: options.SetOption = None,
) -> None:
    """Analyse recordings, store them, and print a summary."""
    reading = options.parse_reading(rate_hz, unit, leads, common_mode, pace, override=override)
    if patient and keeps_identity:
        raise typer.BadParameter("give it or --keep-identity, not both.", param_hint="--patient")
    overrides = options.parse_overrides(assignments)
    from isoline_app.jobs import Request

    request = Request(
        database,
        preset_or_file,
        overrides,
        reading,
        annotations,
        patient=patient,
        keeps_identity=keeps_identity,
    )
    config = request.load_config()
    paths, are_all_found = _find_inputs(files, config)
    if annotations:
        _make_folder(annotations)
    if not paths or not _run(paths, request, config, jobs) or not are_all_found:
        raise typer.Exit(1)


def _find_inputs(files: list[Path], config: Config) -> tuple[list[Path], bool]:
    from isoline_app.inputs import main_files, recordings_in, without_repeats

    paths, are_all_found = [], True
    for path in files:
        if not path.is_dir():
            paths.append(path)
            continue
        found, total = recordings_in(path, config)
        if found:
            remark(f"{path}: {plural(len(found), 'recording')} among {plural(total, 'file')}.")
        else:
            complain(f"{path}: this folder holds no recording in a format that Isoline reads.")
        paths += found
        are_all_found &= bool(found)
    return without_repeats(main_files(paths, config)), are_all_found


def _make_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        message = f"the folder {folder} cannot be made: {error.strerror}."
        raise typer.BadParameter(message, param_hint="--annotations") from error


def _run(paths: list[Path], request: Request, config: Config, jobs: int) -> bool:
    """Analyse the files, print what was done even if the run is cut off, and tell if all were."""
    from isoline_app.cli.summaries import print_summaries

    summaries: list[Summary] = []
    try:
        _collect(summaries, paths, request, config, jobs)
    except KeyboardInterrupt:
        remark("Interrupted. What was finished is stored; run the command again for the rest.")
        raise typer.Exit(_INTERRUPTED) from None
    finally:
        print_summaries(summaries)
    if 1 < len(paths) > len(summaries):
        remark(f"{len(paths) - len(summaries):,} of {len(paths):,} files failed.")
    return len(summaries) == len(paths)


def _collect(
    summaries: list[Summary], paths: list[Path], request: Request, config: Config, jobs: int
) -> None:
    from isoline_app.batch import analyze_files
    from isoline_app.compiling import announcing
    from isoline_app.jobs import Failure

    with (
        announcing(remark),
        progress_bar(f"Analysing {plural(len(paths), 'file')}", len(paths)) as advance,
        closing(analyze_files(paths, request, config, jobs=jobs, on_progress=advance)) as outcomes,
    ):
        for path, outcome in zip(paths, outcomes, strict=True):
            if isinstance(outcome, Failure):
                complain(outcome.message)
                continue
            summaries.append(outcome)
            for note in outcome.notes:
                remark(f"Warning: {path}: {note}")
