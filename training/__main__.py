"""Rebuild the models from the public recordings, and print cross-validated scores."""

import argparse
from pathlib import Path

from training.data import atrial_corpus, corpus
from training.models import (
    atrial_fibrillation,
    p_waves,
    pacing,
    qrs,
    st_t,
    supraventricular,
    ventricular,
    ventricular_fibrillation,
)


def beats(data: Path) -> None:
    """Train the QRS detector, and the ventricular model on its beats."""
    records = corpus.beat_corpus(data)
    ventricular.train(records, qrs.train(records))


def atria(data: Path) -> None:
    """Train the P-wave detector, and the supraventricular model on its waves."""
    records = atrial_corpus.p_wave_corpus(data)
    models = p_waves.train(records)
    supraventricular.train(atrial_corpus.supraventricular_corpus(data, records), models)


# Each part learns from what those before it find.
PARTS = {
    "vf": ventricular_fibrillation.train,
    "beats": beats,
    "pacing": pacing.train,
    "af": atrial_fibrillation.train,
    "atria": atria,
    "st_t": st_t.train,
}

parser = argparse.ArgumentParser(prog="python -m training", description=__doc__)
parser.add_argument(
    "data", type=Path, help="the folder that holds mitdb, qtdb, ludb and the others"
)
parser.add_argument("--only", choices=PARTS, action="append", help="rebuild just this part")
options = parser.parse_args()
for name, train in PARTS.items():
    if name in (options.only or PARTS):
        train(options.data)
