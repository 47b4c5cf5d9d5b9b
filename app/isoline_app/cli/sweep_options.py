"""What `average` and `late-potentials` share: options, their checks, and whom an error blames."""

import math
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

import typer

from isoline import InputError

WHOLE = (0.0, math.inf)
_PICTURES = (".png", ".svg", ".pdf")
_LONGEST_S = 1e9

MuOption = Annotated[
    float,
    typer.Option(
        "--mu", metavar="MU", help="The step size. The filter remembers about 1/(2·mu) sweeps."
    ),
]
PlotOption = Annotated[
    Path | None, typer.Option("--plot", metavar="FILE.png", help="Draw it; also .svg or .pdf.")
]
SpanOption = Annotated[
    str | None,
    typer.Option("--span", metavar="START:END", help="Use this part of the recording, in seconds."),
]


def parse_seconds(text: str, option: str, *, least_s: float = -_LONGEST_S) -> tuple[float, float]:
    """Read ``START:END``."""
    try:
        start_s, end_s = map(float, text.split(":"))
    except ValueError:
        start_s = end_s = math.nan
    if not least_s <= start_s < end_s <= _LONGEST_S:
        sign = "" if least_s < 0 else ", from 0 on"
        raise typer.BadParameter(
            f"write START:END in seconds, the earlier first{sign}, not '{text}'.", param_hint=option
        )
    return start_s, end_s


def parse_span(text: str | None) -> tuple[float, float]:
    """Read `--span`, which by default is everything."""
    return WHOLE if text is None else parse_seconds(text, "--span", least_s=0)


def check_mu(mu: float) -> None:
    """Refuse a step size that the filter cannot use."""
    if not 1e-9 <= mu <= 0.5:
        raise typer.BadParameter(
            f"it must be above 0 and at most 0.5, not {mu}.", param_hint="--mu"
        )


def check_outputs(outputs: Mapping[str, Path | None], inputs: Iterable[Path]) -> None:
    """Refuse an output that would overwrite an input, and a picture of an unknown kind."""
    taken = [path for path in inputs if path.exists()]
    for option, path in outputs.items():
        if path is not None and path.exists() and any(map(path.samefile, taken)):
            raise typer.BadParameter("it would overwrite an input.", param_hint=option)
    if (plot := outputs["--plot"]) is not None:
        if plot.suffix.lower() not in _PICTURES:
            raise typer.BadParameter(f"end it in {', '.join(_PICTURES)}.", param_hint="--plot")
        if plot == outputs["--out"]:
            raise typer.BadParameter("it would overwrite --out.", param_hint="--plot")


@contextmanager
def blaming(file: Path, *others: Path | None) -> Iterator[None]:
    """Put the file's name before each cause that names neither it nor one of the others."""
    try:
        yield
    except InputError as error:
        if str(error).startswith(tuple(f"{path}: " for path in (file, *others))):
            raise
        raise InputError(f"{file}: {error}") from error
