"""Optional stages, one to a module."""

import isoline
from isoline_plugins.stages.neurokit import NeuroKit


@isoline.hookimpl
def isoline_stages() -> list[type[isoline.QrsDetector]]:
    """Offer the built-in stages."""
    return [NeuroKit]
