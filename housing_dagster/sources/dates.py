"""Read a column's distinct date texts. The order of day and month is settled, never guessed."""

import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import date, datetime, timedelta

from housing_dagster.errors import ConfigurationError

_YEAR_FIRST = re.compile(r"(\d{4})(?:[-/.](\d\d?)(?:[-/.](\d\d?))?)?|(\d{4})(\d\d)(\d\d)?")
_QUARTER = re.compile(r"(\d{4})[- ]?Q([1-4])", re.IGNORECASE)
_YEAR_LAST = re.compile(r"(\d\d?)[-/.](\d\d?)[-/.](\d{4})")
_EXCEL_SERIAL = re.compile(r"(\d{5})(?:\.\d+)?")
_WITH_MONTH_NAMES = ("%d %b %Y", "%d %B %Y", "%b %d %Y", "%B %d %Y", "%b %Y", "%B %Y")


def read_dates(texts: Iterable[str], date_format: str | None, place: str) -> dict[str, date]:
    """Return the date of each text that can be read. `place` names the column in an error."""
    texts = sorted(texts)
    day_first = not date_format and _day_comes_first(texts, place)
    dates = {}
    for text in texts:
        with suppress(ValueError):
            if date_format:
                dates[text] = datetime.strptime(text, date_format).date()
            else:
                dates[text] = _read_date(text, day_first)
    return dates


def _read_date(text: str, day_first: bool) -> date:
    if match := _YEAR_FIRST.fullmatch(text):
        year, month, day, *_ = [int(part) for part in match.groups() if part] + [1, 1]
        return date(year, month, day)
    if match := _QUARTER.fullmatch(text):
        return date(int(match[1]), 3 * int(match[2]) - 2, 1)
    if match := _YEAR_LAST.fullmatch(text):
        first, second, year = map(int, match.groups())
        return date(year, second, first) if day_first else date(year, first, second)
    if match := _EXCEL_SERIAL.fullmatch(text):
        return date(1899, 12, 30) + timedelta(days=int(match[1]))
    for layout in _WITH_MONTH_NAMES:
        with suppress(ValueError):
            return datetime.strptime(re.sub(r"[-,. ]+", " ", text), layout).date()
    raise ValueError(text)


def _day_comes_first(texts: list[str], place: str) -> bool:
    matches = [match for text in texts if (match := _YEAR_LAST.fullmatch(text))]
    day_first = [match[0] for match in matches if int(match[2]) <= 12 < int(match[1]) <= 31]
    month_first = [match[0] for match in matches if int(match[1]) <= 12 < int(match[2]) <= 31]
    either = [match[0] for match in matches if int(match[1]) != int(match[2])]
    if day_first and month_first:
        problem = f"has day first in '{day_first[0]}' but month first in '{month_first[0]}'"
    elif either and not day_first and not month_first:
        problem = f"does not show whether day or month comes first in '{either[0]}'"
    else:
        return bool(day_first)
    raise ConfigurationError(
        f'{place} {problem}. Set date_format = "%m/%d/%Y" or "%d/%m/%Y" in housing.toml.'
    )
