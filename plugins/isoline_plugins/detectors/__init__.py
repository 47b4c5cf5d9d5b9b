"""Detectors, one to a module."""

import isoline


@isoline.hookimpl
def isoline_detectors() -> list[type[isoline.Detector]]:
    """Offer the built-in detectors."""
    return []
