"""Reproduce the papers' results, and write the tables and figures of docs/papers.md.

    python -m benchmarks.papers DATA

DATA holds the WFDB folders `qtdb` and `ptbdb`.
"""

import argparse
import io
import math
import re
from pathlib import Path

import matplotlib
from matplotlib.figure import Figure
from PIL import Image

from benchmarks.papers import averages, comb, late_potentials, orthogonal
from benchmarks.papers.results import Experiment, Row

DOCS = Path(__file__).parents[2] / "docs"


def table(rows: list[Row]) -> str:
    """Return Markdown, with each row rounded to its own error."""
    lines = [["", "Theory", "Measured", "Paper"], ["---"] * 4]
    for row in rows:
        places = max(-math.floor(math.log10(row.error / 2)), 0)
        theory, measured, error = (f"{value:.{places}f}" for value in row[1:4])
        lines.append([row.name, theory, f"{measured} ± {error}", row.paper])
    width = 4 if any(row.paper for row in rows) else 3
    return "".join(f"| {' | '.join(cells[:width])} |\n" for cells in lines)


def save(experiment: Experiment, path: Path) -> None:
    """Draw it, in few colours so that the file is small."""
    with matplotlib.rc_context({"font.size": 8}):
        figure, drawn = Figure(figsize=(9, 2.8), layout="constrained"), io.BytesIO()
        experiment.draw(figure)
        figure.savefig(drawn, format="png", dpi=90)
    Image.open(drawn).convert("RGB").quantize(48, Image.Quantize.FASTOCTREE).save(
        path, optimize=True
    )


parser = argparse.ArgumentParser(prog="python -m benchmarks.papers", description=__doc__)
parser.add_argument("data", type=Path)
data, page = parser.parse_args().data, (DOCS / "papers.md").read_text(encoding="utf-8")
for name, experiment in {
    "gain": averages.gain(),
    "shape": averages.change_of_shape(data),
    "evoked": averages.evoked_potential(),
    "comb": comb.lobes_and_jitter(),
    "bases": orthogonal.bases(data),
    "late": late_potentials.added(data),
}.items():
    print(text := table(experiment.rows))
    save(experiment, DOCS / "img" / f"papers_{name}.png")
    # A table stands under its figure.
    page = re.sub(rf"(\(img/papers_{name}\.png\)\n\n)(\|.*\n)*", rf"\g<1>{text}", page)
(DOCS / "papers.md").write_text(page, encoding="utf-8")
