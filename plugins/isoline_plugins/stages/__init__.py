"""Optional stages, one to a module."""

import isoline


@isoline.hookimpl
def isoline_stages() -> list[type[isoline.QrsDetector]]:
    """Offer the built-in stages."""
    return []
