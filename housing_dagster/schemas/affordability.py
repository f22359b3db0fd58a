"""Owner cost and the Dynamic Housing Affordability Index."""

from housing_dagster.schemas.columns import (
    POSITIVE,
    SHARE,
    STATUS,
    date,
    flag,
    integer,
    number,
    table,
    text,
)

_AREA_QUARTER = {
    "area": text("'US', a region's name or a CBSA code."),
    "period": date("Start of the quarter."),
    "year": integer("The quarter's year, which is its partition."),
}
_INCOME = number("Median family income, nominal dollars a year.", POSITIVE, nullable=True)
_COST = number("Cost of owning, nominal dollars a year.", nullable=True)
_PARTIAL = flag("Whether an input covers only some of the quarter's months.")

OWNER_COST = table(
    "owner_cost",
    "The yearly cost of owning a constant-quality home, with everything that enters it.",
    ["area", "period"],
    **_AREA_QUARTER,
    home_value=number("The home's value, nominal dollars.", POSITIVE, nullable=True),
    family_income=_INCOME,
    mortgage_rate=number("Mean mortgage rate, a fraction.", SHARE, nullable=True),
    property_tax_rate=number("Property tax over value, a fraction.", SHARE),
    income_tax_rate=number(
        "Federal and state tax saved per dollar of interest; 0 for a family that does not itemize.",
        nullable=True,
    ),
    tax_law_year=integer("The year whose tax law was applied.", nullable=True),
    expected_growth=number("Expected yearly price growth, a fraction.", nullable=True),
    expectations_area=text("Whose expectations were used: the area's, else 'US'.", nullable=True),
    owner_cost=_COST,
    partial_quarter=_PARTIAL,
    status=STATUS,
)
DHAI = table(
    "dhai",
    "The Dynamic Housing Affordability Index by area and quarter.",
    ["area", "period"],
    **_AREA_QUARTER,
    dhai=number("100 when a quarter of income just covers the cost.", POSITIVE, nullable=True),
    family_income=_INCOME,
    owner_cost=_COST,
    partial_quarter=_PARTIAL,
    status=STATUS,
)
