"""Values that can be read, but cannot be what their column is meant to hold."""

from housing_dagster.errors import ConfigurationError
from housing_dagster.sources.mapping import MappedFile
from housing_dagster.sources.values import date_advice
from housing_dagster.study.inputs import (
    ExpectationsInput,
    MortgageRateInput,
    SalesInput,
    SurveyInput,
)
from housing_dagster.warehouse.sql import Connection, sql_text

# Bounds on a file's typical size of rate.
USUAL_RATES = {MortgageRateInput: (0.002, 0.25), ExpectationsInput: (0.001, 0.3)}
PORTAL_PAGES = (1000, 2000)
FEWEST_TO_VARY, SAME_DAY_SHARE = 10, 0.8


def judge_values(db: Connection, mapped: MappedFile, relation: str, label: str) -> list[str]:
    """Refuse the file, or return notes on it. `relation` has its rows."""
    usable = f"(FROM {relation} WHERE problem IS NULL)"
    for kind, bounds in USUAL_RATES.items():
        if isinstance(mapped.source, kind):
            _require_usual_rates(db, usable, label, *bounds)
    if isinstance(mapped.source, SurveyInput):
        _require_whole_years(db, usable, label)
    if isinstance(mapped.source, SalesInput):
        _require_our_calendar(db, usable, label)
        return _of_sales(db, relation, label, "sale_date" in mapped.places)
    return []


def bulk_sale_notes(db: Connection, sales: str) -> list[str]:
    db.execute(f"CREATE OR REPLACE TEMP VIEW kept_sales AS FROM {sales}")
    groups = db.execute(sql_text("bulk_sales")).fetchall()
    if not groups:
        return []
    day, price, parcels = groups[0]
    return [
        f"{sum(each[2] for each in groups):,} sales with no deed share a date and a large price "
        f"with several others, as {parcels} do at {price:,.0f} on {day}. They may be bulk sales, "
        "whose price is repeated for each parcel."
    ]


def _require_usual_rates(db: Connection, rows: str, label: str, least: float, most: float) -> None:
    ((rate,),) = db.execute(f"SELECT median(abs(value)) FROM {rows} WHERE value <> 0").fetchall()
    if rate is not None and not least <= rate <= most:
        raise ConfigurationError(
            f"{label}: its typical rate reads as {100 * rate:.3g}% a year, which is not plausible. "
            'Check that it is the right series, and set unit = "percent" or "fraction" to match it.'
        )


def _require_whole_years(db: Connection, rows: str, label: str) -> None:
    ((year,),) = db.execute(
        f"SELECT median(least(move_in_year, survey_year)) FROM {rows}"
    ).fetchall()
    if year is not None and 0 <= year < 100:
        raise ConfigurationError(
            f"{label} gives years in two digits, as the American Housing Survey did before "
            "1997. Those waves code the year built too, and are not supported. Use later waves, or "
            "write all years in full."
        )


def _require_our_calendar(db: Connection, rows: str, label: str) -> None:
    """Years such as 2560 and 1396 can be read, but are not ours. 1 and 9999 are placeholders."""
    ((share, year),) = db.execute(
        f"""SELECT count_if(year NOT BETWEEN 1500 AND 2200) / count(*),
                   min(year) FILTER (year NOT BETWEEN 1500 AND 2200)
            FROM (SELECT year(sale_date) AS year FROM {rows}) WHERE year BETWEEN 2 AND 9998"""
    ).fetchall()
    if year and share > 0.5:
        remedy = date_advice(db, "sale_date") or "Set `date_format` or `calendar`."
        raise ConfigurationError(f"{label} dates its sales in years such as {year}. {remedy}")


def _of_sales(db: Connection, rows: str, label: str, dated_by_day: bool) -> list[str]:
    by_day = f"SELECT sale_date, count(*) AS sales FROM {rows} GROUP BY 1"
    ((day, most, total),) = db.execute(
        f"SELECT arg_max(sale_date, (sales, sale_date)), max(sales), sum(sales) FROM ({by_day})"
    ).fetchall()
    notes = []
    # The first of a month may stand for all of it.
    if day and day.day > 1 and dated_by_day and most >= max(SAME_DAY_SHARE * total, FEWEST_TO_VARY):
        notes.append(f"{label} dates {most / total:.0%} of its sales {day}, as a time stamp would.")
    if total in PORTAL_PAGES and label.lower().endswith("json"):
        notes.append(f"{label} has exactly {total:,} rows, as one page from a portal would.")
    return notes
