"""Notice a sample rule that removes many of the rows, or most of something that is measured."""

from collections.abc import Mapping

from housing_dagster.errors import MOST_MARKETS_NAMED, first_few
from housing_dagster.warehouse.sql import Connection, count_reasons

# Fewer rows than these could be lost by chance. There are many markets, so each needs more.
FEWEST_LOST, FEWEST_LOST_IN_A_MARKET = 5, 30
LARGE_SHARE = 0.25


def large_losses(db: Connection, judged: str, rows: int, remedies: Mapping[str, str]) -> list[str]:
    """Warn of each rule that sets aside a large share of `rows`. `judged` has a `reason`."""
    return [
        f"The rule {rule} removes {lost / rows:.0%} of the rows: {lost:,} of {rows:,}. "
        + remedies.get(rule, "Check that it is meant to.")
        for rule, lost in count_reasons(db, judged).items()
        if lost >= max(LARGE_SHARE * rows, FEWEST_LOST)
    ]


def lost_outcomes(db: Connection, judged: str, outcomes: Mapping[str, str]) -> list[str]:
    """Warn of each rule that sets aside more rows of an outcome than all the rules leave.

    `judged` has a `reason`. `outcomes` gives the SQL condition for each, under a plural noun.
    """
    if not outcomes:
        return []
    market = "market" if "market" in db.sql(f"FROM {judged}").columns else "NULL::VARCHAR"
    counts = ", ".join(f"count(*) FILTER ({condition})" for condition in outcomes.values())
    tallies = db.execute(f"SELECT {market}, reason, [{counts}] FROM {judged} GROUP BY 1, 2").df()
    tallies.columns = ["market", "reason", "counts"]
    warnings = []
    for place, outcome in enumerate(outcomes):
        own = tallies.assign(rows=[each[place] for each in tallies["counts"]])
        kept = own[own["reason"].isna()].groupby("market", dropna=False)["rows"].sum()
        for rule, lost in own.groupby("reason"):
            left = lost["market"].map(kept).fillna(0)
            hit = lost[(lost["rows"] > left) & (lost["rows"] >= FEWEST_LOST_IN_A_MARKET)]
            if lost["rows"].sum() >= max(kept.sum() + 1, FEWEST_LOST):
                warnings.append(_warning(rule, outcome, lost["rows"].sum(), kept.sum()))
            elif len(hit := hit.dropna(subset="market")):
                markets = first_few(sorted(hit["market"]), MOST_MARKETS_NAMED)
                where = f"{outcome} in market {markets}"
                warnings.append(_warning(rule, where, hit["rows"].sum(), left[hit.index].sum()))
    return warnings


def _warning(rule: str, outcome: str, lost: float, left: float) -> str:
    return (
        f"The rule {rule} removes most of the {outcome}: it sets aside {lost:,.0f}, and "
        f"{left:,.0f} are left. Results that depend on them may be biased."
    )
