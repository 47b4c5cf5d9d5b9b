"""Errors whose message is written for the user, who needs no traceback to act on it."""

from collections.abc import Iterable
from difflib import get_close_matches


class IsolineError(Exception):
    """Something that the user can mend. The message names the cause and what to do."""


class InputError(IsolineError, ValueError):
    """A signal or a file cannot be read or analysed."""


class ConfigError(IsolineError, ValueError):
    """A setting or a configuration file is wrong."""


class PluginError(IsolineError):
    """A plugin cannot be loaded, or breaks the contract."""


def suggest(name: str, known: Iterable[str]) -> str:
    """Return a sentence that offers the nearest right name, or else all of them."""
    choices = sorted(known)
    if nearest := get_close_matches(name.lower(), choices, n=1, cutoff=0.5):
        return f"Did you mean '{nearest[0]}'?"
    return f"Choose from: {', '.join(choices)}." if choices else "There are none."
