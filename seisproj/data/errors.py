"""Mistakes that are the user's to mend. They are shown as a message, never as a traceback."""

import difflib
from collections.abc import Iterable


class SeisprojError(Exception):
    """A bad spec, call or input. The message names the place, the cause and the remedy."""


class DataError(SeisprojError):
    """A file or a result that a step cannot work with."""


def nearest(name: str, known: Iterable[str]) -> str | None:
    """The known name that `name` is most likely a slip for."""
    by_lower = {candidate.lower(): candidate for candidate in known}
    close = difflib.get_close_matches(name.lower(), by_lower, n=1, cutoff=0.6)
    return by_lower[close[0]] if close else None


def suggestion(name: str, known: Iterable[str]) -> str:
    """The end of a message about an unknown name: the nearest valid one, or else the choices."""
    known = list(known)
    if close := nearest(name, known):
        return f'; did you mean "{close}"?'
    return f"; the choices are {listing(known, most=30)}." if known else "."


def listing(items: Iterable[object], most: int = 8) -> str:
    """A few items for a message, and a count of the rest."""
    words = [str(item) for item in items]
    rest = f" and {len(words) - most} more" if len(words) > most else ""
    return ", ".join(words[:most]) + rest
