"""data.census.gov's table view, which has a row for each cell and names where codes should be."""

import re
import unicodedata
from collections.abc import Sequence
from functools import cache

from housing_dagster.errors import ConfigurationError
from housing_dagster.geography.counties import county_names
from housing_dagster.geography.states import state_of
from housing_dagster.sources.files import SourceFile
from housing_dagster.sources.formats.grid import Grid, Row, Sheet, header_key, load_rows
from housing_dagster.warehouse.sql import Connection

_ESTIMATE = "!!Estimate"
_KIND_OF_COUNTY = r" (County|Parish|City and Borough|Borough|Census Area|Municipality|city)$"
_FIRST_INDEPENDENT_CITY = "510"


def is_table_view(sheet: Sheet) -> bool:
    header = sheet.head[0] if sheet.head else []
    return any(header) and header_key(header[0]) == "labelgrouping"


def turned(file: SourceFile, rows: Sequence[Row]) -> Sheet:
    """Return the table as the site's own downloads have it: GEO_ID, and a column for each cell."""
    header, *body = rows
    table = re.search(r"(?<![A-Za-z0-9])(B\d{5}|DP0\d)(?![A-Za-z0-9])", file.label.split("/")[-1])
    places = {
        n: cell.removesuffix(_ESTIMATE) for n, cell in enumerate(header) if cell.endswith(_ESTIMATE)
    }
    if not table or not places:
        raise ConfigurationError(
            f"{file.label} is data.census.gov's table view. It can be read with a column for each "
            "place, under the name that the site gave it. Or choose ZIP there, for the full table."
        )
    # A profile's section titles have no figures, and no number.
    cells = [row for row in body if len(row) == len(header) and "".join(row[1:]).strip()]
    digits = 4 if table[1].startswith("DP") else 3
    names = ["GEO_ID", *(f"{table[1]}_{n:0{digits}}E" for n in range(1, len(cells) + 1))]
    by_place = [[_code(name) or name, *(row[n] for row in cells)] for n, name in places.items()]

    def load(db: Connection, grid: Grid, positions: Sequence[int]) -> None:
        load_rows(db, by_place, grid, positions)

    unknown = [name for name in places.values() if not _code(name)]
    notes = []
    if unknown:
        notes.append(
            f"has {len(unknown)} places that are not a known state, county or tract, "
            f"such as {unknown[0]}"
        )
    return Sheet([], load, column_names=names, notes=notes)


def _code(name: str) -> str | None:
    if name == "United States":
        return "0100000US"
    *parts, state_name = re.split(r"[;,] ", name)
    if not (state := state_of(state_name)):
        return None
    if not parts:
        return f"{state.fips:02}"
    county = _county(f"{state.fips:02}", parts[-1])
    if (
        county
        and len(parts) == 2
        and (tract := re.fullmatch(r"Census Tract (\d+)\.?(\d\d)?", parts[0]))
    ):
        return f"{county}{tract[1]:0>4}{tract[2] or '00'}"
    return county if len(parts) == 1 else None


def _county(state: str, name: str) -> str | None:
    """A city may share its name with a county, or lie within one and be none itself."""
    codes = _codes_by_name().get((state, _plain(re.sub(_KIND_OF_COUNTY, "", name))), [])
    is_city = name.endswith((" city", "Carson City"))
    if is_city or len(codes) > 1:
        codes = [code for code in codes if (code[2:] >= _FIRST_INDEPENDENT_CITY) == is_city]
    return codes[0] if codes else None


@cache
def _codes_by_name() -> dict[tuple[str, str], list[str]]:
    found: dict[tuple[str, str], list[str]] = {}
    for code, name in county_names().items():
        found.setdefault((code[:2], _plain(name)), []).append(code)
    return found


def _plain(name: str) -> str:
    return header_key(unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode())
