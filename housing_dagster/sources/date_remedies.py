"""Find the settings under which a column's texts would be dates of the last century or so."""

from collections.abc import Collection, Iterator
from contextlib import suppress
from dataclasses import dataclass
from datetime import date

from housing_dagster.errors import ConfigurationError
from housing_dagster.sources.dates import DECIMAL_YEAR, EPOCHS, read_dates

TEXTS_TRIED = 300
SHARE_TO_READ = 0.9
EARLIEST = date(1900, 1, 1)
YEARS_AFTER_AN_EPOCH = 10
_FORMATS = (
    *("%d/%m/%Y", "%m/%d/%Y", "%d-%m-%Y", "%m-%d-%Y", "%d.%m.%Y", "%d %m %Y", "%m %d %Y"),
    *("%d%m%Y", "%m%d%Y", "%y%m%d", "%d%m%y", "%m%d%y", "%Y_%m_%d", "%m/%y", "%m%Y"),
    DECIMAL_YEAR,
    *(f"days since {epoch}" for epoch in EPOCHS),
    "days since 1904-01-01",
    "seconds since 1970-01-01",
)
_LANGUAGES = (
    "fr de es pt it nl sv da nb fi pl cs sk hr sl hu ro tr el ru uk id th he ar ca et lt lv"
)
_CALENDARS = ("minguo", "buddhist", "japanese", "persian")


@dataclass(frozen=True)
class Remedy:
    settings: dict[str, str]
    first: date
    last: date

    @property
    def lines(self) -> str:
        lines = [f'{name} = "{value}"' for name, value in self.settings.items()]
        return " with ".join(lines) or "no date_format"

    def __str__(self) -> str:
        return f"{self.lines}, which gives {self.first} to {self.last}"


def remedies(texts: Collection[str]) -> list[Remedy]:
    """Return those that read the most texts, and of those that read them alike, the first."""
    tried = sorted(texts)[:: len(texts) // TEXTS_TRIED + 1]
    readings: list[tuple[dict[str, str], dict[str, date]]] = []
    for settings in _candidates(tried):
        with suppress(ConfigurationError):
            dates = dates_under(tried, settings)
            dates = {
                text: day
                for text, day in dates.items()
                if _earliest(settings) < day <= date.today()
            }
            is_new = all(dates != earlier for _, earlier in readings)
            if dates and is_new and len(dates) >= SHARE_TO_READ * len(tried):
                readings.append((settings, dates))
    most = max((len(dates) for _, dates in readings), default=0)
    return [
        Remedy(settings, min(dates.values()), max(dates.values()))
        for settings, dates in readings
        if len(dates) == most
    ]


def advice(texts: Collection[str]) -> str | None:
    found = remedies(texts)
    return f"In housing.toml, set {'; or '.join(map(str, found))}." if found else None


def dates_under(texts: Collection[str], settings: dict[str, str]) -> dict[str, date]:
    language, calendar = settings.get("date_language"), settings.get("calendar")
    return read_dates(texts, settings.get("date_format"), "The date", language, calendar)


def _earliest(settings: dict[str, str]) -> date:
    """Any small number would be a date just after an epoch."""
    _, since, epoch = settings.get("date_format", "").partition(" since ")
    return date(int(epoch[:4]) + YEARS_AFTER_AN_EPOCH, 1, 1) if since else EARLIEST


def _candidates(texts: list[str]) -> Iterator[dict[str, str]]:
    yield {}
    yield from ({"date_format": each} for each in _FORMATS)
    if any(character.isalpha() for text in texts for character in text):
        yield from ({"date_language": each} for each in _LANGUAGES.split())
        yield {"calendar": "buddhist", "date_language": "th"}
    yield from ({"calendar": each} for each in _CALENDARS)
