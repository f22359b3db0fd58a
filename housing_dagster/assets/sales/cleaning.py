"""Clean sales and repeat pairs."""

from housing_dagster.assets.sales.markets import MARKETS, locate_sales
from housing_dagster.assets.sales.misleading_rows import find_misleading_rows, misleading_row_notes
from housing_dagster.assets.sales.requirements import HOME_IDS
from housing_dagster.errors import DataError, first_few
from housing_dagster.estimators.base import UNASSIGNED
from housing_dagster.indexes.samples import judge_pairs
from housing_dagster.pipeline.outcomes import large_losses
from housing_dagster.pipeline.step import Build, Rows, Step
from housing_dagster.schemas.geography import POINT_TRACTS
from housing_dagster.schemas.inputs import RAW_SALES, TRACTS_BY_VINTAGE
from housing_dagster.schemas.sales import REPEAT_PAIRS, SALES, TRIMMED_PAIRS
from housing_dagster.sources.plausibility import bulk_sale_notes
from housing_dagster.study.config import Config

PAIR_RULES = {"min_holding_months", "exclude_foreclosures", "screen_deviations", "trim"}

REMEDIES = {
    "nominal_price": (
        "Gifts and transfers have such prices. If these are sales, check `columns.price` and "
        "`decimal`, or lower [cleaning] nominal_price."
    ),
    "multi_parcel": "Check that `columns.deed_id` names a deed, and `property_id` a home.",
    "before_construction": "Check `columns.sale_date`, `date_format` and `columns.year_built`.",
    "conflicting_prices": "Check that `columns.property_id` names one home.",
    "future_date": "Check `columns.sale_date` and `date_format`.",
    "placeholder_date": "Check `columns.sale_date` and `date_format`.",
    "missing_property_id": 'Map an id that every row has, or set ignore = ["property_id"].',
    "no_market": "Check that `zip` or `county` holds codes which the crosswalk has.",
}

ANY_VINTAGE = f"coalesce({', '.join(TRACTS_BY_VINTAGE)})"


def steps(config: Config) -> list[Step]:
    return [
        Step(
            (SALES,),
            "sales",
            _sales,
            reads=(RAW_SALES,),
            reads_if_built=(*MARKETS.sources_if_built, POINT_TRACTS),
            settings=config.cleaning.model_dump(),
            screens=True,
            outcomes={
                "foreclosures": "foreclosure",
                "sales with a loan": "loan_amount > 0",
                "buyers with an income": "buyer_income > 0",
            },
        ),
        Step(
            (REPEAT_PAIRS, TRIMMED_PAIRS),
            "sales",
            _repeat_pairs,
            reads=(SALES,),
            settings=config.price_index.model_dump(include=PAIR_RULES),
            screens=True,
            outcomes={
                # Those that exclude_foreclosures removes were asked to go.
                "pairs with a foreclosure": "has_foreclosure AND NOT foreclosed",
                "resales at a loss": "annual_growth < 0 AND NOT foreclosed",
                "resales at a gain": "annual_growth > 0 AND NOT foreclosed",
            },
            requires=(HOME_IDS,),
        ),
    ]


def _sales(build: Build) -> list[Rows]:
    rules = build.config.cleaning
    # Several queries read the sales, and each would join their properties again.
    locate_sales(build.db, copied=bool(build.config.properties))
    build.sql("repeated_ids")
    placeholders = build.sql("placeholder_ids", nominal_price=rules.nominal_price)
    find_misleading_rows(build)
    flags = build.sql("sale_flags", **rules.model_dump())
    judged = build.view("sales")
    _require_a_sale(build, judged)
    if build.count("point_tracts") or build.count("located_sales", ANY_VINTAGE):
        judged = build.view("sales_with_tracts")
    notes = build.skipped_rules(
        "located_sales", {"multi_parcel": "deed_id", "before_construction": "year_built"}
    )
    warnings = large_losses(build.db, flags, build.count("raw_sales"), REMEDIES)
    warnings += misleading_row_notes(build, flags)
    warnings += _placeholder_notes(build, placeholders)
    warnings += bulk_sale_notes(build.db, f"(FROM {judged} WHERE reason IS NULL)")
    warnings += _unassigned_notes(build, judged)
    return [Rows(judged, build.count("raw_sales"), notes, warnings + _join_notes(build, judged))]


def _require_a_sale(build: Build, judged: str) -> None:
    if build.count("new_sale_flags", "reason") < build.count("raw_sales"):
        return
    if build.count("raw_sales", "legals_id") and not build.count(judged, "property_id"):
        raise DataError(
            "No document of [[sales]] has its parcels in [[legals]]. Give the recorder's table of "
            "legals for the same documents."
        )
    commonest = build.frame(f"SELECT mode(reason) FROM {judged}").iloc[0, 0]
    advice = "Check `columns`, `decimal` and the [cleaning] settings in housing.toml."
    raise DataError(
        f"Every sale was set aside, most for {commonest}. {REMEDIES.get(commonest, advice)}"
    )


def _placeholder_notes(build: Build, placeholders: str) -> list[str]:
    ids = build.frame(f"SELECT DISTINCT property_id FROM {placeholders} ORDER BY 1")["property_id"]
    if ids.empty:
        return []
    shown = ", ".join(f"'{each}'" for each in ids[:3]) + (", ..." if len(ids) > 3 else "")
    return [
        f"{len(ids):,} values of property_id ({shown}) are placeholders, or sell more often than "
        "one home could. Their sales pair with nothing."
    ]


def _unassigned_notes(build: Build, judged: str) -> list[str]:
    own = f"FROM {judged} WHERE market = ? AND reason IS NULL"
    files = build.frame(
        f"SELECT source_file, count(*) AS sales {own} GROUP BY 1 ORDER BY 1", UNASSIGNED
    )
    if files.empty:
        return []
    return [
        f"{files['sales'].sum():,} sales of {first_few(list(files['source_file']), 3)} have no "
        f"market, though others do. They form the market '{UNASSIGNED}'. To name theirs, give "
        "those files their own [[sales]] table with `market`."
    ]


def _join_notes(build: Build, judged: str) -> list[str]:
    """A join that finds nothing fails silently, so say when one has."""
    config, notes, kept = build.config, [], f"(FROM {judged} WHERE reason IS NULL)"
    if not (config.properties or config.zip_crosswalk or config.metro_definitions):
        return []
    sales, matched = build.count(kept), build.count(kept, "nullif(in_properties, false)")
    if config.properties and matched < sales / 2:
        notes.append(
            f"Only {matched:,} of {sales:,} sales are of homes in [[properties]]. "
            "Check that both files build property_id alike."
        )
    unplaced = sales - build.count(kept, "nullif(market, 'all')")
    if (config.zip_crosswalk or config.metro_definitions) and unplaced:
        notes.append(
            f"{unplaced:,} sales stay in the market 'all': their file has no zip for "
            "[zip_crosswalk], nor county for [metro_definitions]."
        )
    return notes


def _repeat_pairs(build: Build) -> list[Rows]:
    judged = judge_pairs(build.db, build.config.price_index)
    trimmed = f"(FROM {judged} WHERE reason IN ('outlier', 'trimmed_growth'))"
    return [Rows(judged, build.consecutive_pairs("sales")), Rows(trimmed)]
