"""The overview's opening: each analysis's main finding, with its verdict."""

from collections.abc import Mapping
from dataclasses import dataclass

from housing_dagster.report.blocks import Composer, DeclaredFinding
from housing_dagster.warehouse.record import Record


@dataclass(frozen=True)
class Finding:
    title: str
    page: str
    figure: str
    unit: str
    verdict: str
    tone: str
    """good, caution, bad or plain."""
    sentences: list[str]
    warnings: int


def findings(
    composer: Composer, declared: tuple[DeclaredFinding, ...], records: Mapping[str, Record]
) -> list[Finding]:
    found = []
    for each in (each for each in declared if each.table in composer.tables):
        for figure, unit, verdict, tone, *said in composer.build.db.execute(each.finds).fetchall():
            tables = (name for name in (each.table, *each.rests_on) if name in records)
            warnings = sum(len(records[name].warnings) for name in tables)
            sentences = [text for text in said if text]
            page = f"{each.page}.html"
            found.append(
                Finding(each.title, page, figure, unit, verdict, tone, sentences, warnings)
            )
    return found
