"""Report progress at a pace that a reader, and Dagster's event log, can bear."""

from collections.abc import Callable
from time import monotonic

SECONDS_BETWEEN_REPORTS = 3

Progress = Callable[[str], None]


def throttled(*listeners: Progress) -> Progress:
    last = monotonic()

    def report(text: str) -> None:
        nonlocal last
        if monotonic() - last >= SECONDS_BETWEEN_REPORTS:
            last = monotonic()
            for listener in listeners:
                listener(text)

    return report
