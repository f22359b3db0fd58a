"""Dates in other calendars, and months' names in other languages."""

import re
import unicodedata
from datetime import date
from functools import cache

from persiantools.jdatetime import JalaliDate

_YEARS_TO_ADD = {"minguo": 1911, "buddhist": -543}
_YEAR_BEFORE_ERA = {
    **dict.fromkeys(["showa", "s", "昭和"], 1925),
    **dict.fromkeys(["heisei", "h", "平成"], 1988),
    **dict.fromkeys(["reiwa", "r", "令和"], 2018),
}
_QUARTER = re.compile(r"第?([1-4])(?:四半期|季度?)|q([1-4])")
_WORD = re.compile(r"[^\d\s,/-]+")
_SHORTEST_ABBREVIATION = 3


def calendar_date(text: str, calendar: str, date_format: str | None, month: int | None) -> date:
    """Read a date of `calendar`. Of `date_format`, only the order of its parts counts."""
    text = _folded(text).replace("元年", "1年")
    if quarter := _QUARTER.search(text):
        text, month = _QUARTER.sub("", text), 3 * int(quarter[1] or quarter[2]) - 2
    numbers = re.findall(r"\d+", text)
    if not month and re.search(r"\d\W*[^\W\d年月日]", text):
        raise ValueError(f"{text} names its month in a language that is not set")
    order = [part.lower() for part in re.findall(r"%([Yymd])", date_format or "")]
    if len(numbers) == 1 and len(digits := numbers[0]) > 4:
        has_day = "d" in order if order else len(digits) > (5 if calendar == "minguo" else 6)
        has_day = has_day or calendar == "japanese"
        numbers = (
            [digits[:-4], digits[-4:-2], digits[-2:]] if has_day else [digits[:-2], digits[-2:]]
        )
    if len(numbers) + bool(month) < 2:
        raise ValueError(text)
    if len(order) != len(numbers):
        order = ["y", "d"] if month else ["y", "m", "d"]
        order = order[: len(numbers)]
        if len(numbers[-1]) > 2:
            order.reverse()
    parts = {"m": month or 1, "d": 1} | dict(zip(order, map(int, numbers), strict=True))
    if "y" not in parts:
        raise ValueError(text)
    if calendar == "persian":
        return JalaliDate(parts["y"], parts["m"], parts["d"]).to_gregorian()
    added = _year_before_era(text) if calendar == "japanese" else _YEARS_TO_ADD[calendar]
    return date(parts["y"] + added, parts["m"], parts["d"])


def named_month(text: str, language: str) -> int | None:
    """Return the month that a word of the text names. A weekday would come before it."""
    months = [_month_of(word, language) for word in _WORD.findall(_folded(text))]
    return next(filter(None, reversed(months)), None)


def _year_before_era(text: str) -> int:
    era = re.match(r"[^\d\s.]*", text)
    if not era or era[0] not in _YEAR_BEFORE_ERA:
        raise ValueError(text)
    return _YEAR_BEFORE_ERA[era[0]]


@cache
def _month_of(word: str, language: str) -> int | None:
    word, names = word.replace(".", ""), _month_names(language)
    if word in names:
        return names[word]
    begun = {month for name, month in names.items() if name.startswith(word)}
    return begun.pop() if len(begun) == 1 and len(word) >= _SHORTEST_ABBREVIATION else None


@cache
def _month_names(language: str) -> dict[str, int]:
    from babel import Locale  # It is slow to load, and few files need it.

    return {
        _WORD.findall(_folded(name).replace(".", ""))[-1]: month
        for widths in Locale.parse(language).months.values()
        for width in ("wide", "abbreviated")
        for month, name in widths[width].items()
        if not re.search(r"\d", name)
    }


def _folded(text: str) -> str:
    """Drop case and Latin accents, which exports often lose."""
    return re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", text)).casefold()
