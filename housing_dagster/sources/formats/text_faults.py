"""Ways in which a text's first lines depart from a plain table."""

import re
from collections.abc import Sequence
from statistics import median_high

from housing_dagster.sources.dates import looks_like_date
from housing_dagster.sources.formats.grid import HEAD_ROWS, Row, header_key

_TIME = re.compile(r",?[T :]+\d\d?:\d\d.*$")
_NUMBER = r"\D{0,3}\d[\d.,\s]*(e[-+]?\d+)?\D{0,3}"
_AMOUNT = r"\D{0,3}(\d[\d.,\s]{3,}|[\d.]+e\+\d+)\D{0,3}"
# What the cells look like under headings that hold these words. The first that fits counts.
_CELLS_BY_HEADING = {
    "date|dt$|recorded$": None,
    "year|yr": r"\d{4}",
    "(price|prc|amount|amt|consideration|assess(ed|ment))$": _AMOUNT,
    "value$|sqft|feet|rooms|beds|baths|acres|itude$": _NUMBER,
    "addr(ess)?$|(city|town|street)$": r".*[^\W\d].*",
}


def has_row_names(head: Sequence[Row]) -> bool:
    """R numbers its rows in a first column that has no heading."""
    places = _places_of_extra_cell(head)
    if 0 not in places:
        return False
    names = [row[0] for row in head[1:] if row]
    if len(head[0]) in places:  # The values fit either way.
        return names == [str(number + 1) for number in range(len(names))] and not _typed(head[0])
    return len({name for name in names if name.isdecimal()}) > 0.9 * len(names)


def has_trailing_cell(head: Sequence[Row]) -> bool:
    """Whether a cell that has no heading can only come after those whose headings we know."""
    places, typed = _places_of_extra_cell(head), _typed(head[0] if head else [])
    if not places or not typed or len(head[0]) not in places or min(places) <= max(typed):
        return False
    rows = [row for row in head[1:] if len(row) > len(head[0])]
    # Three digits may be the end of a number whose comma was not quoted.
    split = all(re.fullmatch(r"\d{3}(\.\d+)?", row[-1]) for row in rows)
    return not split and not _misfits(typed, rows, len(head[0]))


def _places_of_extra_cell(head: Sequence[Row]) -> list[int]:
    """If rows are a cell longer than the header, return where that cell leaves the best fit."""
    header, *rows = [row for row in head if row] or [[]]
    if not rows or not head[0] or len(header) < 2 or any(cell.isdecimal() for cell in header):
        return []
    longer = [row for row in rows if len(row) == len(header) + 1]
    if len(longer) <= 0.9 * len(rows) or not any(row[-1].strip() for row in rows):
        return []
    typed = _typed(header)
    misfits = {
        place: _misfits(typed, longer, place)
        for place in {0, len(header), *typed, *(position + 1 for position in typed)}
    }
    return [place for place, count in misfits.items() if count == min(misfits.values())]


def _typed(header: Row) -> dict[int, str | None]:
    found: dict[int, str | None] = {}
    for position, heading in enumerate(header):
        for words, pattern in _CELLS_BY_HEADING.items():
            if re.search(words, header_key(heading)):
                found.setdefault(position, pattern)
    return found


def _misfits(typed: dict[int, str | None], rows: Sequence[Row], extra: int) -> int:
    """Count the headings that most of their cells belie, if the cell at `extra` has no heading."""

    def fits(cell: str, pattern: str | None) -> bool:
        return (
            bool(re.fullmatch(pattern, cell)) if pattern else looks_like_date(_TIME.sub("", cell))
        )

    count = 0
    for position, pattern in typed.items():
        cells = [row[position + (position >= extra)].strip() for row in rows]
        cells = [cell for cell in cells if cell not in ("", "NA")]
        count += 2 * sum(fits(cell, pattern) for cell in cells) < len(cells)
    return count


def joined_header_end(text: str, delimiter: str, head: Sequence[Row]) -> int | None:
    """Return where a header ends that has no line ending before the first row."""
    widths = [len(row) for row in head[1:] if row]
    if not widths or (width := median_high(widths)) < 3:
        return None
    mark = re.escape(delimiter)
    heading = rf'(?:"[^"\r\n]*"|[^"{mark}\r\n]*)'
    # The last heading ends at the next quote or, with none, where a digit follows a letter.
    last = rf'(?:"[^"\r\n]+"(?!{mark})|[^"{mark}\r\n]+(?=")|[^"{mark}\r\n\d{{]+(?=[\d{{]))'
    header = re.match(rf"(?:{heading}{mark}){{{width - 1}}}{last}", text)
    line = re.split(r"[\r\n]", text, maxsplit=1)[0]
    doubled = len(head[0]) == 2 * width - 1 or line.count(delimiter) == 2 * width - 2
    return header.end() if header and doubled else None


def is_fixed_width(text: str) -> bool:
    """Its lines are padded with spaces, or are all long and of one length."""
    lines = [line for line in text.splitlines()[:HEAD_ROWS] if line.strip()]
    padded = sum(bool(re.search(r"\S {2,}\S", line)) for line in lines)
    alike = len({len(line) for line in lines}) == 1 and len(lines[0]) > 20
    return len(lines) > 2 and (alike or padded > 0.7 * len(lines))
