"""Raw tables of a recorder's loans, of HMDA's, and of what ties them to homes."""

from housing_dagster.schemas.columns import SOURCE, date, flag, integer, number, table, text
from housing_dagster.schemas.inputs import (
    DEED_FLAGS,
    HOME_ATTRIBUTES,
    LEGALS_ID,
    LENDER,
    LOAN_TERMS,
    PROBLEM,
)

RAW_MORTGAGES = table(
    "raw_mortgages",
    "Every row of a recorder's files of mortgages, under standard column names.",
    list(SOURCE),
    property_id=text("The home's identifier, as in the sales.", nullable=True),
    market=text("The market's code; NULL when the home's id alone finds it.", nullable=True),
    loan_id=text("The document's identifier, shared by the parcels it covers.", nullable=True),
    legals_id=LEGALS_ID,
    loan_date=date("Date of the loan.", nullable=True),
    loan_amount=number("Principal, dollars.", nullable=True),
    loan_term_months=LOAN_TERMS["loan_term_months"],
    lender=LENDER,
    consolidation=flag("Whether the amount includes the liens made with it.", nullable=True),
    problem=PROBLEM,
    **SOURCE,
)
RAW_LEGALS = table(
    "raw_legals",
    "The parcels that each recorded document concerns, where the recorder lists them apart.",
    list(SOURCE),
    legals_id=text("The document's identifier."),
    property_id=text("The parcel's identifier."),
    is_home=flag("Whether the parcel is a house or a condominium.", nullable=True),
    partial_sale=DEED_FLAGS["partial_sale"],
    units=LOAN_TERMS["units"],
    **{name: HOME_ATTRIBUTES[name] for name in ("single_family", "property_type", "county")},
    **SOURCE,
)
RAW_HMDA = table(
    "raw_hmda",
    "HMDA's originated first-lien purchase loans. No column about a borrower but income is read.",
    list(SOURCE),
    activity_year=integer("Year in which the loan was made."),
    county=HOME_ATTRIBUTES["county"],
    tract=text("Census tract: its full code, or before 2018 its number within the county."),
    loan_amount=number("From 2018: the middle of a range of $10,000.", nullable=True),
    loan_thousands=number("Before 2018: the loan, to the nearest thousand.", nullable=True),
    property_value=number("From 2018: the middle of a range of $10,000.", nullable=True),
    income_thousands=number("The annual income that the lender relied on.", nullable=True),
    lender=text("The lender's LEI, or before 2018 its respondent id.", nullable=True),
    occupancy=integer("1 for a principal residence.", nullable=True),
    dwellings=text("From 2018: units in the property, such as '1' or '5-24'.", nullable=True),
    multifamily=flag("Before 2018: whether the property has five units or more.", nullable=True),
    loan_term_months=LOAN_TERMS["loan_term_months"],
    **SOURCE,
)
