"""Clean sales and appraisals, their pairs, and the rows that were set aside."""

from housing_dagster.schemas.columns import (
    MARKET,
    NOT_NEGATIVE,
    PAIRS,
    POOLED_MARKET,
    POSITIVE,
    PROPERTY_ID,
    SHARE,
    SOURCE,
    YEARS_APART,
    date,
    integer,
    number,
    one_of,
    table,
    text,
)
from housing_dagster.schemas.inputs import REMODELED, SALE_DETAILS

_CONDITIONS = one_of("C1", "C2", "C3", "C4", "C5", "C6")
_CONDITION_PAIR = {
    "first_condition": text("Condition at the first appraisal.", _CONDITIONS),
    "second_condition": text("Condition at the second appraisal.", _CONDITIONS),
}
_TRANSITION = {
    **_CONDITION_PAIR,
    "pairs": PAIRS,
    "first_condition_pairs": integer("Pairs that start in this condition.", POSITIVE),
    "share": number("Share of those that end in the second condition.", SHARE),
}

SALES = table(
    "sales",
    "Sales of one home at a real price on a real date. Every analysis starts from these.",
    ["market", "property_id", "sale_date"],
    property_id=text(
        "The home's identifier, unique within its market; NULL if the file has none.", nullable=True
    ),
    market=MARKET,
    sale_date=date("Date of the sale."),
    price=number("Sale price, nominal dollars.", POSITIVE),
    **SALE_DETAILS,
    **SOURCE,
)
UNUSED_COLUMNS = table(
    "unused_columns",
    "Columns of the sales files that the hedonic index does not use, and that would change it.",
    ["market", "heading"],
    market=MARKET,
    heading=text("The column's heading in the file."),
    setting=text(
        "The key of [[sales]] that would put it to use.",
        one_of("hedonic_numbers", "hedonic_categories"),
    ),
    share_explained=number("Share of the hedonic's residual variance that it explains.", SHARE),
    growth_effect=number(
        "Change in the hedonic's yearly log growth when the column is held constant too."
    ),
    growth_effect_std_error=number("Standard error of that change.", NOT_NEGATIVE),
)
REPEAT_PAIRS = table(
    "repeat_pairs",
    "Consecutive sales of one home that pass the price index's holding rule and screen.",
    ["market", "property_id", "first_date"],
    property_id=PROPERTY_ID,
    market=MARKET,
    first_date=date("Date of the first sale."),
    second_date=date("Date of the second sale."),
    first_price=number("Price at the first sale, nominal dollars.", POSITIVE),
    second_price=number("Price at the second sale, nominal dollars.", POSITIVE),
    years=YEARS_APART,
    annual_growth=number("Change in log price per year."),
)
TRIMMED_PAIRS = table(
    "trimmed_pairs",
    "The pairs that only the screen or trim keeps out of repeat_pairs: the errors' tails.",
    ["market", "property_id", "first_date"],
    **REPEAT_PAIRS.columns,
)
EXCLUSIONS = table(
    "exclusions",
    "Every row or pair that a step set aside, and why. A pair is listed under its second row.",
    ["stage", "source_file", "source_row"],
    stage=text("The table that the row was kept out of."),
    reason=text("The first rule that the row broke."),
    **SOURCE,
    property_id=text("The home's identifier, where the row has one.", nullable=True),
    market=text("The market's code, where the row has one.", nullable=True),
    area=text("The area's code, where the row has one.", nullable=True),
)
APPRAISALS = table(
    "appraisals",
    "One appraisal per home and date, with a valid condition rating.",
    ["market", "property_id", "appraisal_date"],
    property_id=PROPERTY_ID,
    market=MARKET,
    appraisal_date=date("Date of the appraisal."),
    condition=text("Uniform Appraisal Dataset rating, from C1 (new) to C6.", _CONDITIONS),
    remodeled=REMODELED,
    **SOURCE,
)
APPRAISAL_PAIRS = table(
    "appraisal_pairs",
    "Consecutive appraisals of one home.",
    ["market", "property_id", "first_date"],
    property_id=PROPERTY_ID,
    market=MARKET,
    first_date=date("Date of the first appraisal."),
    second_date=date("Date of the second appraisal."),
    **_CONDITION_PAIR,
)
CONDITION_TRANSITIONS = table(
    "condition_transitions",
    "How condition changes from one appraisal to the next, by market and pooled.",
    ["market", "first_condition", "second_condition"],
    market=POOLED_MARKET,
    **_TRANSITION,
)
CONDITION_BY_FILTERING = table(
    "condition_by_filtering",
    "Condition transitions in the markets that filter down fastest, and in those that filter up.",
    ["direction", "first_condition", "second_condition"],
    direction=text("Which way the markets filter.", one_of("downward", "upward")),
    **_TRANSITION,
    markets=integer("Number of those markets that have appraisal pairs.", POSITIVE),
)
