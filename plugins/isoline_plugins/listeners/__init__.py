"""Listeners to alarms, one to a module."""

import isoline
from isoline_plugins.listeners.webhook import Webhook


@isoline.hookimpl
def isoline_listeners() -> list[type[isoline.Listener]]:
    """Offer the built-in listeners."""
    return [Webhook]
