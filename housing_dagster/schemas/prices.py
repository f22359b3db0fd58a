"""Price indexes and price tiers, and the verdicts on them."""

from pandera.pandas import Column

from housing_dagster.schemas.columns import (
    MARKET,
    NOT_NEGATIVE,
    POSITIVE,
    PROPERTY_ID,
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
from housing_dagster.schemas.sales import REPEAT_PAIRS

_PERIOD = date("Start of the period; NULL when the whole market has no estimate.", nullable=True)
_FREQUENCY = text("Length of a period.", one_of("month", "quarter", "year"), nullable=True)
_PAIRS = integer("Pairs with a sale in the period.", NOT_NEGATIVE)
_LOG_STD_ERROR = number(
    "Standard error of the log level, relative to the base period.", NOT_NEGATIVE, nullable=True
)

_ESTIMATOR = text(
    "From repeat sales: 'bmn', 'case_shiller', 'gls', 'huber', 'local_trend' and two "
    "'arithmetic_*'. From all sales: 'hedonic', 'assessment_ratio' and 'median'."
)
_GRADES = one_of("sound", "doubtful", "unusable")
_REASONS = text("The reasons for the verdict, the gravest first.")
_TIER = integer("The price tier; 1 is the lowest.", POSITIVE)
_BASE_PERIOD = date("Start of the period, or run of periods, that is 100.", nullable=True)


def _level(description: str) -> Column:
    return number(description, POSITIVE, nullable=True)


def _size(description: str) -> Column:
    return number(description, NOT_NEGATIVE, nullable=True)


def _errors(method: str, how: str) -> dict[str, Column]:
    return {
        f"{method}_error": _size(f"Median absolute error in a predicted log price, {how}."),
        f"{method}_rmse": _size("Root mean square of the same errors."),
        f"{method}_pairs": integer("Number of prices predicted.", NOT_NEGATIVE, nullable=True),
    }


_SCORES = {
    **_errors("in_sample", "from the index itself"),
    **_errors("k_fold", "from an index that left the home out"),
    **_errors("forecast", "from the sales up to the period before"),
    "volatility": _size("Standard deviation of changes in the log index, at an annual rate."),
    "mean_revision": number(
        "Mean of index_revisions; below 0, first estimates ran high.", nullable=True
    ),
    "mean_absolute_revision": _size("Mean size of those revisions."),
}
_SMOOTHED_SCORES = {
    f"smoothed_{name}": number(f"`{name}` of smoothed_level, if there is one.", nullable=True)
    for name in _SCORES
    if not name.endswith("_pairs")
}

PRICE_INDEX = table(
    "price_index",
    "Price indexes per market and estimator, with standard errors.",
    ["market", "estimator", "period"],
    market=MARKET,
    estimator=_ESTIMATOR,
    period=_PERIOD,
    level=_level("Index level; 100 in the base period."),
    log_std_error=_LOG_STD_ERROR,
    clustered_log_std_error=_size("The same, clustered by home; not for local_trend or median."),
    mean_level=_level("A geometric index with the half-variance adjustment to the mean value."),
    smoothed_level=_level(
        "Centred moving average of the log level; NULL unless `smoothing` is set."
    ),
    smoothed_log_std_error=_size("Its standard error."),
    pairs=integer(
        "Pairs with a sale in the period; for an estimator from all sales, its sales.", NOT_NEGATIVE
    ),
    imputed=flag("True when the level is not an estimate: interpolated, or NULL."),
    status=text(
        "'ok', 'empty' (no sales; interpolated), 'gap' (too long a stretch with no sales to fill), "
        "'unlinked' (no chain to the base), or why not."
    ),
    frequency=_FREQUENCY,
    base_period=_BASE_PERIOD,
    variance_constrained=flag(
        "For case_shiller, whether the variance function had to be held positive.", nullable=True
    ),
    thin=flag("True when the estimate rests on far fewer sales than most do.", nullable=True),
    graded=text("The estimator's verdict; index_verdict has the reasons.", _GRADES),
    is_headline=flag("Whether this is the market's index to quote."),
)
INDEX_VERDICT = table(
    "index_verdict",
    "A grade for each market's indexes, with its reasons, and which index to quote.",
    ["market", "estimator"],
    market=MARKET,
    estimator=_ESTIMATOR,
    verdict=text("'sound', 'doubtful' (quote it only with its reasons) or 'unusable'.", _GRADES),
    reasons=_REASONS,
    headline=flag("True for at most one of a market's estimators: the one to quote."),
    first_period=date("The first well-observed period, or the `base` that is set.", nullable=True),
    last_period=date("The last well-observed period.", nullable=True),
    period_length=_FREQUENCY,
    growth=number(
        "Change in the log index between the two, per year, free of seasons.", nullable=True
    ),
    growth_std_error=_size("Its standard error."),
    final_level=_level("The level in last_period, if first_period is 100."),
    final_level_low=_level("Lower end of its 95% interval."),
    final_level_high=_level("Upper end of that interval."),
    observations=integer("Pairs or sales behind the index.", NOT_NEGATIVE, nullable=True),
    compound_growth=number("`growth` as a rate that compounds once a year.", nullable=True),
    growth_net_of_improvements=number(
        "For repeat sales over six years or more, `growth` without the gain that homes make "
        "between sales however long they are held.",
        nullable=True,
    ),
    growth_net_std_error=_size("Its standard error."),
    improvements_matter=flag(
        "Whether the two growths differ by enough that both should be quoted.", nullable=True
    ),
)
PAIR_WEIGHTS = table(
    "pair_weights",
    "Each pair's residual and weight in its market's leading repeat-sales index.",
    ["market", "property_id", "first_date"],
    property_id=PROPERTY_ID,
    market=MARKET,
    **{
        name: REPEAT_PAIRS.columns[name]
        for name in ("first_date", "second_date", "first_price", "second_price")
    },
    estimator=text(
        "The headline, if that is from repeat sales; else case_shiller, if it is built."
    ),
    residual=number("The pair's log growth less the index's.", nullable=True),
    standardized_residual=number("What the screen looks at: robust deviations from the market."),
    weight=number("Its weight in the index: 1 on average, 0 if it is left out.", NOT_NEGATIVE),
    trimmed=flag("Whether the screen or the trim set it aside."),
)
INDEX_VARIANCE = table(
    "index_variance",
    "How the variance of pairs' least-squares residuals, screened or not, grows with holding time.",
    ["market"],
    market=MARKET,
    intercept=_size("Variance at no months: twice that of the noise at a sale."),
    per_month=_size("Coefficient on months held."),
    per_month_squared=number(
        "Coefficient on their square; 0 for a linear function.", nullable=True
    ),
    sale_noise=_size("Standard deviation of the noise in a log sale price."),
    annual_volatility=_size("Standard deviation of a home's own drift over its first year."),
    constrained=flag("Whether noise or drift had to be held positive.", nullable=True),
    status=STATUS,
)
INDEX_QUALITY = table(
    "index_quality",
    "How well each index predicts sales, how noisy it is, and how much it is revised.",
    ["market", "estimator"],
    market=MARKET,
    estimator=_ESTIMATOR,
    **_SCORES,
    status=STATUS,
    predicts=text(
        "'resale' for a second price, from the first; 'sale' for any price, where pairs are few.",
        one_of("resale", "sale"),
        nullable=True,
    ),
    **_SMOOTHED_SCORES,
)
INDEX_REVISIONS = table(
    "index_revisions",
    "How far later sales have moved the estimate for each of the latest periods.",
    ["market", "estimator", "period"],
    market=MARKET,
    estimator=_ESTIMATOR,
    period=date("Start of the period."),
    log_revision=number("Log level now, less that from the sales up to the period's end."),
)
INDEX_COMPARISON = table(
    "index_comparison",
    "Each index beside the published indexes that the study holds.",
    ["market", "estimator", "area"],
    market=MARKET,
    estimator=_ESTIMATOR,
    area=text("The published index's area."),
    frequency=_FREQUENCY,
    first_period=date("The first period that both cover.", nullable=True),
    last_period=date("The last.", nullable=True),
    periods=integer("Number of periods that both cover.", POSITIVE, nullable=True),
    level_correlation=number("Correlation of the levels.", nullable=True),
    change_correlation=number("Correlation of the log changes.", nullable=True),
    annual_growth=number("Our log growth a year, from the first to the last.", nullable=True),
    published_annual_growth=number("The published index's.", nullable=True),
    tracking_error=_size("Standard deviation of the log ratio of the two."),
    status=STATUS,
)
TIER_INDEX = table(
    "tier_index",
    "Indexes for price tiers, before and after the bootstrap bias correction.",
    ["market", "tier", "period"],
    market=MARKET,
    tier=_TIER,
    period=_PERIOD,
    raw_level=_level("Level before correction, which is biased."),
    level=_level("Bias-corrected level; 100 in the base period."),
    log_std_error=_LOG_STD_ERROR,
    ci_low=_level("Lower end of the level's 95% band."),
    ci_high=_level("Upper end of that band."),
    pooled_level=_level("The least-squares index of all tiers together."),
    log_bias=number(
        "The bias in log(raw_level) if there were no tiers, and all shocks lasted.", nullable=True
    ),
    linear_log_bias=number("Its linear approximation, from tier_bias.", nullable=True),
    pairs=_PAIRS,
    replications=integer("Replications that estimated this period.", NOT_NEGATIVE, nullable=True),
    status=text("'ok', 'empty', 'unlinked', 'thin' (lost in too many replications), or why not."),
    frequency=_FREQUENCY,
    base_period=_BASE_PERIOD,
    bootstrap=text("How errors were drawn.", one_of("normal", "residual"), nullable=True),
    graded=text("The tiers' verdict; tier_verdict has the reasons.", _GRADES),
)
REFEREE_INDEX = table(
    "referee_index",
    "Indexes for tiers by a value that leaves each home's own prices out: its size and its place.",
    ["market", "tier", "period"],
    **{name: TIER_INDEX.columns[name] for name in ("market", "tier", "period")},
    raw_level=_level("Level of the homes whose predicted value is in the tier."),
    level=_level("The same, allowing for the homes that the prediction puts in the wrong tier."),
    **{
        name: TIER_INDEX.columns[name]
        for name in ("log_std_error", "ci_low", "ci_high", "pooled_level", "pairs")
    },
    status=text("'ok', 'empty', 'unlinked', 'thin' (another tier lacks the period), or why not."),
    frequency=_FREQUENCY,
    base_period=_BASE_PERIOD,
)
TIER_VERDICT = table(
    "tier_verdict",
    "A grade for each market's tiers, from a referee and from a test of the bias correction.",
    ["market"],
    market=MARKET,
    gap=number("Trend in the top less the bottom tier's log `level`, a year.", nullable=True),
    gap_std_error=_size("Its standard error."),
    raw_gap=number("The same for `raw_level`.", nullable=True),
    referee_gap=number("The same for referee_index.", nullable=True),
    referee_std_error=_size("Its standard error."),
    widening=number(
        "Growth in the variance of log prices between a pair's sales, a year held.", nullable=True
    ),
    widening_std_error=_size("Its standard error."),
    expected_widening=_size("What it would be if homes' own shocks lasted, with no tiers."),
    verdict=text("'sound', 'doubtful' or 'unusable'. It grades `gap` and tier_index.", _GRADES),
    reasons=_REASONS,
    basis=text(
        "What headlines rest on: 'tiers', the 'referee' that contradicts them, or NULL.",
        one_of("tiers", "referee"),
        nullable=True,
    ),
    quoted_gap=number("The gap to quote: `gap` or `referee_gap`, by `basis`.", nullable=True),
    gap_low=number(
        "Lower end of the range that the methods leave open, apart from sampling error. "
        "Both ends are `quoted_gap` where there is no such range.",
        nullable=True,
    ),
    gap_high=number("Upper end of that range.", nullable=True),
    lasting_share=number(
        "The share of homes' own drift that the correction takes to last; the paper's is 1.",
        SHARE,
        nullable=True,
    ),
    unscaled_gap=number("`gap` with the paper's whole correction.", nullable=True),
)
TIER_CUTOFFS = table(
    "tier_cutoffs",
    "The prices that divide the tiers, carried through time by the pooled index.",
    ["market", "tier", "period"],
    market=MARKET,
    tier=_TIER,
    period=date("Start of the period."),
    lower_price=_level("Lowest value in the tier, nominal dollars; NULL for the first."),
    upper_price=_level("The next tier's lowest; NULL for the last."),
)
TIER_BIAS = table(
    "tier_bias",
    "A line through each tier's bias in the log index.",
    ["market", "tier"],
    market=MARKET,
    tier=_TIER,
    intercept=number("The line's value in the base period.", nullable=True),
    per_month=number("Its slope.", nullable=True),
    r_squared=number("Share of the bias's variation that it explains.", SHARE, nullable=True),
)
TIER_TEST = table(
    "tier_test",
    "Tests that a market's tiers follow one index, after the bias correction.",
    ["market", "hypothesis"],
    market=MARKET,
    hypothesis=text("'all' is the joint test; '1=2' compares two tiers."),
    statistic=number("The Wald (chi-square) statistic.", NOT_NEGATIVE, nullable=True),
    df=integer("Number of restrictions.", NOT_NEGATIVE, nullable=True),
    critical_value=_size("The chi-square's 1% critical value, which rejects too readily."),
    p_value=number("From Hotelling's F form of the statistic.", SHARE, nullable=True),
    status=STATUS,
)
