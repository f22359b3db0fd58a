"""What stands behind the results: files, exclusions, warnings, failures and settings."""

import json
from collections.abc import Iterator, Mapping

from housing_dagster.pipeline.step import Graph
from housing_dagster.report.blocks import Composer, Shown
from housing_dagster.schemas.vocabulary import name_for
from housing_dagster.study.section import Section
from housing_dagster.warehouse.record import Record
from housing_dagster.wording import readable

Rows = list[tuple[object, ...]]
TABLES_BY_SECTION: dict[str, str | tuple[str, ...]] = {
    "study": "",
    "cleaning": "sales",
    "tiers": "tier",
    "linking": ("recorded_loans", "hmda_"),
}
"""How the names of a section's tables start, where that is not as its own."""


def sections(composer: Composer, graph: Graph, records: Mapping[str, Record]) -> Iterator[Shown]:
    def listing(title: str, sentence: str, headings: list[str], rows: Rows) -> Shown:
        if not rows:
            return Shown("")
        stem = title.lower().replace(" ", "_")
        return Shown(title, [sentence], grids=[composer.grid(headings, rows, stem)])

    def notes(warned: bool) -> Rows:
        return [
            (name, readable(note, composer.places))
            for name, record in records.items()
            for note in record.notes
            if (note in record.warnings) == warned
        ]

    yield listing(
        "Warnings",
        "Each of these bears on whether a result can be quoted.",
        ["table", "warning"],
        notes(warned=True),
    )
    yield listing(
        "Notes",
        "Each step says what it assumed or skipped.",
        ["table", "note"],
        notes(warned=False),
    )
    yield listing(
        "Results with no estimate",
        "These rows give a reason in place of a number.",
        ["table", "reason", "rows"],
        [
            (name, *row)
            for name, record in records.items()
            if "status" in record.columns
            for row in composer.build.db.execute(
                f"""SELECT readable(if(contains(status, ' '), status, named('status', status))),
                           count(*)
                    FROM {name} WHERE status <> 'ok' GROUP BY 1 ORDER BY 2 DESC, 1 LIMIT 10"""
            ).fetchall()
        ],
    )
    yield listing(
        "What was set aside",
        "The study's table of exclusions lists each of these rows, with its file and row number.",
        ["table", "reason", "set aside", "rows kept"],
        [
            (name, name_for("reason", reason), rows, record.rows)
            for name, record in records.items()
            for reason, rows in record.excluded.items()
        ],
    )
    files = {file: sha for record in records.values() for file, sha in record.sources.items()}
    yield listing(
        "Input files", "The results come from these bytes.", ["file", "SHA-256"], [*files.items()]
    )
    yield listing(
        "Settings",
        "Those that housing.toml does not set have their defaults.",
        ["setting", "value", "set in the study"],
        [
            (f"{name}.{key}", json.dumps(value), key in section.model_fields_set)
            for name, section in graph.study.config
            if isinstance(section, Section) and name != "fetch" and _is_used(name, records)
            for key, value in section.model_dump(mode="json").items()
        ],
    )


def _is_used(section: str, records: Mapping[str, Record]) -> bool:
    return any(name.startswith(TABLES_BY_SECTION.get(section, section)) for name in records)
