"""What joins the five analyses."""

from pandera.pandas import Column

from housing_dagster.schemas.columns import CAVEAT, MARKET, date, flag, integer, number, table, text


def _ranged(name: str, description: str, span: str = "95% interval") -> dict[str, Column]:
    ends = {f"{name}_{end}": f"The {end} end of its {span}." for end in ("low", "high")}
    return {key: number(text, nullable=True) for key, text in ({name: description} | ends).items()}


MARKET_PROFILE = table(
    "market_profile",
    "One row per market, with the latest result of each analysis.",
    ["market"],
    market=MARKET,
    name=text("The metro's name.", nullable=True),
    county=text("One of its counties, for maps.", nullable=True),
    latitude=number("Of its centre, degrees north.", nullable=True),
    longitude=number("Of its centre, degrees east.", nullable=True),
    **_ranged("price_growth", "Yearly change in the log of the headline index."),
    price_growth_net=number(
        "The same net of improvements to the homes, where that matters.", nullable=True
    ),
    price_base_period=date("The period from which that is measured.", nullable=True),
    price_period=date("The period to which it is.", nullable=True),
    price_frequency=text("The length of those periods.", nullable=True),
    price_pairs=integer("Pairs behind the index, if it is from repeat sales.", nullable=True),
    price_observations=integer("Pairs or sales behind the index.", nullable=True),
    price_estimator=text("The headline's estimator; NULL if none is usable.", nullable=True),
    price_verdict=text("'sound', 'doubtful', or 'unusable' for no headline.", nullable=True),
    price_reasons=text("The reasons for that verdict.", nullable=True),
    **_ranged("low_tier_growth", "The same for the lowest tier of `tier_basis`."),
    **_ranged("high_tier_growth", "The same for the highest tier."),
    tier_base_period=date("The period from which tiers' growth is measured.", nullable=True),
    tier_period=date("The period to which it is.", nullable=True),
    tier_correction=number("The largest bias correction of any tier, in logs.", nullable=True),
    tier_p_value=number("Of the test that the tiers do not differ.", nullable=True),
    tier_verdict=text("The corrected tiers' grade.", nullable=True),
    tier_reasons=text("The reasons for it.", nullable=True),
    tier_basis=text("'tiers', or the 'referee' where it contradicts them.", nullable=True),
    **_ranged("filtering_rate", "Yearly change in log real income of a home's arriving owners."),
    filtering_date=date("The last arrival behind it.", nullable=True),
    filtering_pairs=integer("Pairs behind it.", nullable=True),
    filtering_caveat=CAVEAT,
    **_ranged("dhai", "The latest DHAI.", "range under other expectations"),
    dhai_period=date("Its quarter.", nullable=True),
    dhai_carried=text("Its inputs that are carried forward, and from when.", nullable=True),
    **_ranged("share_under_water", "Share of homes that owe more than they are worth."),
    ltv_period=date("Its quarter.", nullable=True),
    ltv_model=text("Its model: the first listed that could be fitted.", nullable=True),
    ltv_converged=flag("Whether that fit converged.", nullable=True),
    assumed_ltv=number("The assumed loan-to-value that it rests on, if any.", nullable=True),
    ltv_caveat=CAVEAT,
    **_ranged("tax_benefit_per_owner", "Dollars a year.", "range under other matchings"),
    benefit_year=integer("Its tax year.", nullable=True),
)
REPORT = table(
    "report",
    "The pages of the static site in the study's report folder.",
    ["page"],
    page=text("The file, within that folder."),
    title=text("Its heading."),
    figures=integer("Number of figures on it."),
    sha256=text("Its checksum."),
)
