"""File formats, one to a module. `text` and `columns` hold what the readers of tables share."""

import isoline
from isoline_plugins.formats.apple import AppleWatch
from isoline_plugins.formats.arrays.matlab import Matlab
from isoline_plugins.formats.arrays.numpy import Numpy
from isoline_plugins.formats.csv import Csv
from isoline_plugins.formats.edf import Edf
from isoline_plugins.formats.ishne import Ishne
from isoline_plugins.formats.kardia import Kardia
from isoline_plugins.formats.movesense import Movesense
from isoline_plugins.formats.objects import Objects
from isoline_plugins.formats.openbci import OpenBci
from isoline_plugins.formats.opensignals import OpenSignals
from isoline_plugins.formats.physiobank import PhysioBank
from isoline_plugins.formats.polar import Polar
from isoline_plugins.formats.shimmer import Shimmer
from isoline_plugins.formats.wfdb import Wfdb


@isoline.hookimpl
def isoline_formats() -> list[type[isoline.Format]]:
    """Offer the built-in formats."""
    binary = [Wfdb, Edf, Ishne, Kardia, Numpy, Matlab, Objects]
    return [*binary, AppleWatch, Polar, OpenSignals, OpenBci, Shimmer, Movesense, PhysioBank, Csv]
