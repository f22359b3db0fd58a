"""Settings under the dotted names by which housing.toml can give them."""

from collections.abc import Mapping
from typing import Any


def flattened(settings: Mapping[Any, object], prefix: str = "") -> dict[str, object]:
    """Leave out those that are not set and have no default."""
    found: dict[str, object] = {}
    for name, value in settings.items():
        if isinstance(value, Mapping):
            found |= flattened(value, f"{prefix}{name}.")
        elif value not in (None, (), []):
            found[f"{prefix}{name}"] = value
    return found
