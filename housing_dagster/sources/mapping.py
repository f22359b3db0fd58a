"""Match an input's columns to those of a file."""

from dataclasses import dataclass

from housing_dagster.errors import ConfigurationError, suggestion
from housing_dagster.sources.files import SourceFile
from housing_dagster.sources.formats import open_grid, reading
from housing_dagster.sources.grid import Grid, header_key
from housing_dagster.study.inputs import DATE_PARTS, ColumnName, Input


@dataclass(frozen=True)
class MappedFile:
    file: SourceFile
    source: Input
    grid: Grid
    positions: dict[str, list[int]]
    """For each standard column that the file has, where it is."""
    constants: dict[str, str]


def map_file(file: SourceFile, source: Input) -> MappedFile:
    unread = {*source.constants, *source.ignore}
    names: dict[str, list[ColumnName]] = {
        column: [column] for column in source.readable_columns() if column not in unread
    }
    for column, given in source.columns.items():
        names[column] = given if isinstance(given, list) else [given]
    with reading(file):
        grid = open_grid(file, source, [str(name) for parts in names.values() for name in parts])

    positions = {}
    for column, parts in names.items():
        found = [_position(file, grid, name) for name in parts]
        if None not in found:
            positions[column] = [position for position in found if position is not None]
        elif column in source.columns:
            absent = str(parts[found.index(None)])
            raise ConfigurationError(
                f"{file.label} has no column '{absent}', which housing.toml maps to {column}. "
                + suggestion(absent, filter(None, grid.header))
            )

    if "date" in positions and "year" not in source.columns:
        positions = {name: where for name, where in positions.items() if name not in DATE_PARTS}
    elif "year" in positions:
        positions.pop("date", None)
    fallbacks = {name: value for name, value in source.fallbacks.items() if name not in positions}
    supplied = {*positions, *source.constants, *fallbacks, *(["date"] * ("year" in positions))}
    for column in source.required:
        if column not in supplied:
            raise ConfigurationError(
                f"{file.label} has no column '{column}'. Say which one holds it, with "
                f'columns = {{ {column} = "..." }} in housing.toml. '
                + suggestion(column, filter(None, grid.header))
            )
    return MappedFile(file, source, grid, positions, fallbacks | source.constants)


def _position(file: SourceFile, grid: Grid, name: ColumnName) -> int | None:
    if isinstance(name, int):
        return name - 1 if 1 <= name <= len(grid.header) else None
    exact = [n for n, cell in enumerate(grid.header) if cell == name]
    alike = [n for n, cell in enumerate(grid.header) if header_key(cell) == header_key(name)]
    matches = exact or (alike if header_key(name) else [])
    if len(matches) > 1:
        raise ConfigurationError(
            f"{file.label} has {len(matches)} columns named '{name}'. "
            f"Map the right one by its number: {' or '.join(str(n + 1) for n in matches)}."
        )
    return matches[0] if matches else None
