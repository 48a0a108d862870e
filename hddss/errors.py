"""The faults that hddss reports as one message, without a traceback."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """A mistake in the user's files or arguments. The message names the cause and the remedy."""


class InputWarning(UserWarning):
    """Input that can be used, but is probably not what the user meant."""


class RunError(RuntimeError):
    """A run could not go on. What it had finished is in the store, and running again resumes."""


def suggest(name: str, known: Iterable[str]) -> str:
    """Return a sentence that offers the nearest known name, or lists them."""
    by_folded = {option.casefold(): option for option in known}
    if nearest := get_close_matches(name.casefold(), by_folded, n=1):
        return f"Did you mean '{by_folded[nearest[0]]}'?"
    options = list(by_folded.values())
    return f"Choose from: {', '.join(options[:20])}{', ...' if len(options) > 20 else ''}."
