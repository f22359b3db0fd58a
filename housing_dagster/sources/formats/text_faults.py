"""Ways in which a text's first lines depart from a plain table."""

import re
from collections.abc import Sequence
from statistics import median_high

from housing_dagster.sources.formats.grid import HEAD_ROWS, Row


def has_row_names(head: Sequence[Row]) -> bool:
    """R numbers its rows in a first column that has no heading."""
    header, *rows = [row for row in head if row] or [[]]
    if not rows or not head[0] or len(header) < 2 or any(cell.isdecimal() for cell in header):
        return False
    one_longer = sum(len(row) == len(header) + 1 for row in rows) > 0.9 * len(rows)
    numbered = len({row[0] for row in rows if row[0].isdecimal()}) > 0.9 * len(rows)
    return one_longer and numbered and any(row[-1].strip() for row in rows)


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
