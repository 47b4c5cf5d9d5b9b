"""Rebuild every model from the public recordings, and print cross-validated scores."""

import argparse
from pathlib import Path

from training import qrs, ventricular
from training.corpus import Corpus

parser = argparse.ArgumentParser(prog="python -m training", description=__doc__)
parser.add_argument("data", type=Path, help="the folder that holds mitdb, qtdb, ludb and noise")
corpus = Corpus(parser.parse_args().data)
ventricular.train(corpus, qrs.train(corpus))
