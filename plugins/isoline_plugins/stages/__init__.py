"""Optional stages, one to a module."""

import isoline
from isoline_plugins.stages.motion import Motion
from isoline_plugins.stages.muscle import Muscle
from isoline_plugins.stages.neurokit import NeuroKit


@isoline.hookimpl
def isoline_stages() -> list[type[isoline.Canceller] | type[isoline.QrsDetector]]:
    """Offer the built-in stages."""
    return [Muscle, Motion, NeuroKit]
