"""Read a column's distinct date texts. The order of day and month is settled, never guessed."""

import re
from calendar import isleap
from collections.abc import Iterable
from contextlib import suppress
from datetime import date, datetime, timedelta

from housing_dagster.errors import ConfigurationError
from housing_dagster.sources.calendars import calendar_date, named_month

FIRST_TWO_DIGIT_YEAR = 1940
DECIMAL_YEAR = "decimal year"
EXCEL_EPOCH = date(1899, 12, 30)
EPOCHS = {EXCEL_EPOCH: "Excel", date(1960, 1, 1): "SAS and Stata", date(1970, 1, 1): "R and Unix"}
_ENGLISH_MONTHS = "jan feb mar apr may jun jul aug sep oct nov dec"

_YEAR_FIRST = re.compile(
    r"(\d{4})(?:[-/. ](\d\d?)[-/. ](\d\d?)|[-/Mm](\d\d?)|\.(\d\d))?"
    r"|((?:1[89]|2[01]|99)\d\d)(\d\d)(\d\d)?"
)
_MONTH_AND_YEAR = re.compile(r"(\d\d?)[-/.](\d{4})")
_QUARTER = re.compile(r"(?P<year>\d{4})[- ]?Q(?P<quarter>[1-4])", re.IGNORECASE)
_QUARTER_FIRST = re.compile(r"Q(?P<quarter>[1-4])[- /]?(?P<year>\d{4})", re.IGNORECASE)
_YEAR_LAST = re.compile(r"(\d\d?)(?:[-/]|\. ?)(\d\d?)(?:[-/]|\. ?)(\d{4}|\d\d)")
_EXCEL_SERIAL = re.compile(r"(\d{5})(?:[.,]\d+)?")
_COUNT_SINCE = re.compile(r"(seconds|days|months) since (\d{4}-\d\d-\d\d)")
_EAST_ASIAN = re.compile(
    r"(\d{4}) ?[年년] ?(?:(\d\d?) ?[月월] ?(?:(\d\d?) ?[日일])?|第([1-4])四半期)"
)
_UNIX_MILLISECONDS = re.compile(r"-?\d{8,10}000")
_COMPACT_STAMP = re.compile(r"((?:19|20)\d{6})[T_ -]?[0-2]\d[0-5]\d(?:[0-5]\d(?:\.\d+)?)?Z?")
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*", re.IGNORECASE)
_WITH_MONTH_NAMES = ("%d %b %Y", "%b %d %Y", "%Y %b %d", "%b %Y", "%Y %b", "%d %b %y", "%b %d %y")
_MONTH_NAME = re.compile(
    r"(jan(?:uary)?|feb(?:ruary)?|mar(?:ch)?|apr(?:il)?|may|june?|july?|aug(?:ust)?"
    r"|sep(?:t|tember)?|oct(?:ober)?|nov(?:ember)?|dec(?:ember)?)(?![a-z])",
    re.IGNORECASE,
)


def read_dates(
    texts: Iterable[str],
    date_format: str | None,
    place: str,
    language: str | None = None,
    calendar: str | None = None,
) -> dict[str, date]:
    """Return the date of each text that can be read. `place` names the column in an error."""
    texts = sorted(texts)
    inferred = not date_format and not calendar
    day_first = inferred and _day_comes_first(texts, place)
    if inferred:
        _require_excels_epoch(texts, place)
    # Some times of 1976 in milliseconds look like stamps, but then others in the column do not.
    in_milliseconds = any(_UNIX_MILLISECONDS.fullmatch(t) and not _stamped(t) for t in texts)
    dates = {}
    for text in texts:
        month = named_month(text, language) if language else None
        with suppress(ValueError, OverflowError):
            if calendar:
                dates[text] = calendar_date(text, calendar, date_format, month)
            elif month:
                dates[text] = _in_month(text, month, date_format)
            elif date_format:
                dates[text] = _as_stated(text, date_format)
            elif not in_milliseconds and (day := _stamped(text)):
                dates[text] = day
            else:
                dates[text] = _read_date(text, day_first)
    return dates


def looks_like_date(text: str) -> bool:
    for day_first in (False, True):
        with suppress(ValueError):
            return bool(_stamped(text) or _read_date(text, day_first))
    return False


def opens_a_month(text: str) -> bool:
    for day_first in (False, True):
        with suppress(ValueError):
            if _read_date(text, day_first).day == 1:
                return True
    return False


def _require_excels_epoch(texts: list[str], place: str) -> None:
    """A count of days is Excel's only if from any other epoch it would reach into the future."""
    counts = sorted(int(match[1]) for text in texts if (match := _EXCEL_SERIAL.fullmatch(text)))
    if 2 * len(counts) <= sum(len(text) > 4 for text in texts):
        return
    # Not the last, which may be a placeholder such as 99999.
    late = timedelta(days=counts[(len(counts) - 1) * 9 // 10])
    possible = [epoch for epoch in EPOCHS if epoch + late <= date.today()]
    if len(possible) > 1:
        choices = [
            f'"days since {epoch}" ({EPOCHS[epoch]}), which makes {late.days} {epoch + late}'
            for epoch in sorted(possible, key=lambda epoch: epoch == EXCEL_EPOCH)
        ]
        raise ConfigurationError(
            f"{place} counts days, but does not show from when. "
            f"In housing.toml, set date_format = {'; or '.join(choices)}."
        )


def _as_stated(text: str, date_format: str) -> date:
    if date_format == DECIMAL_YEAR:
        return _from_decimal_year(float(text.replace(",", ".")))
    if not (match := _COUNT_SINCE.fullmatch(date_format)):
        return _parse(text, date_format)
    unit, epoch, count = match[1], date.fromisoformat(match[2]), float(text.replace(",", "."))
    if unit == "months":
        years, month = divmod(epoch.month - 1 + int(count), 12)
        return date(epoch.year + years, month + 1, 1)
    return epoch + timedelta(**{unit: count})


def _from_decimal_year(number: float) -> date:
    """A rounded twelfth, as in 2013.083, opens its month."""
    year = int(number)
    months = 12 * (number - year)
    if abs(months - round(months)) < 0.05 and round(months) < 12:
        return date(year, round(months) + 1, 1)
    return date(year, 1, 1) + timedelta(days=(number - year) * (365 + isleap(year)))


def _in_month(text: str, month: int, date_format: str | None) -> date:
    """Read a date whose month has a name. Its other words, such as 'de', say nothing."""
    numbers, name = re.findall(r"\d+", text), _ENGLISH_MONTHS.split()[month - 1]
    if date_format:
        layout = " ".join(re.findall(r"%[dYy]", date_format))
        return _parse(" ".join([name, *numbers]), f"%b {layout}")
    if len(numbers) == 2:
        return _read_date(f"{numbers[0]} {name} {numbers[1]}", day_first=True)
    return _read_date(" ".join([name, *numbers]), day_first=True)


def _stamped(text: str) -> date | None:
    """Read 20150315103000 and its like."""
    if match := _COMPACT_STAMP.fullmatch(text):
        with suppress(ValueError):
            return datetime.strptime(match[1], "%Y%m%d").date()
    return None


def _read_date(text: str, day_first: bool) -> date:
    if match := _YEAR_FIRST.fullmatch(text):
        year, month, day, *_ = [int(part) for part in match.groups() if part] + [1, 1]
        return date(year, month, day)
    if match := _YEAR_LAST.fullmatch(text):
        first, second, last = match.groups()
        return _date(last, second, first) if day_first else _date(last, first, second)
    if match := _MONTH_AND_YEAR.fullmatch(text):
        return _date(match[2], match[1], "1")
    if match := _QUARTER.fullmatch(text) or _QUARTER_FIRST.fullmatch(text):
        return date(int(match["year"]), 3 * int(match["quarter"]) - 2, 1)
    if match := _EXCEL_SERIAL.fullmatch(text):
        return EXCEL_EPOCH + timedelta(days=int(match[1]))
    if match := _EAST_ASIAN.fullmatch(text):
        return date(int(match[1]), int(match[2] or 3 * int(match[4]) - 2), int(match[3] or 1))
    if _UNIX_MILLISECONDS.fullmatch(text):
        return date(1970, 1, 1) + timedelta(milliseconds=int(text))
    if _MONTH_NAME.search(text):
        spaced = _MONTH_NAME.sub(lambda name: f" {name[0][:3]} ", _WEEKDAY.sub("", text))
        words = re.sub(r"(?:(?<=\d)(?:st|nd|rd|th)\b|[-,./ ])+", " ", spaced).strip()
        for layout in (*_WITH_MONTH_NAMES, "%b %y"):
            with suppress(ValueError):
                return _parse(words, layout)
    raise ValueError(text)


def _parse(text: str, layout: str) -> date:
    day = datetime.strptime(text, layout).date()
    return day.replace(year=_full_year(day.year % 100)) if "%y" in layout else day


def _date(year: str, month: str, day: str) -> date:
    return date(_full_year(int(year)) if len(year) <= 2 else int(year), int(month), int(day))


def _full_year(two_digits: int) -> int:
    return FIRST_TWO_DIGIT_YEAR + (two_digits - FIRST_TWO_DIGIT_YEAR) % 100


def _day_comes_first(texts: list[str], place: str) -> bool:
    matches = [match for text in texts if (match := _YEAR_LAST.fullmatch(text))]
    day_first = [match[0] for match in matches if int(match[2]) <= 12 < int(match[1]) <= 31]
    month_first = [match[0] for match in matches if int(match[1]) <= 12 < int(match[2]) <= 31]
    either = [match[0] for match in matches if int(match[1]) != int(match[2])]
    short = [match for match in matches if len(match[3]) == 2]
    example = short[0][0] if short else matches[0][0] if matches else ""
    year, mark = "%y" if short else "%Y", next((c for c in example if not c.isdigit()), "/")
    formats = [("%m", "%d", year), ("%d", "%m", year)]
    if day_first and month_first:
        problem = f"has day first in '{day_first[0]}' but month first in '{month_first[0]}'"
    elif either and not day_first and not month_first:
        problem = f"does not show whether day or month comes first in '{either[0]}'"
    elif short and _year_could_be_first(short, bool(day_first)):
        problem = f"does not show whether the year comes first or last in '{example}'"
        formats = [formats[bool(day_first)], ("%y", "%m", "%d")]
    else:
        return bool(day_first)
    choices = " or ".join(f'"{mark.join(parts)}"' for parts in formats)
    raise ConfigurationError(f"{place} {problem}. Set date_format = {choices} in housing.toml.")


def _year_could_be_first(matches: list[re.Match[str]], day_first: bool) -> bool:
    """Whether as many texts are past dates with the year first as with it last."""

    def past_dates(*order: int) -> int:
        found = 0
        for match in matches:
            with suppress(ValueError):
                found += _date(*(match[n] for n in order)) <= date.today()
        return found

    year_last = past_dates(3, 2, 1) if day_first else past_dates(3, 1, 2)
    return all(len(match[1]) == 2 for match in matches) and past_dates(1, 2, 3) >= year_last
