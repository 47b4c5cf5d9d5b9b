"""File formats, one to a module."""

import isoline
from isoline_plugins.formats.csv import Csv
from isoline_plugins.formats.edf import Edf
from isoline_plugins.formats.wfdb import Wfdb


@isoline.hookimpl
def isoline_formats() -> list[type[isoline.Format]]:
    """Offer the built-in formats."""
    return [Wfdb, Edf, Csv]
