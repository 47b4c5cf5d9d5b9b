"""`isoline evaluate`."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator
from contextlib import ExitStack, closing
from enum import StrEnum
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Annotated

import typer

from isoline import InputError
from isoline_app.cli import options
from isoline_app.cli.output import Column, complain, print_listing, print_table, remark
from isoline_app.cli.progress import progress_bar
from isoline_app.output.wording import plural

if TYPE_CHECKING:
    from isoline_app.analysis.jobs import Request
    from isoline_app.evaluation.figures import Figures
    from isoline_app.evaluation.listing import Row
    from isoline_app.evaluation.scoring import ReferenceRecord

_OWN_ANNOTATOR = "iso"


class Flutter(StrEnum):
    """What becomes of AF that is called during true atrial flutter."""

    FALSE = "false-positive"
    IGNORE = "ignore"


def evaluate(
    paths: Annotated[
        list[Path],
        typer.Argument(metavar="RECORD", readable=False, help="WFDB records, or folders of them."),
    ],
    annotations: Annotated[
        Path | None,
        typer.Option(
            metavar="DIR",
            exists=True,
            file_okay=False,
            help="Score the annotation files in DIR, and analyse nothing.",
        ),
    ] = None,
    annotator: Annotated[
        str, typer.Option(metavar="ENDING", help="The ending of the files in DIR.")
    ] = _OWN_ANNOTATOR,
    reference: Annotated[
        str, typer.Option(metavar="ENDING", help="The ending of the reference files.")
    ] = "atr",
    learning_s: Annotated[
        float,
        typer.Option("--learning", metavar="SECONDS", help="The start of each record, unscored."),
    ] = 300,
    flutter: Annotated[
        Flutter, typer.Option(help="How AF counts where the reference has atrial flutter.")
    ] = Flutter.FALSE,
    listing: options.ListingOption = options.Listing.TABLE,
    jobs: Annotated[
        int, typer.Option("--jobs", "-j", min=1, metavar="N", help="Records to analyse at once.")
    ] = 1,
    leads: options.LeadsOption = None,
    preset_or_file: options.ConfigOption = None,
    assignments: options.SetOption = None,
) -> None:
    """Score beats, runs and episodes against reference annotations, by the rules of EC57."""
    if not 0 <= learning_s < math.inf:
        raise typer.BadParameter(f"give 0 or more, not {learning_s:g}.", param_hint="--learning")
    if annotations and (leads or preset_or_file or assignments):
        raise typer.BadParameter("--leads, --config and --set do nothing with --annotations.")
    if not annotations and annotator != _OWN_ANNOTATOR:
        raise typer.BadParameter("give --annotations DIR too.", param_hint="--annotator")
    annotator, reference = _ending(annotator, "--annotator"), _ending(reference, "--reference")

    headers = _find_headers(paths, reference)
    records = list(_read_records(headers, reference, learning_s))
    with ExitStack() as stack:
        if annotations is None:
            from isoline_app.analysis.jobs import Request

            annotations = Path(stack.enter_context(TemporaryDirectory(prefix="isoline-")))
            request = Request(
                str(annotations / "scratch.db"),
                preset_or_file,
                options.parse_overrides(assignments),
                options.parse_reading(None, None, leads, None),
                annotations,
            )
            records = list(_analyze(records, request, jobs))
        scores = dict(_score(records, annotations, annotator, learning_s, flutter))
    if scores:
        _print(scores, listing)
    if len(scores) < len(headers):
        remark(f"{len(headers) - len(scores):,} of {plural(len(headers), 'record')} not scored.")
        raise typer.Exit(1)


def _ending(text: str, option: str) -> str:
    if not text.strip(".") or Path(text).name != text:
        raise typer.BadParameter(f"give an ending like 'atr', not '{text}'.", param_hint=option)
    return text.removeprefix(".")


def _find_headers(paths: list[Path], reference: str) -> list[Path]:
    found: list[Path] = []
    for path in paths:
        if path.is_dir():
            found += _annotated_in(path, reference)
        else:
            found.append(path if path.suffix == ".hea" else Path(f"{path}.hea"))
    headers = list({header.absolute(): header for header in found}.values())
    for name, count in Counter(header.stem.casefold() for header in headers).items():
        if count > 1:
            raise typer.BadParameter(f"{count} records are named '{name}'. Score them apart.")
    return headers


def _annotated_in(folder: Path, reference: str) -> list[Path]:
    headers = sorted(folder.glob("[!.]*.hea"))
    annotated = [path for path in headers if path.with_suffix(f".{reference}").exists()]
    if not annotated:
        raise InputError(
            f"{folder}: it holds no NAME.hea with a NAME.{reference} beside it. "
            "Give a folder of WFDB records, and name their annotator with --reference."
        )
    if others := len(headers) - len(annotated):
        remark(f"{folder}: left out {plural(others, 'record')} without a .{reference} file.")
    return annotated


def _read_records(
    headers: list[Path], reference: str, learning_s: float
) -> Iterator[ReferenceRecord]:
    from isoline_app.evaluation.scoring import ReferenceRecord

    for header in headers:
        try:
            record = ReferenceRecord.read(header, reference)
        except InputError as error:
            complain(str(error))
            continue
        if record.duration_s > learning_s:
            yield record
        else:
            complain(
                f"{header}: it lasts {record.duration_s:g} s, which is all learning period. "
                "Shorten that with --learning SECONDS."
            )


def _analyze(
    records: list[ReferenceRecord], request: Request, jobs: int
) -> Iterator[ReferenceRecord]:
    """Write the annotations of each record, and yield those that could be analysed."""
    from isoline_app.analysis.batch import analyze_files
    from isoline_app.analysis.compiling import announcing
    from isoline_app.analysis.jobs import Failure

    paths, config = [record.header for record in records], request.load_config()
    with (
        announcing(remark),
        progress_bar(f"Analysing {plural(len(paths), 'record')}", len(paths)) as advance,
        closing(analyze_files(paths, request, config, jobs=jobs, on_progress=advance)) as outcomes,
    ):
        for record, outcome in zip(records, outcomes, strict=True):
            if isinstance(outcome, Failure):
                complain(outcome.message)
            else:
                yield record


def _score(
    records: list[ReferenceRecord],
    folder: Path,
    annotator: str,
    learning_s: float,
    flutter: Flutter,
) -> Iterator[tuple[str, Figures]]:
    from isoline_app.evaluation.scoring import score

    compare = partial(score, learning_s=learning_s, ignore_flutter=flutter is Flutter.IGNORE)
    for record in records:
        try:
            yield record.header.stem, compare(record.reference, record.read_test(folder, annotator))
        except InputError as error:
            complain(str(error))


def _print(scores: dict[str, Figures], listing: options.Listing) -> None:
    from isoline_app.evaluation.listing import SECTIONS, rows

    table = list(rows(scores))
    if listing is not options.Listing.TABLE:
        print_listing(table, listing, list(table[0]), [])
        return
    for title, kinds in SECTIONS.items():
        headings = {
            f"{kind}_{figure}": f"{heading} {sign}"
            for kind, heading in kinds.items()
            for figure, sign in (("se", "Se"), ("pp", "+P"))
        }
        if shown := [row for row in table if any(row[name] is not None for name in headings)]:
            typer.secho(title, bold=True, underline=True)
            columns = [Column(text, partial(_cell, name), True) for name, text in headings.items()]
            print_table(shown, [Column("Record", lambda row: row["record"]), *columns])
            print()
    print("Se is sensitivity and +P positive predictivity, in percent; '-' means none to count.")


def _cell(name: str, row: Row) -> str:
    return "-" if row[name] is None else f"{row[name]:.2f}"
