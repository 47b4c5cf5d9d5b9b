"""Exports, one to a module."""

import isoline
from isoline_plugins.exports.annotations import Annotations
from isoline_plugins.exports.csv import Csv
from isoline_plugins.exports.edf import Edf
from isoline_plugins.exports.fhir import Fhir
from isoline_plugins.exports.wfdb import Wfdb


@isoline.hookimpl
def isoline_exports() -> list[type[isoline.Export]]:
    """Offer the built-in exports."""
    return [Annotations, Csv, Edf, Fhir, Wfdb]
