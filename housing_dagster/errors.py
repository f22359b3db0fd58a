"""Errors whose message is meant for the analyst: each names the cause and the remedy."""

from collections.abc import Iterable
from difflib import get_close_matches


class HousingError(Exception):
    exit_code = 1


class ConfigurationError(HousingError):
    """The command, housing.toml or a file that it points at is wrong."""

    exit_code = 2


class DataError(HousingError):
    """A step could not produce a valid table from its inputs."""


def suggestion(name: str, known: Iterable[str]) -> str:
    """Return a sentence that offers the nearest known name, or lists them."""
    names = list(known)
    by_lower_case = {candidate.lower(): candidate for candidate in names}
    if nearest := get_close_matches(name.lower(), by_lower_case, n=1):
        return f"Did you mean '{by_lower_case[nearest[0]]}'?"
    if not names:
        return "There are none."
    return f"Choose from: {', '.join(names[:30])}{', ...' if len(names) > 30 else ''}."
