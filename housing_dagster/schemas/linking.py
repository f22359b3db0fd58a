"""Sales linked to a recorder's loans and to HMDA's, and how good the links are."""

from pandera.pandas import Column

from housing_dagster.schemas.columns import (
    MARKET,
    NOT_NEGATIVE,
    POSITIVE,
    PROPERTY_ID,
    SHARE,
    SOURCE,
    date,
    flag,
    integer,
    number,
    one_of,
    table,
    text,
)
from housing_dagster.schemas.inputs import DEED_FLAGS, LENDER, LOAN_TERMS

_SALE = {"property_id": PROPERTY_ID, "market": MARKET, "sale_date": date("Date of the sale.")}
_SALE_KEY = ["market", "property_id", "sale_date"]
_BORROWER = {
    "income": number("The borrower's annual income, nominal dollars.", POSITIVE, nullable=True),
    "owner_occupied": DEED_FLAGS["owner_occupied"],
    "units": integer("Dwellings in the property; 5 stands for five or more.", nullable=True),
    "loan_term_months": LOAN_TERMS["loan_term_months"],
}
_BASIS = text(
    "What was compared: the sale's loan, or its price alone where the loan is unknown.",
    one_of("loan_amount", "price"),
)
_MATCH_RATE = number("Matches over compared sales.", SHARE, nullable=True)


def _count(description: str) -> Column:
    return integer(description, NOT_NEGATIVE)


RECORDED_LOANS = table(
    "recorded_loans",
    "The recorder's loans on homes in the sales, each a purchase loan or a refinancing.",
    list(SOURCE),
    property_id=PROPERTY_ID,
    market=MARKET,
    loan_date=date("Date of the loan."),
    purpose=text("Whether it was made near a sale.", one_of("purchase", "refinancing")),
    financing_date=date("Date of that sale, or of the first of the liens made together."),
    loan_amount=number("Principal, dollars.", POSITIVE),
    total_amount=number("The sum of the liens made together.", POSITIVE),
    first_lien=flag("Whether it is the largest of them."),
    small=flag("Whether it is a refinancing under half of the home's financing before it."),
    loan_term_months=LOAN_TERMS["loan_term_months"],
    lender=LENDER,
    **SOURCE,
)
SALE_LOANS = table(
    "sale_loans",
    "How each sale was financed, by the recorder's loans.",
    _SALE_KEY,
    **_SALE,
    financing=text("'cash' only where a loan would be seen.", one_of("loan", "cash", "unknown")),
    why_unknown=text("'not_covered', 'blanket_loan' or 'no_amount'.", nullable=True),
    loan_amount=number("All liens; 0 for cash, NULL if unknown.", NOT_NEGATIVE, nullable=True),
    first_lien_amount=number("The largest lien.", POSITIVE, nullable=True),
    loan_date=date("Its date.", nullable=True),
    loan_term_months=LOAN_TERMS["loan_term_months"],
    lender=LENDER,
)
LOAN_COVERAGE = table(
    "loan_coverage",
    "Each year's sales, by what the recorder's loans say of them.",
    ["market", "sale_year"],
    market=MARKET,
    sale_year=integer("Year of the sales."),
    sales=_count("Sales."),
    financed=_count("Those with a purchase loan."),
    cash=_count("Those with none, where the files would show one."),
    unknown=_count("Those whose loan is unknown."),
)
HMDA_LOANS = table(
    "hmda_loans",
    "HMDA's purchase loans, with both layouts in one form.",
    list(SOURCE),
    activity_year=integer("Year in which the loan was made."),
    tract=text("Census tract, as an eleven-digit code of that year's vintage."),
    loan_amount=number("The first lien, dollars, as HMDA rounds it.", POSITIVE),
    property_value=number("The value that the lender relied on.", POSITIVE, nullable=True),
    lender=text("The lender's LEI, or before 2018 its respondent id.", nullable=True),
    **_BORROWER,
    **SOURCE,
)
HMDA_MATCHES = table(
    "hmda_matches",
    "Sales that fit one HMDA loan, which fits no other sale.",
    _SALE_KEY,
    **_SALE,
    basis=_BASIS,
    usable=flag("Whether its market's match is good enough. If not, the loan's figures are NULL."),
    loan_amount=number("The first lien, as HMDA rounds it.", POSITIVE, nullable=True),
    **_BORROWER,
    hmda_file=text("The file that holds the loan."),
    hmda_row=integer("Its row there.", POSITIVE),
)
HMDA_MATCH_QUALITY = table(
    "hmda_match_quality",
    "Whether each market's match to HMDA can be used.",
    ["market", "basis"],
    market=MARKET,
    basis=_BASIS,
    compared=_count("Sales that were compared with HMDA's loans."),
    matches=_count("Those that match."),
    match_rate=_MATCH_RATE,
    with_lender=number("Share of matches in which lenders were compared.", SHARE, nullable=True),
    false_match_rate=number("Share of matches that are false, by placebo.", SHARE, nullable=True),
    false_match_std_error=number("Its standard error.", NOT_NEGATIVE, nullable=True),
    verdict=text("An unusable match feeds nothing.", one_of("sound", "doubtful", "unusable")),
    reasons=text("Why it is not sound.", nullable=True),
)
HMDA_MATCH_RATES = table(
    "hmda_match_rates",
    "What became of the sales in the match to HMDA: in all, by year, and by price.",
    ["market", "split", "part"],
    market=MARKET,
    split=text("How the sales are divided.", one_of("all", "year", "price")),
    part=integer("The year; or the fifth of its year's prices, 1 the lowest. 0 for all."),
    sales=_count("Sales. The next five columns add up to this."),
    cash=_count("Bought with no loan."),
    no_tract=_count("With no tract, or one that HMDA does not have."),
    outside_hmda=_count("In a county and year that the HMDA files do not cover."),
    nothing_to_compare=_count("Before 2018 with no loan amount, when HMDA gave no values."),
    compared=_count("Compared with HMDA's loans. The next three columns add up to this."),
    no_fit=_count("No loan fits."),
    ambiguous=_count("Several loans fit, or the one that does fits another sale."),
    matches=_count("Matched."),
    match_rate=_MATCH_RATE,
)
HMDA_MATCH_BALANCE = table(
    "hmda_match_balance",
    "How matched sales differ from the rest, where and when HMDA covers them.",
    ["market", "variable"],
    market=MARKET,
    variable=text("What is compared. 'log_income' compares HMDA's matched and unmatched loans."),
    matched=_count("Matched sales that have it."),
    others=_count("Other sales that have it, those for cash among them."),
    matched_mean=number("Its mean over the first."),
    other_mean=number("Its mean over the second."),
    standardized_difference=number("The gap, in standard deviations of both.", nullable=True),
)
