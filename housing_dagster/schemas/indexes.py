"""Repeat-sales indexes and price tiers."""

from housing_dagster.schemas.columns import (
    MARKET,
    NOT_NEGATIVE,
    POSITIVE,
    SHARE,
    STATUS,
    date,
    flag,
    integer,
    number,
    one_of,
    table,
    text,
)

_PERIOD = date("Start of the period; NULL when the whole market has no estimate.", nullable=True)
_FREQUENCY = text("Length of a period.", one_of("month", "quarter", "year"), nullable=True)
_PAIRS = integer("Pairs with a sale in the period.", NOT_NEGATIVE)
_LOG_STD_ERROR = number(
    "Standard error of the log level, relative to the base period.", NOT_NEGATIVE, nullable=True
)

PRICE_INDEX = table(
    "price_index",
    "Geometric repeat-sales indexes per market, with standard errors.",
    ["market", "estimator", "period"],
    market=MARKET,
    estimator=text("'bmn' is least squares; 'case_shiller' weights by holding time."),
    period=_PERIOD,
    level=number("Index level; 100 in the base period.", POSITIVE, nullable=True),
    log_std_error=_LOG_STD_ERROR,
    pairs=_PAIRS,
    imputed=flag("True when the level is not an estimate: interpolated, or NULL."),
    status=text(
        "'ok', 'empty' (no sales; interpolated), 'gap' (too long a stretch with no sales to fill), "
        "'unlinked' (no chain to the base), or why not."
    ),
    frequency=_FREQUENCY,
    variance_constrained=flag(
        "Whether a coefficient of the variance function was held at zero.", nullable=True
    ),
)
TIER_INDEX = table(
    "tier_index",
    "Indexes for price tiers, before and after the bootstrap bias correction.",
    ["market", "tier", "period"],
    market=MARKET,
    tier=integer("The price tier; 1 is the lowest.", POSITIVE),
    period=_PERIOD,
    raw_level=number("Level before correction, which is biased.", POSITIVE, nullable=True),
    level=number("Bias-corrected level; 100 in the base period.", POSITIVE, nullable=True),
    log_std_error=_LOG_STD_ERROR,
    pairs=_PAIRS,
    status=text("'ok', 'empty', 'unlinked', 'thin' (lost in too many replications), or why not."),
    frequency=_FREQUENCY,
)
TIER_TEST = table(
    "tier_test",
    "Tests that a market's tiers follow one index, after the bias correction.",
    ["market", "hypothesis"],
    market=MARKET,
    hypothesis=text("'all' is the joint test; '1=2' compares two neighbouring tiers."),
    statistic=number("The Wald (chi-square) statistic.", NOT_NEGATIVE, nullable=True),
    df=integer("Number of restrictions.", NOT_NEGATIVE, nullable=True),
    p_value=number("From Hotelling's F form of the statistic.", SHARE, nullable=True),
    status=STATUS,
)
