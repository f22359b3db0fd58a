"""JSON as open-data portals and the Census API serve it, GeoJSON, and JSON with a row to a line."""

import json
import re
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import chain
from typing import Any

from housing_dagster.errors import ConfigurationError
from housing_dagster.sources.files import SourceFile
from housing_dagster.sources.formats import limits, packing
from housing_dagster.sources.formats.encoding import decode
from housing_dagster.sources.formats.grid import Grid, Sheet, load_rows
from housing_dagster.warehouse.sql import Connection

_START = re.compile(r'\s*(\[\s*[\[{\]]|\{\s*(\}|"[^"\n]*"\s*:))')
# Where GeoJSON, ArcGIS, CKAN, Opendatasoft, Carto and Socrata keep their rows, and a row its cells.
_ROWS = ("features", "result", "records", "results", "rows", "data")
_CELLS = ("properties", "attributes", "fields")
_DEEPEST = 3


def is_json(text: str) -> bool:
    return bool(_START.match(text))


def json_sheet(file: SourceFile, encoding: str, with_outlines: bool = False) -> Sheet:
    """`with_outlines` adds a GeoJSON's polygons and coordinate system, as `outline` and `crs`."""
    records = partial(_records, file, encoding, with_outlines)

    def load(db: Connection, grid: Grid, positions: Sequence[int]) -> None:
        load_rows(db, ([row.get(name, "") for name in names] for row in records()), grid, positions)

    names = list(dict.fromkeys(chain.from_iterable(records())))
    if not names:
        raise ConfigurationError(f"{file.label} is JSON, but holds no rows.")
    return Sheet([], load, column_names=names)


def _records(file: SourceFile, encoding: str, with_outlines: bool) -> Iterator[dict[str, str]]:
    documents = _documents(file, encoding)
    rows = _find_rows(file, documents[0]) if len(documents) == 1 else documents
    if rows and isinstance(rows[0], list):
        header, *rows = rows
        rows = [_named(file, header, row) for row in rows]
    for row in rows:
        if not isinstance(row, dict):
            raise ConfigurationError(f"{file.label} is JSON, but not a list of rows.")
        cells = next((row[key] for key in _CELLS if isinstance(row.get(key), dict)), row)
        record = _point(row.get("geometry")) | dict(_flattened(cells))
        if with_outlines:
            record |= _outline(row.get("geometry")) | _coordinate_system(documents[0])
        yield record


def _documents(file: SourceFile, encoding: str) -> list[Any]:
    """Numbers stay as they were written, so that long ids keep their digits."""
    parts, size = [], 0
    for part in decode(packing.chunks(file), encoding):
        parts.append(part)
        limits.check_json(file, size := size + len(part))
    text, place, documents = "".join(parts).strip(), 0, []
    decoder, space = json.JSONDecoder(parse_int=str, parse_float=str), re.compile(r"\s*")
    while place < len(text):
        document, end = decoder.raw_decode(text, place)
        documents.append(document)
        place = space.match(text, end).end()  # type: ignore[union-attr]
    return documents


def _find_rows(file: SourceFile, document: Any) -> list[Any]:
    if not isinstance(document, dict):
        return document if isinstance(document, list) else [document]
    wrapped = document.get("properties")
    if document.get("exceededTransferLimit") or (
        isinstance(wrapped, dict) and wrapped.get("exceededTransferLimit")
    ):
        raise ConfigurationError(
            f"{file.label} says that its server left rows out. Download the whole layer."
        )
    if document.get("error"):
        said = json.dumps(document)[:200]
        raise ConfigurationError(f"{file.label} holds a server's error, not data: {said}")
    for key in _ROWS:
        if isinstance(document.get(key), list | dict):
            return [*_socrata_header(document), *_find_rows(file, document[key])]
    lists = [each for each in document.values() if isinstance(each, list) and each]
    tables = [each for each in lists if isinstance(each[0], dict)]
    return tables[0] if len(tables) == 1 else [document]


def _socrata_header(document: dict[str, Any]) -> list[list[str]]:
    try:
        return [[column["fieldName"] for column in document["meta"]["view"]["columns"]]]
    except (KeyError, TypeError):
        return []


def _named(file: SourceFile, header: list[Any], row: Any) -> dict[str, Any]:
    if not isinstance(row, list) or len(row) != len(header):
        raise ConfigurationError(f"{file.label} is JSON whose rows differ in length.")
    return dict(zip(map(str, header), row, strict=True))


def _point(geometry: Any) -> dict[str, str]:
    """Return a point's degrees. Other shapes, and projected points, give none."""
    if not isinstance(geometry, dict):
        return {}
    try:
        east, north, *_ = geometry.get("coordinates") or (geometry["x"], geometry["y"])
        in_degrees = abs(float(east)) <= 180 and abs(float(north)) <= 90
    except (KeyError, TypeError, ValueError):
        return {}
    return {"point_longitude": str(east), "point_latitude": str(north)} if in_degrees else {}


def _outline(geometry: Any) -> dict[str, str]:
    if not isinstance(geometry, dict) or geometry.get("type") not in ("Polygon", "MultiPolygon"):
        return {}
    # The numbers were kept as text.
    coordinates = json.dumps(geometry.get("coordinates"), separators=(",", ":")).replace('"', "")
    return {"outline": f'{{"type":"{geometry["type"]}","coordinates":{coordinates}}}'}


def _coordinate_system(document: Any) -> dict[str, str]:
    try:
        return {"crs": _encodable(str(document["crs"]["properties"]["name"]))}
    except (KeyError, TypeError):
        return {"crs": ""}


def _flattened(cells: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    for name, value in cells.items():
        if isinstance(value, dict) and prefix.count(".") < _DEEPEST:
            yield from _flattened(value, f"{prefix}{name}.")
        elif value is None or isinstance(value, list | dict):
            yield _encodable(prefix + name), ""
        else:
            yield _encodable(prefix + name), _encodable(str(value))


def _encodable(text: str) -> str:
    """JSON can hold half of a character, which no table can."""
    return text if text.isascii() else text.encode(errors="replace").decode()
