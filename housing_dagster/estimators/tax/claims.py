"""Set the model's claims of the interest deduction beside those that the IRS counted."""

import pandas as pd

# A whole state has about 0.8 households to a tax return.
FEWEST_HOUSEHOLDS_PER_RETURN = 0.65


def in_covered_states(counted: pd.DataFrame, areas: pd.DataFrame) -> pd.DataFrame:
    """Keep the IRS's rows for the states whose households the areas hold."""
    households = (areas["owners"] + areas["renters"]).groupby(areas["state_fips"]).sum()
    per_return = households / counted.groupby("state_fips")["returns"].sum()
    covered = per_return.index[per_return >= FEWEST_HOUSEHOLDS_PER_RETURN]
    return counted[counted["state_fips"].isin(covered)].drop(columns="returns")


def compare(claims: pd.DataFrame, counted: pd.DataFrame) -> pd.DataFrame:
    """Compare by state and income class, and over all states ('US') and all classes (NaN)."""
    both = claims.merge(counted.astype({"state_fips": int}), on=["state_fips", "income_from"])
    both["area"] = [f"{fips:02}" for fips in both.pop("state_fips")]
    both = pd.concat([both, both.assign(area="US")])
    both = pd.concat([both, both.assign(income_from=float("nan"))])
    rows = both.groupby(["area", "income_from"], dropna=False, as_index=False).sum()
    irs = rows[["irs_claimants", "irs_interest"]]
    irs = irs.where(irs > 0)
    return rows.assign(
        claimants_ratio=rows["interest_claimants"] / irs["irs_claimants"],
        interest_ratio=rows["interest_deducted"] / irs["irs_interest"],
    )
