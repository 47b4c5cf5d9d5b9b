"""File formats, one to a module."""

import isoline


@isoline.hookimpl
def isoline_formats() -> list[type[isoline.Format]]:
    """Offer the built-in formats."""
    return []
