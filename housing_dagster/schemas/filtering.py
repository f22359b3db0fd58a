"""Arriving households, their pairs, and filtering estimates."""

from housing_dagster.schemas.columns import (
    MARKET,
    NOT_NEGATIVE,
    PAIRS,
    POOLED_MARKET,
    POSITIVE,
    PROPERTY_ID,
    SOURCE,
    STATUS,
    YEARS_APART,
    date,
    integer,
    number,
    one_of,
    table,
    text,
)

_REAL_INCOME = number("Annual income, in dollars of `dollar_year`.", POSITIVE)
_DOLLAR_YEAR = integer("The year whose prices real incomes are stated in.")
_STATE = text("State, as a postal or FIPS code.", nullable=True)
_UNCERTAINTY = {
    "std_error": number("Clustered standard error.", NOT_NEGATIVE, nullable=True),
    "ci_low": number("Lower end of the 95% interval.", nullable=True),
    "ci_high": number("Upper end of the 95% interval.", nullable=True),
}

BUYER_ARRIVALS = table(
    "buyer_arrivals",
    "Sales that pass the filtering paper's sample rules, with the buyer's real income.",
    ["market", "property_id", "arrival_date"],
    property_id=PROPERTY_ID,
    market=MARKET,
    arrival_date=date("Date of the sale."),
    real_income=_REAL_INCOME,
    dollar_year=_DOLLAR_YEAR,
    price=number("Sale price, nominal dollars.", POSITIVE),
    year_built=integer("Year of construction.", nullable=True),
    state=_STATE,
    **SOURCE,
)
SURVEY_ARRIVALS = table(
    "survey_arrivals",
    "Surveyed households that had recently moved in, with their real income.",
    ["market", "property_id", "survey_year"],
    property_id=PROPERTY_ID,
    market=MARKET,
    survey_year=integer("Year of the interview."),
    move_in_year=integer("Year in which the household moved in."),
    tenure=text("How the household holds the dwelling.", one_of("owner", "renter")),
    real_income=_REAL_INCOME,
    dollar_year=_DOLLAR_YEAR,
    **SOURCE,
)
INCOME_PAIRS = table(
    "income_pairs",
    "Consecutive arrivals in one home, and the change in real income between them.",
    ["sample", "market", "property_id", "first_date"],
    sample=text("Who arrived.", one_of("buyers", "survey_owners", "survey_renters")),
    property_id=PROPERTY_ID,
    market=MARKET,
    first_date=date("Date of the first arrival; 1 July for a survey."),
    second_date=date("Date of the second arrival."),
    years=YEARS_APART,
    first_real_income=_REAL_INCOME,
    second_real_income=_REAL_INCOME,
    dollar_year=_DOLLAR_YEAR,
    log_income_change=number("Change in log real income."),
    log_price_change=number("Change in log nominal price; buyers only.", nullable=True),
    first_age=integer("The home's age at the first arrival; 1 in the year built.", nullable=True),
    state=_STATE,
)
HPI_INSTRUMENTS = table(
    "hpi_instruments",
    "For each pair of buyers, the change in the market's published index, else its division's.",
    ["market", "property_id", "first_date"],
    property_id=PROPERTY_ID,
    market=MARKET,
    first_date=date("Date of the first sale."),
    index_source=text("Whose index covers both dates.", one_of("metro", "division", "none")),
    index_area=text("The area of that index.", nullable=True),
    hpi_ratio=number("Index at the second sale over index at the first.", POSITIVE, nullable=True),
)
FILTERING_RATES = table(
    "filtering_rates",
    "The annual change in arriving households' real income as homes age, by market and pooled.",
    ["specification", "market"],
    market=POOLED_MARKET,
    specification=text("'baseline' for buyers; 'survey_owners' or 'survey_renters' for a survey."),
    rate=number("Log change per year; below zero, homes filter down.", nullable=True),
    **_UNCERTAINTY,
    pairs=PAIRS,
    status=STATUS,
)
FILTERING_STRUCTURAL = table(
    "filtering_structural",
    "Income change on years and price change: 2SLS with market effects, clustered by market. "
    "Intervals use the jackknife, which is wider with few markets.",
    ["specification", "stratum", "term"],
    specification=text("The model; 'baseline' is the paper's equation (7)."),
    stratum=text("The part of the sample; 'all' is the whole."),
    term=text("The regressor: 'years' or 'log_price_change'."),
    estimate=number("The coefficient, on the change in log real income.", nullable=True),
    **_UNCERTAINTY,
    first_stage_f=number("Clustered F statistic of the instrument.", NOT_NEGATIVE, nullable=True),
    pairs=PAIRS,
    markets=integer("Number of markets, which are the clusters.", NOT_NEGATIVE),
    status=STATUS,
)
